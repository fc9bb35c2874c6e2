package cells

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// A route that starts or ends in a level-2 cell is no crossing, but on its way out it soon joins one. This file lets
// it borrow that crossing's ranked waypoints, so that only the rest needs test drives.

// leastBorrowingSpan is how many times the diagonal of a level-2 cell the trips must span on average to borrow there.
// Borrowed ranks were made for another route. Shorter trips lie mostly in such cells, and are driven worse for them.
const leastBorrowingSpan = 2.5

// lenders returns, by their boundary places, the level-2 cells with a terminal in which some trips borrow ranks.
func (r *routes) lenders(sources, targets []terminal) map[id]*level2View {
	var span float64
	for _, source := range sources {
		for _, target := range targets {
			if source.cell != noCell && target.cell != noCell {
				span += geom.Distance(source.pos, target.pos) / float64(len(sources)*len(targets))
			}
		}
	}
	byPlace := map[id]*level2View{}
	for view := range r.nearTerminals {
		if view == nil || r.crossings.rank == nil || !r.m.hasCrossings(view) {
			continue
		}
		box := r.m.reachOf(view)
		if span < leastBorrowingSpan*geom.Distance(box.Min, box.Max) {
			continue
		}
		for _, place := range view.boundary {
			byPlace[place] = view
		}
	}
	return byPlace
}

// borrowRanks marks as ranked the edges on which a route follows a crossing to the boundary of a lender.
func (r *routes) borrowRanks(ctx context.Context, route segment) {
	for n, place := range route {
		view := r.lenderAt[place.id]
		if view == nil {
			continue
		}
		for _, c := range r.crossingsFrom(ctx, view, place.id) {
			r.markAlong(route, n, c)
		}
	}
}

// crossingsFrom returns the crossings that start at a boundary place.
func (r *routes) crossingsFrom(ctx context.Context, view *level2View, start id) (crossings []way.Crossing) {
	costs := r.level2Matrix(view)
	if r.err != nil {
		return nil
	}
	from, _ := slices.BinarySearch(view.boundary, start)
	for to, cost := range costs.row(from) {
		if to == from || cost == noPath {
			continue
		}
		c, err := r.crossings.between(ctx, view, start, view.boundary[to], cost)
		if err != nil {
			r.check(err)
			return nil
		}
		if c[0].ID != start {
			c = c.Reversed()
		}
		crossings = append(crossings, c)
	}
	return crossings
}

// markAlong marks the edges of a route for as long as it passes the waypoints of a crossing, which starts at a
// position on it. Both are cheapest ways, so they then cost the same.
func (r *routes) markAlong(route segment, at int, c way.Crossing) {
	for n := 1; n < len(c); n++ {
		next := slices.IndexFunc(route, func(p routePlace) bool { return p.id == c[n].ID })
		if next < 0 {
			return
		}
		step := cmp.Compare(next, at)
		from := way.Waypoint{ID: c[n-1].ID, Saves: c[n-1].Saves}
		for at != next {
			at += step
			to := way.Waypoint{ID: route[at].id}
			if at == next {
				to.Saves = c[n].Saves
			}
			r.addRankedLeg(from, to)
			from = to
		}
	}
}
