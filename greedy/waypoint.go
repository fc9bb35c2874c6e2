package greedy

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/spanner"
)

type waypointState struct{}

type waypointRoute struct {
	places []graphstore.Index
	costs  []uint64
}

// compress splits the leg that strays furthest from its chord until a budget is spent.
func (w *waypointState) compress(ctx context.Context, s *graphstore.Snapshot, r Request) (*Map, error) {
	var search spanner.Search
	var routes []waypointRoute
	var unrouted [][2]int
	var order []graphstore.Index
	for a, source := range r.Sources {
		if err := search.Run(ctx, s, spanner.Scope{Sources: r.Sources[a : a+1], Targets: r.Targets}); err != nil {
			return nil, err
		}
		for b, target := range r.Targets {
			route := waypointRoute{places: search.AppendPath(nil, target)}
			if source == graphstore.None || len(route.places) == 0 {
				unrouted = append(unrouted, [2]int{a, b})
				continue
			}
			for _, i := range route.places {
				cost, _ := search.Cost(i)
				route.costs = append(route.costs, cost)
			}
			routes, order = append(routes, route), append(order, source, target)
		}
	}
	if len(routes) == 0 {
		return nil, ErrNoRoute
	}
	s.SortByID(order)
	order = slices.Compact(order)
	least := len(order)
	for len(order) < cmp.Or(r.MaxNodes, 1000) {
		next := furthestAstray(s, routes, order)
		if next == graphstore.None {
			break
		}
		order = append(order, next)
	}
	build := func(n int) *Map {
		m := r.emptyMap(s)
		m.Unrouted = unrouted
		joinWaypoints(m, s, routes, order[:n])
		return m
	}
	over := sort.Search(len(order)-least+1, func(n int) bool { return !r.fits(build(least + n)) })
	if over == 0 {
		return nil, r.tooSmall(build(least))
	}
	return build(least + over - 1), nil
}

func furthestAstray(s *graphstore.Snapshot, routes []waypointRoute, kept []graphstore.Index) graphstore.Index {
	best, most := graphstore.None, 0.3
	for _, route := range routes {
		from := 0
		for to, end := range route.places {
			if to == 0 || !slices.Contains(kept, end) {
				continue
			}
			for _, i := range route.places[from+1 : to] {
				if aside := metresToSegment(r3.Sub(s.Pos(route.places[from]), s.Pos(i)), r3.Sub(s.Pos(end), s.Pos(i))); aside > most {
					best, most = i, aside
				}
			}
			from = to
		}
	}
	return best
}

func joinWaypoints(m *Map, s *graphstore.Snapshot, routes []waypointRoute, kept []graphstore.Index) {
	for _, i := range kept {
		m.Nodes = append(m.Nodes, s.At(i))
	}
	joined := map[[2]int]bool{}
	for _, route := range routes {
		from, a := 0, slices.Index(kept, route.places[0])
		for to, end := range route.places {
			b := slices.Index(kept, end)
			if to == 0 || b < 0 {
				continue
			}
			if key := [2]int{min(a, b), max(a, b)}; !joined[key] {
				joined[key] = true
				m.Edges = append(m.Edges, Edge{key[0], key[1], graphstore.Cost(route.costs[to] - route.costs[from])})
			}
			from, a = to, b
		}
	}
}

func (w *waypointState) release() {}

func waypointFootprint(s *graphstore.Snapshot, _ Request) (working, shared int64) {
	return spanner.SearchBytes(s.Slots()) + 1<<20, 0
}
