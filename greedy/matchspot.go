package greedy

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// islandMetres is how much nearer a place on an island must be to win.
	islandMetres = 1.0

	// legEndMetres is how far from a position the nearer end of a leg that passes it may be.
	legEndMetres = 64.0
)

// spot is a position to be matched.
type spot struct {
	s      *graphstore.Snapshot
	pos    r3.Vec
	planar bool
}

func (p spot) match(radius float64) (graphstore.Index, error) {
	if !graphstore.ValidPosition(p.pos) {
		return graphstore.None, fmt.Errorf("%w: %v is not a position within %g m of the origin",
			ErrUnknownTerminal, p, float64(graphstore.MaxCoordinate))
	}
	if kept := p.byFootprint(radius); kept != graphstore.None && !onIsland(p.s, kept) {
		return kept, nil
	}
	if nearest := p.nearest(radius); nearest != graphstore.None {
		if !onIsland(p.s, nearest) {
			return nearest, nil
		}
		reach := p.metresTo(nearest) + islandMetres
		return p.choose(slices.Collect(p.s.Near(p.pos, reach)), reach), nil
	}
	if end := p.endOfPassingLeg(radius); end != graphstore.None {
		return end, nil
	}
	nearest := p.nearest(math.Inf(1))
	if nearest == graphstore.None {
		return graphstore.None, fmt.Errorf("%w: the map has no places to match %v to", ErrUnknownTerminal, p)
	}
	return graphstore.None, fmt.Errorf("%w: %v is %.1f m from the nearest place, over the limit of %g m",
		ErrUnknownTerminal, p, p.metresTo(nearest), radius)
}

func (p spot) String() string {
	if p.planar {
		return fmt.Sprintf("(%g, %g)", p.pos.X, p.pos.Y)
	}
	return fmt.Sprintf("(%g, %g, %g)", p.pos.X, p.pos.Y, p.pos.Z)
}

func (p spot) nearest(radius float64) graphstore.Index {
	if p.planar {
		return p.s.NearestInPlane(p.pos, radius)
	}
	return p.s.Nearest(p.pos, radius)
}

// offset returns the vector to a place.
func (p spot) offset(i graphstore.Index) r3.Vec {
	v := r3.Sub(p.s.Pos(i), p.pos)
	if p.planar {
		v.Z = 0
	}
	return v
}

func (p spot) metresTo(i graphstore.Index) float64 { return metresBetween(p.offset(i), r3.Vec{}) }

func metresBetween(a, b r3.Vec) float64 { return math.Sqrt(graphstore.SquaredDistance(a, b)) }

// choose returns the nearest of the places, unless it is on an island and
// another within reach metres is not.
func (p spot) choose(places []graphstore.Index, reach float64) graphstore.Index {
	nearer := func(a, b graphstore.Index) int {
		return cmp.Or(cmp.Compare(p.metresTo(a), p.metresTo(b)), cmp.Compare(p.s.ID(a), p.s.ID(b)))
	}
	nearest := slices.MinFunc(places, nearer)
	if !onIsland(p.s, nearest) {
		return nearest
	}
	slices.SortFunc(places, nearer)
	for _, i := range places {
		if p.metresTo(i) <= reach && !onIsland(p.s, i) {
			return i
		}
	}
	return nearest
}

// endOfPassingLeg returns the nearer end of the edge whose chord passes closest,
// of those whose way may come within radius metres. A way of length L between
// two places stays inside the ellipse whose distances to them add up to L.
func (p spot) endOfPassingLeg(radius float64) graphstore.Index {
	best, least := graphstore.None, math.Inf(1)
	for i := range p.s.Near(p.pos, legEndMetres) {
		for k, arc := range p.s.Arcs(i) {
			near, far := p.metresTo(i), p.metresTo(arc.To)
			if near > far {
				continue
			}
			a, b := p.offset(i), p.offset(arc.To)
			length, chord := p.s.ArcLength(i, k).Metres(), metresBetween(p.s.Pos(i), p.s.Pos(arc.To))
			bulge := float64(math.Sqrt(max(0, float64(length*length)-float64(chord*chord))) / 2)
			aside := metresToSegment(a, b)
			if aside > radius+bulge || near+far > length+float64(2*radius) {
				continue
			}
			if aside < least || aside == least && p.s.ID(i) < p.s.ID(best) {
				best, least = i, aside
			}
		}
	}
	return best
}

// metresToSegment returns the distance from the origin to the segment between a and b.
func metresToSegment(a, b r3.Vec) float64 {
	aa, bb := graphstore.SquaredDistance(a, r3.Vec{}), graphstore.SquaredDistance(b, r3.Vec{})
	ab := graphstore.SquaredDistance(a, b)
	if math.Abs(aa-bb) >= ab { // an end is the closest point
		return math.Sqrt(min(aa, bb))
	}
	along := aa - bb + ab
	return math.Sqrt(max(0, aa-float64(along*along/(4*ab))))
}
