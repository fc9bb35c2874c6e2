package spanner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ErrTooLong is wrapped by the error for routes beyond MaxSteps.
var ErrTooLong = errors.New("the routes are too long")

// Pair is a source and a target, which are connected places.
type Pair struct{ Source, Target graphstore.Index }

// Route is a pair's way through the spanner. Its costs are sums of
// graphstore.Cost.
type Route struct {
	Nodes    []graphstore.Index // from the source to the target
	Shortest uint64             // the cost of the best way in the whole map
	Heaviest graphstore.Cost    // that way's dearest edge: the paper's Wmax
}

// Distortion returns the least beta for which a way of some cost between the
// route's ends meets constraint (1b) of the paper: cost ≤ Shortest + beta·Heaviest.
// The distortion of a compressed map is the greatest over its pairs.
func (r Route) Distortion(cost uint64) float64 {
	if cost <= r.Shortest {
		return 0
	}
	return float64(cost-r.Shortest) / float64(r.Heaviest)
}

// MaxSteps limits the nodes of all routes together, counted once for each route.
// Among n places on a square floor, a route has about √n nodes and the longest
// about 2√n. The limit allows a mean of 4√n, and more for small maps or few pairs.
func MaxSteps(s *graphstore.Snapshot, pairs int) int {
	const leastEach, least, most = 640, 1 << 15, 1 << 26
	across := int64(math.Sqrt(float64(s.Count(graphstore.Places))))
	each := max(leastEach, 4*across)
	return int(min(max(int64(pairs)*each, least), most))
}

// Routes is Algorithm 1 of the D-Lite paper. It returns a route for each pair,
// with a distortion of at most Beta(p); their union is the spanner.
//
// A sparse graph starts as the union of every place's lightest edges, a sample
// of the cross-layer edges and a greedy multiplicative spanner. In order of
// Wmax, each pair then takes its way through that graph if that is short enough,
// and otherwise buys its best way in the map, which later pairs can share.
//
// The first call takes a local search for each edge of the map. Every call
// takes a search for each source or target, whichever are fewer, and one for
// each pair. It departs from the paper in this:
//
//   - The light edges and the greedy spanner are chosen among the places, so
//     that no room must be weighed for them. Of the cross-layer edges, the
//     greedy rule would keep just the one from each node to its central child,
//     and that is added to the sample.
//   - Edges within higher layers are left out of the sparse graph. Through one,
//     a route would lose all its places between two room centres.
func (g *Graph) Routes(ctx context.Context, pairs []Pair, p Params) ([]Route, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	for _, pair := range pairs {
		if !g.isPlace(pair.Source) || !g.isPlace(pair.Target) || !g.Connected(pair.Source, pair.Target) {
			return nil, fmt.Errorf("%v and %v are not connected places", g.ID(pair.Source), g.ID(pair.Target))
		}
	}
	b := routeBuilder{Graph: g, params: p.withDefaults(), maxSteps: MaxSteps(g.snapshot, len(pairs))}
	arcs, err := g.initialArcs(ctx, b.params)
	if err != nil {
		return nil, err
	}
	routes, err := b.shortestRoutes(ctx, pairs)
	if err != nil {
		return nil, err
	}
	b.arcs = arcs.clone()
	b.sparse = newSparseSearch(g.Slots())
	order := make([]*Route, len(routes))
	for n := range routes {
		order[n] = &routes[n]
	}
	slices.SortStableFunc(order, func(x, y *Route) int { return cmp.Compare(x.Heaviest, y.Heaviest) })
	for _, route := range order {
		if err := b.shareOrBuy(ctx, route); err != nil {
			return nil, err
		}
	}
	return routes, nil
}

// routeBuilder is one run of Algorithm 1.
type routeBuilder struct {
	*Graph
	params   Params
	sparse   *sparseSearch
	arcs     arcSet             // of the sparse graph
	way      []graphstore.Index // scratch, so that a route takes no more memory than it needs
	steps    int                // the nodes of all routes so far
	maxSteps int
}

// shortestRoutes searches once from each node of the side that has fewer.
func (b *routeBuilder) shortestRoutes(ctx context.Context, pairs []Pair) ([]Route, error) {
	bySource := map[graphstore.Index][]int{} // the positions of each source's pairs
	byTarget := map[graphstore.Index][]int{}
	for n, pair := range pairs {
		bySource[pair.Source] = append(bySource[pair.Source], n)
		byTarget[pair.Target] = append(byTarget[pair.Target], n)
	}
	forward := len(bySource) < len(byTarget)
	roots := byTarget
	if forward {
		roots = bySource
	}
	routes := make([]Route, len(pairs))
	var search Search
	for root, members := range roots { // in any order: the searches are independent
		goals := make([]graphstore.Index, len(members))
		for k, n := range members {
			if forward {
				goals[k] = pairs[n].Target
			} else {
				goals[k] = pairs[n].Source
			}
		}
		if err := search.Run(ctx, b.snapshot, Scope{Sources: []graphstore.Index{root}, Targets: goals}); err != nil {
			return nil, err
		}
		for k, n := range members {
			routes[n] = b.routeTo(&search, goals[k])
			if !forward {
				slices.Reverse(routes[n].Nodes)
			}
			if err := b.count(len(routes[n].Nodes)); err != nil {
				return nil, err
			}
		}
	}
	return routes, nil
}

