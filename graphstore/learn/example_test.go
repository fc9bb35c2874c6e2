package learn_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
)

// A robot drives 30 m at 1 m/s, except for the last 10, which take three times as long.
func ExampleFromPoses() {
	var u graphstore.Update
	var poses []graphstore.Pose
	for n := range graphstore.ID(31) {
		u.Nodes = append(u.Nodes, graphstore.Node{ID: n + 1, Layer: graphstore.Places, Pos: r3.Vec{X: float64(n)}})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: n, B: n + 1})
		}
	}
	for t := 0.0; t < 50; t += 0.25 {
		poses = append(poses, graphstore.Pose{Time: t, Pos: r3.Vec{X: min(t, 20+(t-20)/3)}})
	}
	s, err := new(graphstore.Snapshot).Apply(u)
	if err == nil {
		s, err = learn.FromPoses(s, poses)
	}
	if err != nil {
		log.Fatal(err)
	}
	usual, _ := s.Weight(5, 6)
	slow, _ := s.Weight(25, 26)
	fmt.Printf("at %.0f m/s, a metre costs %.0f here and %.0f there\n", s.Pace(), usual, slow)
	// Output: at 1 m/s, a metre costs 1 here and 3 there
}
