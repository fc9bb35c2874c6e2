package graphstore_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// A map grows by updates. Each gives a new snapshot, and leaves the old one to its readers.
func ExampleSnapshot_Apply() {
	dock, door := graphstore.NewID('p', 1), graphstore.NewID('p', 2)
	open, err := new(graphstore.Snapshot).Apply(graphstore.Update{
		Nodes: []graphstore.Node{
			{ID: dock, Layer: graphstore.Places, Name: "dock"},
			{ID: door, Layer: graphstore.Places, Pos: r3.Vec{X: 3, Y: 4}},
		},
		Edges: []graphstore.Edge{{A: dock, B: door}},
	})
	if err != nil {
		log.Fatal(err)
	}
	closed, err := open.Apply(graphstore.Update{RemoveEdges: [][2]graphstore.ID{{dock, door}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(open.Weight(int64(dock), int64(door)))
	fmt.Println(closed.Weight(int64(dock), int64(door)))
	// Output:
	// 5 true
	// +Inf false
}

// A snapshot is a graph to gonum, whose nodes are the places and whose weights are metres.
func ExampleSnapshot_gonum() {
	b := graphstore.NewBuilder()
	for n, pos := range []r3.Vec{{}, {X: 3}, {X: 3, Y: 4}} {
		id := graphstore.NewID('p', uint64(n))
		// An edge may come before its nodes, and one whose end never comes is dropped.
		if err := b.AddEdge(graphstore.Edge{A: id, B: id + 1}); err != nil {
			log.Fatal(err)
		}
		if err := b.AddNode(graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos}); err != nil {
			log.Fatal(err)
		}
	}
	s, err := b.Build()
	if err != nil {
		log.Fatal(err)
	}
	ways := path.DijkstraFrom(s.Node(int64(graphstore.NewID('p', 0))), s)
	fmt.Println(ways.WeightTo(int64(graphstore.NewID('p', 2))), "m;", b.Dropped(), "edge dropped")
	// Output: 7 m; 1 edge dropped
}
