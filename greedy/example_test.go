package greedy_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
)

// corridor returns places p0 to p20, a metre apart, that turn a corner at p10.
func corridor() *graphstore.Snapshot {
	var u graphstore.Update
	for n := range 21 {
		id := graphstore.NewID('p', uint64(n))
		pos := r3.Vec{X: float64(min(n, 10)), Y: float64(max(n-10, 0))}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	s, err := new(graphstore.Snapshot).Apply(u)
	if err != nil {
		log.Fatal(err)
	}
	return s
}

// Match the ends of a trip to places, then compress. Three nodes are the ends and the corner.
func ExampleCompressor_Compress() {
	s := corridor()
	from, fromErr := greedy.Match(s, greedy.Terminal{ID: graphstore.NewID('p', 0)}, 0)
	to, toErr := greedy.Match(s, greedy.Terminal{Pos: r3.Vec{X: 10.2, Y: 10}, Planar: true}, 0)
	if err := errors.Join(fromErr, toErr); err != nil {
		log.Fatal(err)
	}
	var c greedy.Compressor
	request := greedy.Request{Sources: []graphstore.Index{from}, Targets: []graphstore.Index{to}, MaxNodes: 3}
	m, err := c.Compress(context.Background(), s, request)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range m.Edges {
		fmt.Println(m.Nodes[e.A].ID, m.Nodes[e.B].ID, e.Cost.Metres())
	}
	// Output:
	// p0 p10 10
	// p10 p20 10
}

// A budget that nothing fits is answered with one that would do.
func ExampleBudgetError() {
	s := corridor()
	places := s.InLayer(graphstore.Places)
	request := greedy.Request{Sources: places[:1], Targets: places[19:], MaxNodes: 2}
	_, err := new(greedy.Compressor).Compress(context.Background(), s, request)
	if small, ok := errors.AsType[*greedy.BudgetError](err); ok {
		fmt.Println("ask for", small.Nodes)
	}
	// Output: ask for 3
}

// Pruning leaves fewer places, and the way between two pins is as long as before.
func ExamplePrune() {
	ends := []graphstore.ID{graphstore.NewID('p', 0), graphstore.NewID('p', 20)}
	small, report, err := greedy.Prune(context.Background(), corridor(), greedy.PruneOptions{Places: 5, Keep: ends})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Places, "of", report.PlacesBefore, "places")
	fmt.Println(path.DijkstraFrom(small.Node(int64(ends[0])), small).WeightTo(int64(ends[1])), "m")
	// Output:
	// 5 of 21 places
	// 20 m
}
