package cells

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// routePlace is a place on a route, with the edge from it toward the source.
type routePlace struct {
	id        id
	pos       r3.Vec
	cost      graphstore.Cost      // of the edge; 0 at the source
	detour    graphstore.Cost      // of the edge, if it is a leg
	clearance graphstore.Clearance // of the place
	detail                         // of the edge
}

// edgeTo returns the place's edge, which leads to the next place.
func (p *routePlace) edgeTo(next id) graphstore.Edge {
	e := graphstore.Edge{A: p.id, B: next, Clearance: p.detail.clearance, Factor: p.factor, Detour: p.detour}
	if p.detour == 0 { // A leg cannot state its cost.
		e.Cost = p.cost
	}
	return e
}

// segment is a part of a route, listed toward the source.
type segment []routePlace

// level2Segment is a segment through a level-2 cell, and the place outside from which it enters.
type level2Segment struct {
	segment
	from id
}

func (c level2Segment) bytes() int64 {
	const placeBytes = 48
	return placeBytes * int64(cap(c.segment))
}

// routes turns the labels of overlay searches into places and edges. It collects those of all its routes together.
type routes struct {
	*overlaySearch
	places []routePlace
	edges  []graphstore.Edge

	traced   map[id]tracing
	labelled map[*level2View]bool // the skipped level-2 cells that labelInside has done for the current source

	crossings     crossingFinder          // without a Ranker, routes have all their places
	nearTerminals map[*level2View]bool    // the level-2 cells with a terminal of any trip
	lenderAt      map[id]*level2View      // those in which routes borrow ranks, by their boundary places
	rankedLegs    map[[2]id]way.RankedLeg // by their ends, as seen from the lesser
}

// tracing is what the last source whose routes pass a place has left there.
type tracing struct {
	source uint16 // its number
	toward id     // the next place on the way to it
}

func (m *Map) newRoutes(radius graphstore.Clearance, rank Ranker) *routes {
	s := m.newOverlaySearch(radius)
	return &routes{
		overlaySearch: s,
		traced:        map[id]tracing{},
		crossings:     crossingFinder{m: m, rank: rank, radius: s.radius},
		nearTerminals: map[*level2View]bool{},
		rankedLegs:    map[[2]id]way.RankedLeg{},
	}
}

// trace adds the routes from one source to the targets. Each source needs a number of its own, from 1 up.
func (r *routes) trace(ctx context.Context, source terminal, targets []terminal, sourceNumber uint16) {
	r.labelled = map[*level2View]bool{}
	for t, cost := range r.run(ctx, source, targets) {
		if cost < unreached {
			r.traceBack(ctx, source, targets[t].locatedPlace, sourceNumber)
		}
	}
}

// traceBack adds the route from a target back to the source, or to where it meets an earlier route of that source.
// At each place it goes to the least id that a cheapest route comes from, so it does not matter where cells are cut.
func (r *routes) traceBack(ctx context.Context, source terminal, at locatedPlace, sourceNumber uint16) {
	var route segment
	for r.err == nil && r.traced[at.id].source != sourceNumber {
		var seg segment
		if view := r.skippedAround(at); view != nil {
			seg, at = r.acrossLevel2(ctx, view, at, source)
		} else {
			seg, at = r.acrossCell(nil, at, source)
		}
		if len(r.lenderAt) > 0 {
			route = append(route, seg...)
		}
		if done := r.addSegment(seg, at.id, sourceNumber); done {
			break
		}
	}
	r.borrowRanks(ctx, route)
}

// skippedAround returns the level-2 cell around a place of a route if the search skipped it, and otherwise nil.
func (r *routes) skippedAround(at locatedPlace) *level2View {
	rank, found := r.m.cells[at.cell].boundaryRank(at.id)
	if !found {
		return nil // It is a terminal.
	}
	return r.skipped(overlayNode{at.cell, rank})
}

// addSegment adds the places and edges of a segment, which leads on to the place beyond. It reports whether it came
// to the source, or to a place that the source's routes have already.
func (r *routes) addSegment(seg segment, beyond id, sourceNumber uint16) (done bool) {
	for n, place := range seg {
		earlier := r.traced[place.id]
		if earlier.source == sourceNumber {
			return true
		}
		if earlier.source == 0 {
			r.places = append(r.places, place)
		}
		if place.cost == 0 {
			r.traced[place.id] = tracing{sourceNumber, earlier.toward}
			return true
		}
		next := beyond
		if n+1 < len(seg) {
			next = seg[n+1].id
		}
		r.traced[place.id] = tracing{sourceNumber, next}
		if earlier.toward != next { // Otherwise another source's route has added this edge.
			r.edges = append(r.edges, place.edgeTo(next))
		}
	}
	return false
}

