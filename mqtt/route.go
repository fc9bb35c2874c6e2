package mqtt

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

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

// Trip is the whole way for one pair of terminals, from the very spot of one to that of the other.
type Trip struct {
	Points  []r3.Vec  // the route's nodes, after the source's spot and before the target's where those lie elsewhere
	Nodes   []int     // for each point, its position in Reply.Nodes, or -1 for a spot
	Costs   []float64 // up to each point, in metres at the robot's usual pace
	Length  float64   // the last of Costs
	Heading *float64  // to face on arrival, in degrees, if the target has one
}

// Trip returns the Route between two terminals with the steps from and to their Ends.
// It reports false if the pair has no route.
func (r *Reply) Trip(source, target int) (Trip, bool) {
	nodes, costs := r.Route(source, target)
	if nodes == nil {
		return Trip{}, false
	}
	const spot = -1
	first, last := source, len(r.Sources)+target
	trip := Trip{Heading: r.end(last).Heading}
	visit := func(pos r3.Vec, node int, costCM int64) {
		trip.Length = metres(costCM)
		trip.Points = append(trip.Points, pos)
		trip.Nodes = append(trip.Nodes, node)
		trip.Costs = append(trip.Costs, trip.Length)
	}
	firstStep, lastStep := r.step(first), r.step(last)
	if firstStep > 0 {
		visit(r.end(first).Pos, spot, 0)
	}
	for i, node := range nodes {
		visit(r.Nodes[node].Pos, node, firstStep+centimetres(costs[i]))
	}
	if lastStep > 0 {
		visit(r.end(last).Pos, spot, centimetres(trip.Length)+lastStep)
	}
	return trip, true
}
