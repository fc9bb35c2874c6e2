package mqtt

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/minheap"
)

// Route returns the cheapest way through the reply between the terminals at
// two positions in Sources and Targets: the positions in Nodes to visit, and
// the cost up to each. Both are nil if the pair has no route.
func (r *Reply) Route(source, target int) (nodes []int, costs []float64) {
	find := func(id graphstore.ID) int { return slices.IndexFunc(r.Nodes, func(n Node) bool { return n.ID == id }) }
	first, last := find(r.Sources[source]), find(r.Targets[target])
	if first < 0 || last < 0 {
		return nil, nil
	}
	edgesAt := make([][]int, len(r.Nodes))
	for i, e := range r.Edges {
		if min(r.Nodes[e.A].Layer, r.Nodes[e.B].Layer) >= graphstore.Places { // no way leads through an object
			edgesAt[e.A], edgesAt[e.B] = append(edgesAt[e.A], i), append(edgesAt[e.B], i)
		}
	}
	type step struct{ from, to int }
	var queue minheap.Heap[step]
	previous, reached := make(map[int]int), make([]uint64, len(r.Nodes))
	for queue.Push(0, step{-1, first}); queue.Len() > 0; {
		cost, s := queue.Pop()
		if _, done := previous[s.to]; done {
			continue
		}
		previous[s.to], reached[s.to] = s.from, cost
		for _, i := range edgesAt[s.to] {
			e := r.Edges[i]
			queue.Push(cost+uint64(centimetres(e.Cost)), step{s.to, e.A + e.B - s.to})
		}
	}
	if _, ok := previous[last]; !ok {
		return nil, nil
	}
	for at := last; at >= 0; at = previous[at] {
		nodes, costs = append(nodes, at), append(costs, metres(int64(reached[at])))
	}
	slices.Reverse(nodes)
	slices.Reverse(costs)
	return nodes, costs
}
