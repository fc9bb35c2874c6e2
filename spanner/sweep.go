package spanner

import (
	"context"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// sweep is the state of an A* search that its caller steers, one node at a
// time, over whichever edges and layers it likes. Its queue holds a node only
// once, so it takes sweepBytes for each slot whatever the graph.
type sweep struct {
	marks   []mark
	queue   []graphstore.Index // a binary heap by mark.key
	touched []graphstore.Index
	pops    uint

	low, high r3.Vec  // the box around the goals
	rate      float64 // the least cost of a metre; 0 without goals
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

// start begins a search from a place, directed at some others.
func (w *sweep) start(g *Graph, from graphstore.Index, goals ...graphstore.Index) {
	for _, i := range w.touched {
		w.marks[i].rank = unseen
	}
	w.queue, w.touched, w.rate = w.queue[:0], w.touched[:0], 0
	for n, goal := range goals {
		p := g.snapshot.Pos(goal)
		if n == 0 {
			const belowRoundingErrors = 0.9999
			w.low, w.high, w.rate = p, p, float64(g.snapshot.LeastFactor())*belowRoundingErrors
		}
		w.low = r3.Vec{X: min(w.low.X, p.X), Y: min(w.low.Y, p.Y), Z: min(w.low.Z, p.Z)}
		w.high = r3.Vec{X: max(w.high.X, p.X), Y: max(w.high.Y, p.Y), Z: max(w.high.Z, p.Z)}
	}
	w.offer(g, from, 0)
}

// estimate returns a lower bound on the cost from a node to the goals. It
// falls along an edge by no more than the edge costs.
func (w *sweep) estimate(g *Graph, i graphstore.Index) uint32 {
	if w.rate == 0 {
		return 0
	}
	p := g.snapshot.Pos(g.anchor(i))
	nearest := r3.Vec{X: clamp(p.X, w.low.X, w.high.X), Y: clamp(p.Y, w.low.Y, w.high.Y), Z: clamp(p.Z, w.low.Z, w.high.Z)}
	return uint32(w.rate * clamp(math.Sqrt(graphstore.SquaredDistance(p, nearest)), 0, graphstore.MaxCost.Metres()))
}

// clamp is faster than min and max, which must look out for NaN.
func clamp(x, low, high float64) float64 {
	if x < low {
		return low
	}
	if x > high {
		return high
	}
	return x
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

// within reports whether a node is queued that may reach a goal for at most limit.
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

// settlePlaces goes on over all edges between places until it has settled a
// connected goal and all that ties with it. Every best way to the goal is then
// known, whatever the estimates were.
func (w *sweep) settlePlaces(ctx context.Context, g *Graph, goal graphstore.Index) error {
	for !w.settled(goal) || w.within(w.marks[goal].key) {
		i, err := w.pop(ctx)
		if err != nil {
			return err
		}
		cost := w.cost(i)
		for _, arc := range g.snapshot.Arcs(i) {
			w.offer(g, arc.To, cost+uint64(arc.Cost))
		}
	}
	return nil
}

// precedes reports whether the edge from a to b lies on a best way to b.
func (w *sweep) precedes(a, b graphstore.Index, weight graphstore.Cost) bool {
	return w.settled(a) && w.cost(a)+uint64(weight) == w.cost(b)
}
