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

// A door shuts across a corridor. It blocks edges at once, and changes the map only when it has lasted.
func ExampleBuilder_Follow() {
	g := &grid.Grid{Width: 100, Height: 12, Resolution: 0.1, Cells: make([]int8, 100*12)}
	var builder grid.Builder
	s := new(graphstore.Snapshot)
	apply := func(change grid.Change, err error) {
		if err != nil {
			log.Fatal(err)
		}
		s, err = s.Apply(change.Update)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("changed:", !change.Update.Empty(), "blocked:", len(change.Blocked) > 0)
	}
	ctx := context.Background()
	apply(builder.Follow(ctx, s, g))
	for y := range g.Height {
		g.Cells[y*g.Width+50] = grid.Occupied
	}
	apply(builder.Follow(ctx, s, g))
	apply(builder.Settle(ctx, s)) // called once a minute
	apply(builder.Settle(ctx, s))
	// Output:
	// changed: true blocked: false
	// changed: false blocked: true
	// changed: false blocked: true
	// changed: true blocked: false
}
