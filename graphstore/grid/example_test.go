package grid_test

import (
	"context"
	"fmt"
	"log"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// Two rooms of 5 by 5 m, with a door between them that is then shut.
func ExampleBuilder() {
	g := &grid.Grid{Width: 100, Height: 50, Resolution: 0.1, Cells: make([]int8, 100*50)}
	for n := range g.Cells {
		if x, y := n%100, n/100; x%99 == 0 || y%49 == 0 || x == 50 && (y < 20 || y >= 30) {
			g.Cells[n] = grid.Occupied
		}
	}
	builder, s := grid.Builder{Options: grid.Options{Radius: 0.2}}, new(graphstore.Snapshot)
	follow := func() {
		u, err := builder.Update(context.Background(), s, g)
		if err == nil {
			s, err = s.Apply(u)
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(s.Count(graphstore.Rooms), "rooms;", s.EdgeCount(graphstore.Rooms), "open")
	}
	follow()
	for y := 20; y < 30; y++ {
		g.Cells[y*100+50] = grid.Occupied
	}
	follow()
	// Output:
	// 2 rooms; 1 open
	// 2 rooms; 0 open
}
