package dlite

import (
	"context"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/spanner"
)

// abstraction is the compressed graph that BUD and TOD work on. Each node of each route of the spanner has a level:
// the layer of the ancestor that stands for it in the reply. Any choice of levels gives every pair a connected way.
type abstraction struct {
	ctx     context.Context
	err     error // the first that occurred; results mean nothing after it
	graph   *spanner.Graph
	spanner []spanner.Route      // by pair
	levels  [][]graphstore.Layer // by pair, and then by position on its route

	uses  []uint16 // by node: how many pairs' ways pass it
	nodes int      // how many nodes have any use, and so would be sent

	way   []graphstore.Index // what route returned last
	wayAt []int32            // a node's position in way, if it is there
}

func newAbstraction(ctx context.Context, g *spanner.Graph, routes []spanner.Route) *abstraction {
	a := &abstraction{
		ctx:     ctx,
		graph:   g,
		spanner: routes,
		levels:  make([][]graphstore.Layer, len(routes)),
		uses:    make([]uint16, g.Slots()),
		wayAt:   make([]int32, g.Slots()),
	}
	for pair, route := range routes {
		a.levels[pair] = make([]graphstore.Layer, len(route.Nodes))
	}
	a.raiseAll(graphstore.Places)
	return a
}

// stopped reports whether the work has failed or was cancelled.
func (a *abstraction) stopped() bool {
	if a.err == nil {
		a.err = a.ctx.Err()
	}
	return a.err != nil
}

// weight returns the cost of an edge, and notes any error in a.err.
func (a *abstraction) weight(from, to graphstore.Index) graphstore.Cost {
	weight, err := a.graph.Weight(a.ctx, from, to)
	if a.err == nil {
		a.err = err
	}
	return weight
}

func (a *abstraction) cost(way []graphstore.Index) (sum int64) {
	for k := 1; k < len(way); k++ {
		sum += int64(a.weight(way[k-1], way[k]))
	}
	return sum
}

// ancestor returns the node above i in a layer, or i if it is not below that.
func (a *abstraction) ancestor(i graphstore.Index, layer graphstore.Layer) graphstore.Index {
	if layer == graphstore.Places {
		return i
	}
	for own := a.graph.Layer(i); own < layer; own++ {
		i = a.graph.Parent(i)
	}
	return i
}

// raiseAll puts every node of the spanner at one level.
func (a *abstraction) raiseAll(level graphstore.Layer) {
	clear(a.uses)
	a.nodes = 0
	for pair, levels := range a.levels {
		for k := range levels {
			levels[k] = level
		}
		a.add(pair)
	}
}

// segment is the part of a pair's route in the spanner from one position up to, but not including, another.
type segment struct{ pair, from, to int }

func (a *abstraction) levelsOf(s segment) []graphstore.Layer { return a.levels[s.pair][s.from:s.to] }

func (a *abstraction) nodesOf(s segment) []graphstore.Index {
	return a.spanner[s.pair].Nodes[s.from:s.to]
}

// add counts the nodes of a pair's way as used.
func (a *abstraction) add(pair int) {
	for _, i := range a.route(pair) {
		a.uses[i]++
		if a.uses[i] == 1 {
			a.nodes++
		}
	}
}

// remove undoes add. A pair's levels may change only while it is removed.
func (a *abstraction) remove(pair int) {
	for _, i := range a.route(pair) {
		a.uses[i]--
		if a.uses[i] == 0 {
			a.nodes--
		}
	}
}

// route returns a pair's way at its present levels, valid until the next call.
//
// Two neighbours in the spanner are joined at the lower of their two levels. So a room that is next to kept places
// keeps its place at the door, and a building keeps the rooms that lead to the terminals.
func (a *abstraction) route(pair int) []graphstore.Index {
	nodes, levels := a.spanner[pair].Nodes, a.levels[pair]
	a.way = a.way[:0]
	entry := graphstore.Places
	for k, i := range nodes {
		exit := graphstore.Places
		if k+1 < len(nodes) {
			exit = min(levels[k], levels[k+1])
		}
		for layer := entry; layer < levels[k]; layer++ {
			a.pass(a.ancestor(i, layer))
		}
		for layer := levels[k]; layer >= exit; layer-- {
			a.pass(a.ancestor(i, layer))
		}
		entry = exit
	}
	return a.way
}

// pass appends a node to the way. If the way has been there before, it cuts out the loop instead.
func (a *abstraction) pass(i graphstore.Index) {
	at := int(a.wayAt[i])
	if at < len(a.way) && a.way[at] == i {
		a.way = a.way[:at+1]
		return
	}
	a.wayAt[i] = int32(len(a.way))
	a.way = append(a.way, i)
}

// roomToRoom is a way with nothing but a pair's terminals and their rooms,
// whether or not those touch. It is valid until the next call.
func (a *abstraction) roomToRoom(pair int) []graphstore.Index {
	nodes := a.spanner[pair].Nodes
	source, target := nodes[0], nodes[len(nodes)-1]
	a.way = a.way[:0]
	for _, i := range [...]graphstore.Index{source, a.graph.Parent(source), a.graph.Parent(target), target} {
		a.pass(i)
	}
	return a.way
}
