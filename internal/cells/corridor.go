package cells

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

// A corridor's margin is how far it extends to each side of the routes, as a cost in millimetres. Longer routes get a
// narrower margin, so that the corridor's size stays about the same.
const (
	marginBudget = 6_000_000 // the margin times the number of places on the routes
	maxMargin    = 8000
	minMargin    = 1000 // if not even this fits, the corridor is bare

	boundlessMargin = math.MaxUint32 / 2 // adding an edge's cost to it does not overflow
)

// unpackCorridor is Corridor for a paged map. It takes as much ground beside the routes as the limit allows.
func (m *Map) unpackCorridor(ctx context.Context, t Trips) (Corridor, error) {
	r := m.newRoutes(t.Radius)
	defer r.close()
	if err := r.traceTrips(ctx, t); err != nil {
		return Corridor{}, err
	}
	if t.AllGround && m.places <= t.MostPlaces {
		s, err := r.widen(ctx, boundlessMargin, t)
		return Corridor{Snapshot: s}, err
	}
	if len(r.places) <= t.BareAbove {
		widest := uint32(min(marginBudget/max(1, len(r.places)), maxMargin))
		for margin := widest; margin >= minMargin; margin /= 2 {
			s, err := r.widen(ctx, margin, t)
			if !errors.Is(err, ErrTooLarge) {
				return Corridor{Snapshot: s}, err
			}
		}
	}
	if t.Rooms {
		s, err := r.widen(ctx, 0, t) // Only the cells know the parents.
		return Corridor{Snapshot: s, Bare: true}, err
	}
	s, err := r.bareSubmap()
	return Corridor{Snapshot: s, Bare: true}, err
}

// traceTrips adds the routes of all trips, and the terminals that are on none of them.
func (r *routes) traceTrips(ctx context.Context, t Trips) error {
	if len(t.Sources) > len(t.Targets) { // Each source takes a search, and edges cost the same both ways.
		t.Sources, t.Targets = t.Targets, t.Sources
	}
	sources := r.terminals(t.Sources)
	targets := r.terminals(t.Targets)
	for n, source := range sources {
		r.trace(ctx, source, targets, uint16(n+1))
		r.check(ctx.Err())
		if len(r.places) > t.MostPlaces {
			return ErrTooLarge
		}
	}
	for _, end := range slices.Concat(sources, targets) {
		if end.cell != noCell && r.tracedBy[end.id] == 0 {
			r.places = append(r.places, routePlace{id: end.id, pos: end.pos, clearance: end.clearance})
			r.tracedBy[end.id] = 1
		}
	}
	return r.err
}

// bareSubmap returns the places and edges of the routes alone. It unpacks no cell.
func (r *routes) bareSubmap() (*snapshot, error) {
	sub := r.m.newSubmap()
	for _, p := range r.places {
		sub.addNode(graphstore.Node{ID: p.id, Layer: graphstore.Places, Pos: p.pos, Clearance: p.clearance})
	}
	for _, e := range r.edges {
		sub.addEdge(e)
	}
	return sub.build()
}

// offCorridor is the cost from the routes of a place that the widening has not reached.
const offCorridor = math.MaxUint32

// widening spreads outward from the routes, a cell at a time, and adds the places that it reaches to a submap.
// It returns to a cell whenever a neighbouring cell finds a cheaper way into it.
type widening struct {
	sub     *submapBuilder
	locator locator
	search  sizedSearch[uint32]
	trips   Trips
	margin  uint32

	fromRoutes map[int][]uint32 // by cell and node, the cost from the nearest route
	seeds      map[int][]seed   // by cell, where to spread from next
	pending    []int            // the cells that have seeds
}

// seed is a place and its cost from the nearest route.
type seed struct {
	place id
	cost  uint32
}

// widen returns the submap of the places within a margin of the routes.
func (r *routes) widen(ctx context.Context, margin uint32, t Trips) (*snapshot, error) {
	t.Radius = r.radius
	w := &widening{
		sub:        r.m.newSubmap(),
		locator:    locator{m: r.m},
		trips:      t,
		margin:     margin,
		fromRoutes: map[int][]uint32{},
		seeds:      map[int][]seed{},
	}
	for _, p := range slices.Backward(r.places) { // The last cells are the likeliest to be in the cache still.
		w.addSeed(p.id, 0)
	}
	for len(w.pending) > 0 {
		cell := w.pending[0]
		w.pending = w.pending[1:]
		c, err := r.m.open(r.m.cells[cell])
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		w.spread(cell, c)
		if w.sub.nodes > t.MostPlaces {
			return nil, ErrTooLarge
		}
	}
	return w.sub.build()
}

// addSeed queues a place for the next visit to its cell.
func (w *widening) addSeed(place id, cost uint32) {
	cell := w.locator.locate(place)
	if cell == noCell {
		return
	}
	if w.seeds[cell] == nil {
		w.pending = append(w.pending, cell)
	}
	w.seeds[cell] = append(w.seeds[cell], seed{place, cost})
}

// spread searches one cell from its seeds. The halo places that it reaches become seeds of their own cells.
func (w *widening) spread(cell int, c *content) {
	if w.fromRoutes[cell] == nil {
		w.fromRoutes[cell] = slices.Repeat([]uint32{offCorridor}, len(c.ids))
	}
	costs := w.fromRoutes[cell]
	w.search.restartFor(c)
	reach := func(v int32, cost uint32) {
		if cost >= costs[v] || cost > w.margin {
			return
		}
		if costs[v] == offCorridor && !c.isHalo(v) {
			w.addPlace(c, v, costs)
		}
		costs[v] = cost
		w.search.Offer(v, cost, 0)
	}
	for _, from := range w.seeds[cell] {
		reach(c.index(from.place), from.cost)
	}
	delete(w.seeds, cell)

	for w.search.Queued() {
		v := w.search.Next()
		if c.isHalo(v) {
			w.addSeed(c.ids[v], costs[v])
			continue
		}
		for k, a := range c.row(v) {
			if c.fits(w.trips.Radius, v, k) {
				// No edge counts for more than the margin, so a route has its neighbours however far they are.
				step := max(1, min(uint32(a.cost), w.margin))
				reach(a.to, costs[v]+step)
			}
		}
	}
}

// addPlace adds a place with its edges to the places that are there already, and to other cells. The builder drops
// those of the latter whose far end never comes.
func (w *widening) addPlace(c *content, v int32, costs []uint32) {
	n := c.node(v)
	if !w.trips.Rooms {
		n.Parent = 0
		n.Name, n.Label = "", ""
	}
	w.sub.addNode(n)
	for k, a := range c.row(v) {
		mayBeThere := costs[a.to] != offCorridor || c.isHalo(a.to)
		if mayBeThere && c.fits(w.trips.Radius, v, k) {
			w.sub.addEdge(c.edge(v, k))
		}
	}
}

// sizedSearch is a search that grows to fit the largest cell that it has served. The zero value is ready.
type sizedSearch[C uint32 | uint64] struct {
	*search.Search[int32, C]
	nodes int
}

func (s *sizedSearch[C]) restartFor(c *content) {
	if len(c.ids) > s.nodes {
		s.nodes = max(len(c.ids), 2*s.nodes)
		s.Search = search.New[int32, C](s.nodes)
	}
	s.Restart()
}
