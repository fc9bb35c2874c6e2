package spanner

import (
	"context"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// sweep is an A* search of the sparse graph, which its caller steers one node
// at a time. Unlike a Search it can leave the places, and its runs cost nothing
// in proportion to the map: the greedy spanner makes one for every edge.
type sweep struct {
	marks   []mark
	queue   []graphstore.Index // a binary heap by mark.key
	touched []graphstore.Index
	pops    uint

	goal r3.Vec
	rate float64 // the least cost of a metre
}

const (
	sweepBytes = 24

	// popsPerCheck is how often a sweep looks whether it was cancelled.
	popsPerCheck = 1024
)

type mark struct {
	key      uint64 // the cost so far plus the estimate
	estimate uint32
	rank     int32 // 1 + the position in the queue, or unseen or done
}

const (
	unseen = 0
	done   = -1
)

func newSweep(slots int) *sweep {
	return &sweep{
		marks:   make([]mark, slots),
		queue:   make([]graphstore.Index, 0, slots),
		touched: make([]graphstore.Index, 0, slots),
	}
}

// start begins a search from one place to another.
func (w *sweep) start(g *Graph, from, to graphstore.Index) {
	for _, i := range w.touched {
		w.marks[i].rank = unseen
	}
	const belowRoundingErrors = 0.9999
	w.queue, w.touched = w.queue[:0], w.touched[:0]
	w.goal, w.rate = g.snapshot.Pos(to), float64(g.snapshot.LeastFactor())*belowRoundingErrors
	w.offer(g, from, 0)
}

// estimate returns a lower bound on the cost from a node to the goal. It
// falls along an edge by no more than the edge costs.
func (w *sweep) estimate(g *Graph, i graphstore.Index) uint32 {
	metres := math.Sqrt(graphstore.SquaredDistance(g.snapshot.Pos(g.anchor(i)), w.goal))
	return uint32(w.rate * min(metres, graphstore.MaxCost.Metres()))
}

func (w *sweep) settled(i graphstore.Index) bool { return w.marks[i].rank == done }

// cost returns the least cost found so far of a node that was offered.
func (w *sweep) cost(i graphstore.Index) uint64 { return w.marks[i].key - uint64(w.marks[i].estimate) }

// offer notes a way to a node.
func (w *sweep) offer(g *Graph, i graphstore.Index, cost uint64) {
	m := &w.marks[i]
	switch {
	case m.rank == unseen:
		w.touched, w.queue = append(w.touched, i), append(w.queue, i)
		m.estimate, m.rank = w.estimate(g, i), int32(len(w.queue))
	case cost >= w.cost(i):
		return
	}
	m.key = cost + uint64(m.estimate)
	at := int(m.rank) - 1
	for ; at > 0 && w.keyAt((at-1)/2) > m.key; at = (at - 1) / 2 {
		w.put(at, w.queue[(at-1)/2])
	}
	w.put(at, i)
}

func (w *sweep) keyAt(at int) uint64 { return w.marks[w.queue[at]].key }

func (w *sweep) put(at int, i graphstore.Index) { w.queue[at], w.marks[i].rank = i, int32(at+1) }

// within reports whether a node is queued that may reach the goal for at most limit.
func (w *sweep) within(limit uint64) bool { return len(w.queue) > 0 && w.keyAt(0) <= limit }

// pop settles the most promising node.
func (w *sweep) pop(ctx context.Context) (graphstore.Index, error) {
	if w.pops++; w.pops%popsPerCheck == 0 && ctx.Err() != nil {
		return graphstore.None, ctx.Err()
	}
	n := len(w.queue) - 1
	first, last, key := w.queue[0], w.queue[n], w.keyAt(n)
	at := 0
	for child := 1; child < n; child = 2*at + 1 {
		if child+1 < n && w.keyAt(child+1) < w.keyAt(child) {
			child++
		}
		if key <= w.keyAt(child) {
			break
		}
		w.put(at, w.queue[child])
		at = child
	}
	w.put(at, last)
	w.queue, w.marks[first].rank = w.queue[:n], done
	return first, nil
}

// precedes reports whether the edge from a to b lies on a best way to b.
func (w *sweep) precedes(a, b graphstore.Index, weight graphstore.Cost) bool {
	return w.settled(a) && w.cost(a)+uint64(weight) == w.cost(b)
}
