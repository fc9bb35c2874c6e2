package eval

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/spanner"
)

// Instance is one case of problem (1): a scene, terminals and a budget of nodes.
type Instance struct {
	*Scene
	request greedy.Request
	pairs   []spanner.Pair
	routes  []spanner.Route // a shortest for each pair, from its target
}

// Instance pairs every source with every target. They must be connected.
func (sc *Scene) Instance(ctx context.Context, sources, targets []graphstore.Index, budget int) (*Instance, error) {
	in := &Instance{Scene: sc, request: greedy.Request{Sources: sources, Targets: targets, MaxNodes: budget}}
	var search spanner.Search
	for _, target := range targets {
		scope := spanner.Scope{Sources: []graphstore.Index{target}, Targets: sources}
		if err := search.Run(ctx, sc.snapshot, scope); err != nil {
			return nil, err
		}
		for _, source := range sources {
			shortest, connected := search.Cost(source)
			if !connected {
				return nil, fmt.Errorf("%v and %v are not connected", sc.graph.ID(source), sc.graph.ID(target))
			}
			route := spanner.Route{Nodes: search.AppendPath(nil, source), Shortest: shortest}
			for k := 1; k < len(route.Nodes); k++ {
				weight, _ := sc.graph.Weight(ctx, route.Nodes[k-1], route.Nodes[k]) // an edge of the map
				route.Heaviest = max(route.Heaviest, weight)
			}
			in.pairs = append(in.pairs, spanner.Pair{Source: source, Target: target})
			in.routes = append(in.routes, route)
		}
	}
	return in, nil
}

// costs returns what each pair's best way costs in a compressed map.
func (in *Instance) costs(m *greedy.Map) []uint64 {
	arcs := networkOf(m)
	costs := slices.Repeat([]uint64{unreached}, len(in.pairs))
	position := func(i graphstore.Index) int {
		return slices.IndexFunc(m.Nodes, func(n graphstore.Node) bool { return n.ID == in.graph.ID(i) })
	}
	for n, pair := range in.pairs {
		source, target := position(pair.Source), position(pair.Target)
		if source >= 0 && target >= 0 {
			all := arcs.from(graphstore.Index(source))
			costs[n] = all[target]
		}
	}
	return costs
}

// Distortion returns the beta of problem (1) for a compressed map, which is
// infinite if the map leaves a pair apart.
func (in *Instance) Distortion(m *greedy.Map) (beta float64) {
	for n, cost := range in.costs(m) {
		if cost == unreached {
			return math.Inf(1)
		}
		beta = max(beta, in.routes[n].Distortion(cost))
	}
	return beta
}

// ShortestPaths is the baseline that sends a shortest path for each pair, whatever the budget.
func (in *Instance) ShortestPaths() *greedy.Map {
	on := map[graphstore.Index]bool{}
	for _, route := range in.routes {
		for _, i := range route.Nodes {
			on[i] = true
		}
	}
	return in.induced(func(i graphstore.Index) bool { return on[i] })
}

// Full is the baseline that sends the whole map.
func (in *Instance) Full() *greedy.Map {
	return in.induced(func(graphstore.Index) bool { return true })
}
