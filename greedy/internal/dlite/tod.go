package dlite

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// topDown is TOD-Lite, Algorithm 3 of the D-Lite paper. It joins each pair
// through its lowest common ancestor. Then, from the top layer down, it replaces
// every node that the budget allows by its children in the spanner, starting with
// those that stand for most steps of routes. Each attempt takes time in proportion
// to the routes that pass the node. It departs from the paper in this:
//
//   - An ancestor two layers up is joined through the node between, and pairs
//     with no common ancestor through the top layer's own edges.
//   - The children of an expanded node stay joined to a neighbour that is not:
//     that neighbour's child at the border is added too.
//   - Of the hierarchical spanner, only what some route passes is kept. A route
//     that leaves a room and comes back skips the loop until the room is expanded.
//   - A layer that no route reaches is skipped, and does not end the descent.
//   - Missing and disconnected rooms, and a budget that the start exceeds, are
//     treated as in bottomUp.
func (a *abstraction) topDown(budget int) {
	a.raiseAll(a.graph.Top())
	for layer := a.graph.Top(); layer > graphstore.Places; layer-- {
		expanded := false
		for _, node := range a.todOrder(layer) {
			if a.stopped() {
				return
			}
			before := a.nodes
			a.setUnder(node, layer, layer-1)
			if a.nodes <= max(budget, before) {
				expanded = true
			} else {
				a.setUnder(node, layer, layer)
			}
		}
		if !expanded {
			return
		}
	}
}

// todNode is a node that may be expanded.
type todNode struct {
	index    graphstore.Index
	priority int      // the steps of routes that it stands for
	visits   int      // how often a route enters it
	pairs    []uint16 // whose routes in the spanner pass under it, once for each visit
}

// todOrder returns the nodes of a layer that stand for others, by falling priority.
func (a *abstraction) todOrder(layer graphstore.Layer) []*todNode {
	nodes := map[graphstore.Index]*todNode{}
	a.eachVisit(layer, func(i graphstore.Index, visit segment) {
		if nodes[i] == nil {
			nodes[i] = &todNode{index: i}
		}
		nodes[i].priority += visit.to - visit.from
		nodes[i].visits++
	})
	a.eachVisit(layer, func(i graphstore.Index, visit segment) {
		node := nodes[i]
		if node.pairs == nil {
			node.pairs = make([]uint16, 0, node.visits) // append's slack would double the footprint
		}
		node.pairs = append(node.pairs, uint16(visit.pair))
	})
	return slices.SortedFunc(maps.Values(nodes), func(x, y *todNode) int {
		return cmp.Or(cmp.Compare(y.priority, x.priority), cmp.Compare(a.graph.ID(x.index), a.graph.ID(y.index)))
	})
}

// eachVisit calls use for each segment of a route that one node of a layer stands for.
func (a *abstraction) eachVisit(layer graphstore.Layer, use func(graphstore.Index, segment)) {
	for pair := range a.spanner {
		for visit := range a.visits(pair, layer, layer) {
			use(a.ancestor(a.nodesOf(visit)[0], layer), visit)
		}
	}
}

// setUnder sets the level of all that lies under a node of a layer.
func (a *abstraction) setUnder(node *todNode, layer, level graphstore.Layer) {
	for _, pair := range node.pairs {
		a.remove(int(pair))
		for k, i := range a.spanner[pair].Nodes {
			if a.ancestor(i, layer) == node.index {
				a.levels[pair][k] = level
			}
		}
		a.add(int(pair))
	}
}
