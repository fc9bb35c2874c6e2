package cells

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Trips asks for the ways from every source to every target.
type Trips struct {
	Sources, Targets []id // places; 0 stands for none
	Radius           graphstore.Clearance
	MostPlaces       int  // in the corridor
	Rooms            bool // whether it needs the nodes above the places
	// Routes of more places than this come bare, without the ground beside them.
	BareAbove int
}

// The ground that is taken on each side of the routes is as wide as ground,
// divided by the number of places on them, in millimetres.
const (
	ground, widest, narrowest = 6_000_000, 8000, 1000
	offRoute                  = math.MaxUint32
)

// Corridor returns, of a paged map, a cheapest route for each trip that has one
// and, unless bare, the ground beside it that is wide enough. It has every
// terminal. It fails with ErrTooLarge if the routes alone have too many places.
func (m *Map) Corridor(ctx context.Context, t Trips) (s *snapshot, bare bool, err error) {
	if len(t.Sources) > len(t.Targets) {
		t.Sources, t.Targets = t.Targets, t.Sources
	}
	r := m.newRoutes(t.Radius)
	defer r.close()
	sources, targets := r.ends(t.Sources), r.ends(t.Targets)
	for n, source := range sources {
		r.trace(ctx, source, targets, uint16(n+1))
		if r.err = cmp.Or(r.err, ctx.Err()); len(r.places) > t.MostPlaces {
			return nil, false, ErrTooLarge
		}
	}
	for _, e := range slices.Concat(sources, targets) {
		if e.cell >= 0 && r.walkedBy[e.id] == 0 {
			r.places, r.walkedBy[e.id] = append(r.places, step{id: e.id, pos: e.pos, clearance: e.clearance}), 1
		}
	}
	width := uint32(min(ground/max(1, len(r.places)), widest))
	for ; width >= narrowest && len(r.places) <= t.BareAbove && r.err == nil; width /= 2 {
		if s, err = r.widen(ctx, width, t); !errors.Is(err, ErrTooLarge) {
			return s, false, err
		}
	}
	if t.Rooms && r.err == nil {
		s, err = r.widen(ctx, 0, t)
		return s, true, err
	}
	x := m.newExcerpt()
	x.check(r.err)
	for _, p := range r.places {
		x.addNode(graphstore.Node{ID: p.id, Layer: graphstore.Places, Pos: p.pos, Clearance: p.clearance})
	}
	for _, e := range r.edges {
		x.check(x.builder.AddEdge(e))
	}
	s, err = x.build()
	return s, true, err
}

// widening spreads from the routes, a cell at a time, and adds what it reaches to an excerpt.
type widening struct {
	*routes
	*excerpt
	cells   locator
	width   uint32
	rooms   bool
	aside   map[int][]uint32 // by cell and place, the cost from the nearest route
	seeds   map[int][]seed
	pending []int
}

type seed struct {
	place id
	cost  uint32
}

func (r *routes) widen(ctx context.Context, width uint32, t Trips) (*snapshot, error) {
	w := &widening{routes: r, excerpt: r.m.newExcerpt(), cells: locator{m: r.m}, width: width, rooms: t.Rooms, aside: map[int][]uint32{}, seeds: map[int][]seed{}}
	for _, at := range slices.Backward(r.places) { // the last cells are the likeliest to be unpacked still
		w.hand(at.id, 0)
	}
	for ; len(w.pending) > 0; w.pending = w.pending[1:] {
		cell := w.pending[0]
		c := r.open(cell)
		if err := cmp.Or(r.err, ctx.Err()); err != nil {
			return nil, err
		}
		if w.spread(cell, c); w.nodes > t.MostPlaces {
			return nil, ErrTooLarge
		}
	}
	return w.build()
}

func (w *widening) spread(cell int, c *content) {
	if w.aside[cell] == nil {
		w.aside[cell] = slices.Repeat([]uint32{offRoute}, len(c.ids))
	}
	aside, s := w.aside[cell], &w.local
	s.c = c
	s.queue.Reset()
	reach := func(v int32, cost uint32) {
		if cost >= aside[v] || cost > w.width {
			return
		}
		if !c.ghost(v) && aside[v] == offRoute {
			w.add(c, v, aside)
		}
		aside[v] = cost
		s.queue.Push(uint64(cost), v)
	}
	for _, from := range w.seeds[cell] {
		reach(c.index(from.place), from.cost)
	}
	delete(w.seeds, cell)
	for s.queue.Len() > 0 {
		switch cost, v := s.queue.Pop(); {
		case cost > uint64(aside[v]):
		case c.ghost(v):
			w.hand(c.ids[v], aside[v])
		default:
			for k, a := range c.row(v) {
				if s.passes(v, k) { // however long its edges, a route has its neighbours
					reach(a.to, aside[v]+max(1, min(uint32(a.cost), w.width)))
				}
			}
		}
	}
}

// hand passes the spreading on to another cell.
func (w *widening) hand(place id, cost uint32) {
	cell := w.cells.locate(place)
	if cell < 0 {
		return
	}
	if w.seeds[cell] == nil {
		w.pending = append(w.pending, cell)
	}
	w.seeds[cell] = append(w.seeds[cell], seed{place, cost})
}

// add adds a place, and its edges to those that are there or may be.
func (w *widening) add(c *content, v int32, aside []uint32) {
	n := c.node(v)
	if !w.rooms {
		n.Parent, n.Name, n.Label = 0, "", ""
	}
	w.addNode(n)
	for k, a := range c.row(v) {
		if (aside[a.to] != offRoute || c.ghost(a.to)) && w.local.passes(v, k) {
			w.check(w.builder.AddEdge(c.edge(v, k)))
		}
	}
}