func (b *routeBuilder) routeTo(search *Search, goal graphstore.Index) Route {
	b.way = search.AppendPath(b.way[:0], goal)
	route := Route{Nodes: slices.Clone(b.way)}
	route.Shortest, _ = search.Cost(goal)
	for n, from := range route.Nodes[:len(route.Nodes)-1] {
		k, _ := b.snapshot.ArcTo(from, route.Nodes[n+1])
		route.Heaviest = max(route.Heaviest, b.snapshot.Arcs(from)[k].Cost)
	}
	return route
}

// count adds to the nodes of all routes, and fails if they are too many.
func (b *routeBuilder) count(steps int) error {
	b.steps += steps
	if b.steps > b.maxSteps {
		return fmt.Errorf("%w: over the limit of %d nodes in all", ErrTooLong, b.maxSteps)
	}
	return nil
}

// shareOrBuy is lines 7 to 11 of Algorithm 1, for a route that holds the best way in the map. If the sparse graph has
// a way that is short enough, the route takes that. Otherwise the route's edges are added to the sparse graph.
func (b *routeBuilder) shareOrBuy(ctx context.Context, route *Route) error {
	const farBeyondAnyWay = 1 << 62
	source, target := route.Nodes[0], route.Nodes[len(route.Nodes)-1]
	slack := min(b.Beta(b.params)*float64(route.Heaviest), farBeyondAnyWay)
	limit := route.Shortest + uint64(slack)
	w := b.sparse
	w.start(b.Graph, target, source)
	for w.Within(limit) {
		i, err := w.pop(ctx)
		if err != nil {
			return err
		}
		if i == source {
			limit = w.cost(i) // settle the nodes that tie with it too, so that share can choose by id
		}
		err = b.eachNeighbour(ctx, i, func(to graphstore.Index, weight graphstore.Cost) {
			w.offer(b.Graph, to, w.cost(i)+uint64(weight))
		})
		if err != nil {
			return err
		}
	}
	if w.Done(source) {
		return b.share(ctx, route)
	}
	for k := 1; k < len(route.Nodes); k++ {
		b.arcs.add(b.snapshot, route.Nodes[k-1], route.Nodes[k])
	}
	return nil
}

// share replaces a route's nodes by the way that the last search of the sparse graph found to its source.
func (b *routeBuilder) share(ctx context.Context, route *Route) error {
	i := route.Nodes[0]
	b.way = append(b.way[:0], i)
	for b.sparse.cost(i) > 0 {
		next := graphstore.None
		err := b.eachNeighbour(ctx, i, func(to graphstore.Index, weight graphstore.Cost) {
			if next == graphstore.None && b.sparse.precedes(to, i, weight) {
				next = to
			}
		})
		if err != nil {
			return err
		}
		b.way = append(b.way, next)
		i = next
	}
	more := len(b.way) - len(route.Nodes)
	route.Nodes = slices.Clone(b.way)
	return b.count(more)
}

// eachNeighbour visits a node's edges in the sparse graph, in an order that
// depends only on ids.
func (b *routeBuilder) eachNeighbour(
	ctx context.Context, i graphstore.Index, visit func(graphstore.Index, graphstore.Cost),
) error {
	// cross follows the edge between a child and its parent, to one of the two.
	cross := func(child, to graphstore.Index) error {
		if !b.sampled(child) {
			return nil
		}
		weight, err := b.weightToParent(ctx, child)
		if err != nil {
			return err
		}
		visit(to, weight)
		return nil
	}
	if b.isPlace(i) {
		for k, arc := range b.snapshot.Arcs(i) {
			if b.arcs.has(i, k) {
				visit(arc.To, arc.Cost)
			}
		}
	} else {
		for _, child := range b.groups[i].children {
			if err := cross(child, child); err != nil {
				return err
			}
		}
	}
	return cross(i, b.parents[i])
}

// sampled reports whether the sparse graph has the edge from a node to its
// parent. Without a sample the central edges are dead ends, and are left out.
func (b *routeBuilder) sampled(child graphstore.Index) bool {
	if b.params.P == 0 || b.parents[child] == graphstore.None {
		return false
	}
	const outcomes = 1 << 53
	draw := mix(mix(0, b.params.Seed), uint64(b.ID(child))) % outcomes
	drawn := float64(draw) < b.params.P*outcomes
	return drawn || child == b.groups[b.parents[child]].centre
}