// acrossCell appends to seg the route from a place back through its cell. It also returns where the route goes on:
// a place of the next cell, or the source.
func (r *routes) acrossCell(seg segment, at locatedPlace, source terminal) (segment, locatedPlace) {
	c := r.open(at.cell)
	if c == nil {
		return nil, at
	}
	cell := r.m.cells[at.cell]
	v := c.index(at.id)

	// Search the cell from wherever a route may come into it.
	local := &r.local
	local.reset(c)
	local.aimAt(v, r.knownLabel(at), cell.costPerMetre)
	if source.cell == at.cell {
		local.offer(source.v, 0)
	}
	for k := range cell.cutEdges {
		e := &cell.cutEdges[k]
		if outside, found := r.m.follow(e); found && r.label(outside) < unreached {
			local.offer(c.index(e.to), r.label(outside))
		}
	}
	local.run()

	for !c.isHalo(v) {
		place := routePlace{id: c.ids[v], pos: c.pos[v], clearance: c.clearances[v]}
		if local.label(v) == 0 {
			return append(seg, place), source.locatedPlace
		}
		k := local.arcBack(v)
		if k < 0 { // The stored matrix promised a path that the content lacks.
			r.check(cell.explain(errMalformed))
			return nil, at
		}
		back := c.row(v)[k]
		place.cost = back.cost
		place.detour = c.edge(v, k).Detour
		place.detail = c.detail(v, k)
		seg = append(seg, place)
		v = back.to
	}
	return seg, locatedPlace{r.m.haloNode(cell, c.ids[v]).cell, c.ids[v]}
}

// knownLabel returns the label that the overlay has for a place, or unreached if it is no boundary place.
func (r *routes) knownLabel(at locatedPlace) uint64 {
	rank, found := r.m.cells[at.cell].boundaryRank(at.id)
	if !found {
		return unreached
	}
	return r.label(overlayNode{at.cell, rank})
}

// haloNode locates a halo place of a cell through a cut edge, which is faster than asking every cell.
func (m *Map) haloNode(cell *Cell, place id) overlayNode {
	k := 0
	for cell.cutEdges[k].to != place {
		k++
	}
	node, _ := m.follow(&cell.cutEdges[k])
	return node
}

// acrossLevel2 is acrossCell for a level-2 cell that the search skipped. Given the edges by which the cheapest routes
// enter, the segment depends on nothing outside, so it is cached for other queries.
func (r *routes) acrossLevel2(
	ctx context.Context, view *level2View, at locatedPlace, source terminal,
) (segment, locatedPlace) {
	entrances := r.cheapestEntrances(view, at)
	if r.usesCrossings(view) && len(entrances) > 0 && entrances[0].inside != at.id {
		return r.alongCrossing(ctx, view, at.id, entrances[0]), entrances[0].outside
	}
	if r.crossings.rank != nil && r.m.hasCrossings(view) {
		return r.acrossCellsOf(view, at, source) // Other queries take its crossings, so none would use the segment.
	}
	key := segmentKey(view.identity, r.radius, entrances, at.id)
	c, _ := load(&r.m.level2Cache, key, func() (level2Segment, error) { // The error is in r.err.
		seg, outside := r.acrossCellsOf(view, at, source)
		return level2Segment{slices.Clone(seg), outside.id}, r.err
	})
	for _, e := range entrances {
		if e.outside.id == c.from {
			return c.segment, e.outside
		}
	}
	r.check(r.m.cells[at.cell].explain(errMalformed)) // The matrices promised a path that the contents lack.
	return nil, at
}

// acrossCellsOf traces a route back through a level-2 cell, one cell after another.
func (r *routes) acrossCellsOf(view *level2View, at locatedPlace, source terminal) (segment, locatedPlace) {
	if !r.labelled[view] {
		r.labelled[view] = true
		r.labelInside(view)
	}
	var seg segment
	for r.err == nil && r.skippedAround(at) == view {
		seg, at = r.acrossCell(seg, at, source)
	}
	return seg, at
}

// entrance is a cut edge into a level-2 cell.
type entrance struct {
	outside locatedPlace
	inside  id
	edge    *cutEdge
	across  uint32 // the cost from inside to where the route leaves
}

// cheapestEntrances returns the edges by which the cheapest routes to a boundary place enter its level-2 cell.
func (r *routes) cheapestEntrances(view *level2View, at locatedPlace) (entrances []entrance) {
	costs := r.level2Matrix(view)
	if r.err != nil {
		return nil
	}
	end, _ := slices.BinarySearch(view.boundary, at.id)
	cheapest := r.label(view.boundaryNodes[end])
	for n, across := range costs.row(end) {
		if across == noPath {
			continue
		}
		inside := view.boundaryNodes[n]
		edges := r.m.cells[inside.cell].cutEdgesAt(inside.rank)
		for k := range edges {
			e := &edges[k]
			outside, found := r.m.follow(e)
			if !found || r.partition.viewOf(outside) == view || e.width < r.radius {
				continue
			}
			if r.label(outside)+uint64(e.cost)+uint64(across) == cheapest {
				entrances = append(entrances, entrance{locatedPlace{outside.cell, e.to}, view.boundary[n], e, across})
			}
		}
	}
	return entrances
}

// labelInside labels the overlay's nodes inside a level-2 cell that the search skipped, from those on its boundary.
func (r *routes) labelInside(view *level2View) {
	r.queue.Reset()
	r.goals = nil
	for _, node := range view.boundaryNodes {
		label := r.label(node)
		r.labels[r.m.number(node)] = unreached // Otherwise offer would see no improvement, and not queue it.
		r.offer(node, label, true)
	}
	r.searchWithin(view)
}
