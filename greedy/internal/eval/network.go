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

// from returns the cost of the best way to each node, and the fewest nodes on such a way.
func (n network) from(source graphstore.Index) (costs []uint64, nodes []int) {
	const nodeBits = 24 // counted below the cost, so that they break its ties
	costs, nodes = slices.Repeat([]uint64{unreached}, len(n)), make([]int, len(n))
	ways := search.New[graphstore.Index, uint64](len(n))
	for ways.Offer(source, 1, source); ways.Queued(); {
		i := ways.Next()
		costs[i], nodes[i] = ways.Cost(i)>>nodeBits, int(ways.Cost(i)%(1<<nodeBits))
		for _, arc := range n[i] {
			ways.Offer(arc.To, ways.Cost(i)+uint64(arc.Cost)<<nodeBits+1, i)
		}
	}
	return costs, nodes
}
