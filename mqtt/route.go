package mqtt

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

// Route returns the cheapest way through the reply between the terminals at
// two positions in Sources and Targets: the positions in Nodes to visit, and
// the cost up to each. Both are nil if the pair has no route.
func (r *Reply) Route(source, target int) (nodes []int, costs []float64) {
	if r.Error != nil {
		return nil, nil
	}
	find := func(id graphstore.ID) int {
		return slices.IndexFunc(r.Nodes, func(n Node) bool { return n.ID == id })
	}
	first, last := find(r.Sources[source]), find(r.Targets[target])
	if first < 0 || last < 0 {
		return nil, nil
	}
	edgesAt := make([][]int, len(r.Nodes))
	for i, e := range r.Edges {
		if min(r.Nodes[e.A].Layer, r.Nodes[e.B].Layer) >= graphstore.Places { // no way leads through an object
			edgesAt[e.A] = append(edgesAt[e.A], i)
			edgesAt[e.B] = append(edgesAt[e.B], i)
		}
	}
	ways := search.New[int32, uint64](len(r.Nodes))
	ways.Offer(int32(first), 0, -1)
	for !ways.Done(int32(last)) {
		if !ways.Queued() {
			return nil, nil
		}
		at := ways.Next()
		for _, i := range edgesAt[at] {
			e := r.Edges[i]
			other := int32(e.A+e.B) - at
			ways.Offer(other, ways.Cost(at)+uint64(centimetres(e.Cost)), at)
		}
	}
	for at := int32(last); at >= 0; at = ways.Previous(at) {
		nodes = append(nodes, int(at))
		costs = append(costs, metres(int64(ways.Cost(at))))
	}
	slices.Reverse(nodes)
	slices.Reverse(costs)
	return nodes, costs
}
