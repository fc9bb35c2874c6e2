package eval

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/minheap"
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
	costs, nodes = slices.Repeat([]uint64{unreached}, len(n)), make([]int, len(n))
	costs[source], nodes[source] = 0, 1
	var queue minheap.Heap[graphstore.Index]
	for queue.Push(0, source); queue.Len() > 0; {
		cost, i := queue.Pop()
		if cost > costs[i] {
			continue
		}
		for _, arc := range n[i] {
			if next := cost + uint64(arc.Cost); next < costs[arc.To] {
				costs[arc.To], nodes[arc.To] = next, nodes[i]+1
				queue.Push(next, arc.To)
			} else if next == costs[arc.To] {
				nodes[arc.To] = min(nodes[arc.To], nodes[i]+1)
			}
		}
	}
	return costs, nodes
}
