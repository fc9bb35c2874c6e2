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
		x, y := n%100, n/100
		outerWall := x == 0 || x == 99 || y == 0 || y == 49
		innerWall := x == 50 && (y < 20 || y >= 30)
		if outerWall || innerWall {
			g.Cells[n] = grid.Occupied
		}
	}
	builder := grid.Builder{Options: grid.Options{Radius: 0.2}}
	s := new(graphstore.Snapshot)
	follow := func() {
		u, err := builder.Update(context.Background(), s, g)
		if err != nil {
			log.Fatal(err)
		}
		s, err = s.Apply(u)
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
