package sparkdsg_test

import (
	"bytes"
	"cmp"
	"fmt"
	"log"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

// Load tells JSON from binary by itself, and Write gives what Spark-DSG reads.
func ExampleLoad() {
	s, err := new(graphstore.Snapshot).Apply(graphstore.Update{
		Nodes: []graphstore.Node{{ID: graphstore.NewID('R', 1), Layer: graphstore.Rooms, Name: "kitchen"}},
	})
	var file bytes.Buffer
	if err = cmp.Or(err, sparkdsg.Write(&file, s)); err != nil {
		log.Fatal(err)
	}
	loaded, info, err := sparkdsg.Load(&file, nil)
	if err != nil {
		log.Fatal(err)
	}
	room := loaded.At(loaded.InLayer(graphstore.Rooms)[0])
	fmt.Println(info.Format, room.ID, room.Name)
	// Output: json R1 kitchen
}
