package spanner

import (
	"context"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/search"
)

// sparseSearch is an A* search of the sparse graph, which its caller steers one node at a time.
// Unlike a Search it can leave the places, and pass through rooms and buildings.
type sparseSearch struct {
	*search.Search[graphstore.Index, uint64] // its costs include the estimates

	estimates []uint32 // by node, once it is reached
	pops      uint

	goal r3.Vec
	rate float64 // the least cost of a metre
}

const (
	// sparseSearchBytes is the memory of a sparseSearch for each slot.
	sparseSearchBytes = 24

	// popsPerCheck is how often a sparseSearch looks whether it was cancelled.
	popsPerCheck = 1024
)

func newSparseSearch(slots int) *sparseSearch {
	return &sparseSearch{Search: search.New[graphstore.Index, uint64](slots), estimates: make([]uint32, slots)}
}

// start begins a search from one place to another.
func (w *sparseSearch) start(g *Graph, from, to graphstore.Index) {
	const belowRoundingErrors = 0.9999
	w.Restart()
	w.goal = g.snapshot.Pos(to)
	w.rate = float64(g.snapshot.LeastFactor()) * belowRoundingErrors
	w.offer(g, from, 0)
}

// cost returns the least cost found so far of a node that was offered.
func (w *sparseSearch) cost(i graphstore.Index) uint64 { return w.Cost(i) - uint64(w.estimates[i]) }

// offer notes a way to a node. Its estimate is a lower bound on the cost to
// the goal, which falls along an edge by no more than the edge costs.
func (w *sparseSearch) offer(g *Graph, i graphstore.Index, cost uint64) {
	if !w.Reached(i) {
		metres := geom.Distance(g.snapshot.Pos(g.anchor(i)), w.goal)
		w.estimates[i] = uint32(w.rate * min(metres, graphstore.MaxCost.Metres()))
	}
	w.Offer(i, cost+uint64(w.estimates[i]), graphstore.None)
}

// pop settles the most promising node.
func (w *sparseSearch) pop(ctx context.Context) (graphstore.Index, error) {
	w.pops++
	if w.pops%popsPerCheck == 0 && ctx.Err() != nil {
		return graphstore.None, ctx.Err()
	}
	return w.Next(), nil
}

// precedes reports whether the edge from a to b lies on a best way to b.
func (w *sparseSearch) precedes(a, b graphstore.Index, weight graphstore.Cost) bool {
	return w.Done(a) && w.cost(a)+uint64(weight) == w.cost(b)
}
