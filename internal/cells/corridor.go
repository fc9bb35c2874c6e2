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

// mostGroundPlaces bounds the room of a Ground, since each query makes some arrays of that size.
const mostGroundPlaces = 1 << 16

// unpackCorridor is Corridor for a paged map.
func (m *Map) unpackCorridor(ctx context.Context, t Trips) (Corridor, error) {
	const groundPlacesPerPlace = 5 // so many take less memory than one place of a submap does
	r := m.newRoutes(t.Radius, t.Rank)
	defer r.close()
	if err := r.traceTrips(ctx, t); err != nil {
		return Corridor{}, err
	}
	s, err := r.submap(ctx, t)
	if err != nil {
		return Corridor{}, err
	}
	unused := max(0, t.MostPlaces-s.Count(graphstore.Places))
	room := t.GroundPlaces + groundPlacesPerPlace*min(unused, m.places)
	ground := m.newGround(s, r.radius, min(room, mostGroundPlaces))
	ground.rankedLegs = r.rankedLegs
	if m.conditions != nil { // Each leg is tested against each zone, and few lie near the routes.
		ground.conditions = &Conditions{Zones: m.conditions.zonesIn(s.Bounds())}
	}
	return Corridor{Snapshot: s, Ground: ground}, nil
}

// submap returns the routes, with as much of the ground that the trips ask for as their limit allows.
func (r *routes) submap(ctx context.Context, t Trips) (*snapshot, error) {
	onRoutes := func() (places []id) {
		for _, p := range r.places {
			places = append(places, p.id)
		}
		return places
	}
	if t.AllGround && r.m.places <= t.MostPlaces {
		return r.widen(ctx, onRoutes(), boundlessMargin, t)
	}
	around := t.Surround
	if len(r.places) <= t.BareAbove {
		around = onRoutes()
	}
	widest := uint32(min(marginBudget/max(1, len(around)), maxMargin))
	for margin := widest; margin >= minMargin && len(around) > 0; margin /= 2 {
		s, err := r.widen(ctx, around, margin, t)
		if !errors.Is(err, ErrTooLarge) {
			return s, err
		}
	}
	if t.Rooms {
		return r.widen(ctx, onRoutes(), 0, t) // Only the cells know the parents.
	}
	return r.widen(ctx, nil, 0, t)
}

// traceTrips adds the routes of all trips, and the terminals that are on none of them.
func (r *routes) traceTrips(ctx context.Context, t Trips) error {
	if len(t.Sources) > len(t.Targets) { // Each source takes a search, and edges cost the same both ways.
		t.Sources, t.Targets = t.Targets, t.Sources
	}
	sources := r.terminals(t.Sources)
	targets := r.terminals(t.Targets)
	for _, end := range slices.Concat(sources, targets) {
		r.nearTerminals[r.viewAround(end)] = true
	}
	r.lenderAt = r.lenders(sources, targets)
	for n, source := range sources {
		r.trace(ctx, source, targets, uint16(n+1))
		r.check(ctx.Err())
		if len(r.places) > t.MostPlaces {
			return ErrTooLarge
		}
	}
	for _, end := range slices.Concat(sources, targets) {
		if end.cell != noCell && r.traced[end.id].source == 0 {
			r.places = append(r.places, routePlace{id: end.id, pos: end.pos, clearance: end.clearance})
			r.traced[end.id] = tracing{source: 1}
		}
	}
	return r.err
}

// offCorridor is the cost from the routes of a place that the widening has not reached.
const offCorridor = math.MaxUint32

// widening spreads outward from places of the routes, a cell at a time, and adds what it reaches to a submap.
// It returns to a cell whenever a neighbouring cell finds a cheaper way into it.
type widening struct {
	sub     *submapBuilder
	locator locator
	search  sizedSearch[uint32]
	trips   Trips
	margin  uint32

	fromRoutes map[int][]uint32 // by cell and node, the cost from the nearest route
	seeds      map[int][]seed   // by cell, where to spread from next
	added      map[id]bool
	pending    []int // the cells that have seeds
}

// seed is a place and its cost from the nearest route.
type seed struct {
	place id
	cost  uint32
}

// widen returns the submap of the routes, and of the places within a margin of some of theirs.
// It unpacks only the cells of the latter.
func (r *routes) widen(ctx context.Context, around []id, margin uint32, t Trips) (*snapshot, error) {
	t.Radius = r.radius
	w := &widening{
		sub:        r.m.newSubmap(),
		locator:    locator{m: r.m},
		trips:      t,
		margin:     margin,
		fromRoutes: map[int][]uint32{},
		seeds:      map[int][]seed{},
		added:      map[id]bool{},
	}
	for _, place := range slices.Backward(around) { // The last cells are the likeliest to be in the cache still.
		w.addSeed(place, 0)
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
	w.addRest(r)
	return w.sub.build()
}

// addRest adds those places and edges of the routes that the widening has not reached.
func (w *widening) addRest(r *routes) {
	for _, p := range r.places {
		if !w.added[p.id] {
			w.sub.addNode(graphstore.Node{ID: p.id, Layer: graphstore.Places, Pos: p.pos, Clearance: p.clearance})
		}
	}
	for _, e := range r.edges {
		_, ranked := r.rankedLegs[EdgeKey(e.A, e.B)]
		if ranked || !w.added[e.A] || !w.added[e.B] {
			w.sub.addEdge(e)
		}
	}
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
	w.added[n.ID] = true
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
