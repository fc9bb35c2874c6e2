package match

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/spanner"
)

// sightMetres is how far from a position a place may be for the map to show that it is in sight.
const sightMetres = 3.0

// onFloorPlan reports whether the map around a place is flat and has clearances,
// as one from an occupancy grid does. Its discs then say where walls are not.
func onFloorPlan(s *graphstore.Snapshot, place graphstore.Index) bool {
	for k, arc := range s.Arcs(place) {
		if s.Pos(arc.To).Z != s.Pos(place).Z || s.ArcEdge(place, k).IsLeg() {
			return false
		}
	}
	return s.At(place).Clearance > 0
}

// levelWith returns the places around the position that are level with one, the nearest first.
func (p position) levelWith(place graphstore.Index) []graphstore.Index {
	places := p.near(max(sightMetres, p.across(place)+0.01))
	places = slices.DeleteFunc(places, func(i graphstore.Index) bool { return p.s.Pos(i).Z != p.s.Pos(place).Z })
	slices.SortFunc(places, func(a, b graphstore.Index) int {
		return cmp.Or(cmp.Compare(p.across(a), p.across(b)), cmp.Compare(p.s.ID(a), p.s.ID(b)))
	})
	return places
}

func (p position) across(i graphstore.Index) float64 { return geom.PlanarDistance(p.pos, p.s.Pos(i)) }

// gap returns the metres from the position to a place's free disc, which is negative inside it.
func (p position) gap(i graphstore.Index) float64 { return p.across(i) - p.s.At(i).Clearance.Metres() }

// inSight returns the nearest place whose free disc holds the position, or else
// the one whose disc is nearest. A place behind a wall is neither, so long as
// the position's own free disc overlaps that of any place.
func (p position) inSight(nearest graphstore.Index) graphstore.Index {
	const crannyMetres = 0.15 // an island's place must be this much nearer, since the robot may not get there
	best, least := nearest, math.Inf(1)
	for _, i := range p.levelWith(nearest) {
		gap := max(0, p.gap(i))
		if gap < least && gap > 0 && onIsland(p.s, i) {
			gap += crannyMetres
		}
		if gap < least {
			best, least = i, gap
		}
	}
	return best
}

// choices returns the place that a position was matched to, and those of its
// neighbours that the position sees too, as far as the map shows free space.
func (p position) choices(matched graphstore.Index) []graphstore.Index {
	const most, furthestMetres, stepMetres, marginMetres = 8, 2.5, 0.15, 0.05
	choices := []graphstore.Index{matched}
	if matched == graphstore.None {
		return choices
	}
	const onEdgeMetres, clearOfEndMetres = 0.3, 1
	for k, arc := range p.s.Arcs(matched) { // on a long edge, either end will do
		aside := geom.ToSegment(r3.Vec{X: p.pos.X, Y: p.pos.Y, Z: p.s.Pos(matched).Z}, p.s.Pos(matched), p.s.Pos(arc.To))
		if p.across(matched) > clearOfEndMetres && aside < onEdgeMetres && !p.s.ArcEdge(matched, k).IsLeg() {
			choices = append(choices, arc.To)
		}
	}
	if !onFloorPlan(p.s, matched) {
		return choices
	}
	around, pos := p.levelWith(matched), r3.Vec{X: p.pos.X, Y: p.pos.Y, Z: p.s.Pos(matched).Z}
	type capsule struct {
		a, b   r3.Vec
		radius float64
	}
	var free []capsule
	for _, i := range around {
		free = append(free, capsule{p.s.Pos(i), p.s.Pos(i), p.s.At(i).Clearance.Metres()})
	}
	for _, i := range around[:min(len(around), most/2)] {
		for k, arc := range p.s.Arcs(i) {
			free = append(free, capsule{p.s.Pos(i), p.s.Pos(arc.To), p.s.ArcEdge(i, k).Clearance.Metres()})
		}
	}
	for _, i := range around {
		_, open := p.s.ArcTo(matched, i)
		// The first step is free: the robot stands there, and reaches the matched place's disc.
		for at := max(0, p.gap(matched)) + stepMetres; open && at < p.gap(i); at += stepMetres {
			point := geom.Between(pos, p.s.Pos(i), at/p.across(i))
			open = slices.ContainsFunc(free, func(c capsule) bool { return geom.ToSegment(point, c.a, c.b)+marginMetres <= c.radius })
		}
		if open && p.across(i) <= furthestMetres && len(choices) < most {
			choices = append(choices, i)
		}
	}
	return choices
}

// End is a terminal of a trip and the place that it was matched to.
type End struct {
	Place      graphstore.Index
	Pos        r3.Vec
	IsPosition bool
}

// Shorten moves each position among ends to the place in its sight from which
// the ways to some of the others are shortest, the step to that place included.
// It takes a search for each of the first few others.
func Shorten(ctx context.Context, search *spanner.Search, s *graphstore.Snapshot, ends, others []End) error {
	const mostOthers, leastGain = 3, 100 // millimetres for each way
	choices, totals := make([][]graphstore.Index, len(ends)), make([][]int64, len(ends))
	var all []graphstore.Index
	for n, end := range ends {
		if !end.IsPosition {
			continue
		}
		if places := (position{s: s, pos: end.Pos}).choices(end.Place); len(places) > 1 {
			choices[n], totals[n], all = places, make([]int64, len(places)), append(all, places...)
		}
	}
	if all == nil || len(others) > mostOthers { // ways in many directions agree on nothing better
		return nil
	}
	for _, other := range others {
		if other.Place == graphstore.None {
			continue
		}
		if err := search.Run(ctx, s, spanner.Scope{Sources: []graphstore.Index{other.Place}, Targets: all}); err != nil {
			return err
		}
		for n, places := range choices {
			for k, i := range places {
				if cost, reached := search.Cost(i); reached { // all are, or none: edges join them
					totals[n][k] += int64(cost) + int64(graphstore.CostOf(geom.PlanarDistance(ends[n].Pos, s.Pos(i)))) + int64(min(k, 1)*leastGain)
				}
			}
		}
	}
	for n, sums := range totals {
		if sums != nil {
			ends[n].Place = choices[n][slices.Index(sums, slices.Min(sums))]
		}
	}
	return nil
}
