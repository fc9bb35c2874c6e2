package eval

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/search"
)

// network lists the arcs of each node of a graph.
type network [][]graphstore.Arc

const unreached = math.MaxUint64 / 4 // sums of a few do not overflow

func networkOf(m *greedy.Map) network {
	n := make(network, len(m.Nodes))
	for _, e := range m.Edges {
		n.join(graphstore.Index(e.A), graphstore.Index(e.B), e.Cost)
	}
	return n
}

func (n network) join(a, b graphstore.Index, cost graphstore.Cost) {
	n[a] = append(n[a], graphstore.Arc{To: b, Cost: cost})
	n[b] = append(n[b], graphstore.Arc{To: a, Cost: cost})
}

func (n network) joins(a, b graphstore.Index) bool {
	return slices.ContainsFunc(n[a], func(arc graphstore.Arc) bool { return arc.To == b })
}

// from returns the cost of the best way to each node.
func (n network) from(source graphstore.Index) []uint64 {
	costs := slices.Repeat([]uint64{unreached}, len(n))
	ways := search.New[graphstore.Index, uint64](len(n))
	ways.Restart(source)
	for ways.Queued() {
		i := ways.Next()
		costs[i] = ways.Cost(i)
		for _, arc := range n[i] {
			ways.Offer(arc.To, costs[i]+uint64(arc.Cost), i)
		}
	}
	return costs
}
