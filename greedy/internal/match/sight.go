package match

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// sightMetres is how far from a position a place may be for the map to show that it is in sight.
const sightMetres = 3.0

// onFloorPlan reports whether the map around a place is flat and has clearances, as one made from an occupancy grid
// does. Each place then has a free disc, with its clearance as the radius, in which there is no wall.
func onFloorPlan(s *graphstore.Snapshot, place graphstore.Index) bool {
	for k, arc := range s.Arcs(place) {
		if s.Pos(arc.To).Z != s.Pos(place).Z || s.ArcEdge(place, k).IsLeg() {
			return false
		}
	}
	return s.At(place).Clearance > 0
}

// levelWith returns the places around the position that are at the same height as one place, the nearest first.
func (p position) levelWith(place graphstore.Index) []graphstore.Index {
	const roundingMetres = 0.01 // so that the place itself is always among them
	places := p.near(max(sightMetres, p.planarMetresTo(place)+roundingMetres))
	places = slices.DeleteFunc(places, func(i graphstore.Index) bool { return p.s.Pos(i).Z != p.s.Pos(place).Z })
	slices.SortFunc(places, func(a, b graphstore.Index) int {
		return cmp.Or(cmp.Compare(p.planarMetresTo(a), p.planarMetresTo(b)), cmp.Compare(p.s.ID(a), p.s.ID(b)))
	})
	return places
}

// planarMetresTo returns the distance from the position to a place, ignoring height.
func (p position) planarMetresTo(i graphstore.Index) float64 {
	return geom.PlanarDistance(p.pos, p.s.Pos(i))
}

// gap returns the metres from the position to a place's free disc, which is negative inside it.
func (p position) gap(i graphstore.Index) float64 {
	return p.planarMetresTo(i) - p.s.At(i).Clearance.Metres()
}

// inSight returns the nearest place whose free disc holds the position, or else
// the one whose disc is nearest. A place behind a wall is neither, so long as
// the position's own free disc overlaps that of any place.
func (p position) inSight(nearest graphstore.Index) graphstore.Index {
	const islandPenaltyMetres = 0.15 // since the robot may not be able to get to an island
	best, least := nearest, math.Inf(1)
	for _, i := range p.levelWith(nearest) {
		gap := max(0, p.gap(i))
		if gap < least && gap > 0 && onIsland(p.s, i) {
			gap += islandPenaltyMetres
		}
		if gap < least {
			best, least = i, gap
		}
	}
	return best
}

// capsule is the ground within a radius of a line segment.
type capsule struct {
	a, b   r3.Vec
	radius float64
}

// freeSpace returns ground that is known to be free: around each of the places, and along the edges of the first few.
func freeSpace(s *graphstore.Snapshot, places []graphstore.Index) (free []capsule) {
	const withEdges = 4
	for _, i := range places {
		free = append(free, capsule{s.Pos(i), s.Pos(i), s.At(i).Clearance.Metres()})
	}
	for _, i := range places[:min(len(places), withEdges)] {
		for k, arc := range s.Arcs(i) {
			free = append(free, capsule{s.Pos(i), s.Pos(arc.To), s.ArcEdge(i, k).Clearance.Metres()})
		}
	}
	return free
}

// sees reports whether the line from the position to a place's free disc stays in free space.
// The line is not checked for as far as the matched place's disc is away, since the robot must cross that much anyway.
func (p position) sees(place, matched graphstore.Index, free []capsule) bool {
	const stepMetres, marginMetres = 0.15, 0.05
	start := max(0, p.gap(matched)) + stepMetres
	for along := start; along < p.gap(place); along += stepMetres {
		point := geom.Between(p.pos, p.s.Pos(place), along/p.planarMetresTo(place))
		holdsPoint := func(c capsule) bool { return geom.ToSegment(point, c.a, c.b)+marginMetres <= c.radius }
		if !slices.ContainsFunc(free, holdsPoint) {
			return false
		}
	}
	return true
}
