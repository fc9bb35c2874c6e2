package match

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	// islandMetres is how much nearer a place on an island must be to win.
	islandMetres = 1.0

	// legEndMetres is how far from a position the nearer end of a leg that passes it may be.
	legEndMetres = 64.0
)

// position is one that is to be matched.
type position struct {
	s      *graphstore.Snapshot
	pos    r3.Vec
	planar bool
	letter byte // of the places that it may stand for; 0 means any
}

func (p position) foreign(i graphstore.Index) bool {
	return p.letter != 0 && p.s.ID(i).Letter() != p.letter
}

func (p position) near(radius float64) []graphstore.Index {
	return slices.DeleteFunc(slices.Collect(p.s.Near(p.pos, radius)), p.foreign)
}

// Position returns the place for a position, which if planar has no height.
func Position(s *graphstore.Snapshot, pos r3.Vec, planar bool, radius float64, letter byte) (graphstore.Index, error) {
	return position{s, pos, planar, letter}.match(radius)
}

func (p position) match(radius float64) (graphstore.Index, error) {
	if !graphstore.ValidPosition(p.pos) {
		return graphstore.None, fmt.Errorf("%w: %v is not a position within %g m of the origin",
			ErrUnknown, p, float64(graphstore.MaxCoordinate))
	}
	if kept := p.byRemnant(radius); kept != graphstore.None && !onIsland(p.s, kept) {
		return kept, nil
	}
	if nearest := p.nearest(radius); nearest != graphstore.None {
		if end := p.endOfLane(nearest); end != graphstore.None {
			return end, nil
		}
		if onFloorPlan(p.s, nearest) {
			return p.inSight(nearest), nil
		}
		if !onIsland(p.s, nearest) {
			return nearest, nil
		}
		reach := p.metresTo(nearest) + islandMetres
		return p.choose(p.near(reach), reach), nil
	}
	if end := p.endOfPassingLeg(radius); end != graphstore.None {
		return end, nil
	}
	nearest := p.nearest(math.Inf(1))
	if nearest == graphstore.None {
		return graphstore.None, fmt.Errorf("%w: the map has no places to match %v to", ErrUnknown, p)
	}
	return graphstore.None, fmt.Errorf("%w: %v is %.1f m from the nearest place, over the limit of %g m",
		ErrUnknown, p, p.metresTo(nearest), radius)
}

func (p position) String() string {
	if p.planar {
		return fmt.Sprintf("(%g, %g)", p.pos.X, p.pos.Y)
	}
	return fmt.Sprintf("(%g, %g, %g)", p.pos.X, p.pos.Y, p.pos.Z)
}

func (p position) nearest(radius float64) graphstore.Index {
	if p.letter != 0 {
		if near := slices.DeleteFunc(p.near(radius), func(i graphstore.Index) bool { return p.metresTo(i) > radius }); len(near) > 0 {
			return slices.MinFunc(near, p.nearer)
		}
		return graphstore.None
	}
	if p.planar {
		return p.s.NearestInPlane(p.pos, radius)
	}
	return p.s.Nearest(p.pos, radius)
}

// offset returns the vector to a place.
func (p position) offset(i graphstore.Index) r3.Vec {
	v := r3.Sub(p.s.Pos(i), p.pos)
	if p.planar {
		v.Z = 0
	}
	return v
}

func (p position) metresTo(i graphstore.Index) float64 { return geom.Distance(p.offset(i), r3.Vec{}) }

func (p position) nearer(a, b graphstore.Index) int {
	return cmp.Or(cmp.Compare(p.metresTo(a), p.metresTo(b)), cmp.Compare(p.s.ID(a), p.s.ID(b)))
}

// choose returns the nearest of the places, unless it is on an island and
// another within reach metres is not.
func (p position) choose(places []graphstore.Index, reach float64) graphstore.Index {
	nearest := slices.MinFunc(places, p.nearer)
	if !onIsland(p.s, nearest) {
		return nearest
	}
	slices.SortFunc(places, p.nearer)
	for _, i := range places {
		if p.metresTo(i) <= reach && !onIsland(p.s, i) {
			return i
		}
	}
	return nearest
}

// endOfLane returns the nearer end of a long straight edge that the position
// lies on, if the nearest place and all its own edges are clearly further. Such
// a place may be in another aisle.
func (p position) endOfLane(nearest graphstore.Index) graphstore.Index {
	const clearlyMetres, longMetres = 0.3, 2
	best, least := graphstore.None, p.metresTo(nearest)
	for _, arc := range p.s.Arcs(nearest) {
		least = min(least, geom.ToSegment(r3.Vec{}, p.offset(nearest), p.offset(arc.To)))
	}
	if least -= clearlyMetres; least <= 0 || p.metresTo(nearest) <= p.s.At(nearest).Clearance.Metres() {
		return graphstore.None
	}
	for i := range p.s.Near(p.pos, legEndMetres) {
		for k, arc := range p.s.Arcs(i) {
			if p.s.ArcLength(i, k).Metres() < longMetres || p.metresTo(i) > p.metresTo(arc.To) || p.foreign(i) || p.s.ArcEdge(i, k).IsLeg() {
				continue
			}
			if aside := geom.ToSegment(r3.Vec{}, p.offset(i), p.offset(arc.To)); aside < least || aside == least && p.s.ID(i) < p.s.ID(best) {
				best, least = i, aside
			}
		}
	}
	return best
}

// endOfPassingLeg returns the nearer end of the edge whose chord passes closest,
// of those whose way may come within radius metres. A way of length L between
// two places stays inside the ellipse whose distances to them add up to L.
func (p position) endOfPassingLeg(radius float64) graphstore.Index {
	best, least := graphstore.None, math.Inf(1)
	for i := range p.s.Near(p.pos, legEndMetres) {
		for k, arc := range p.s.Arcs(i) {
			near, far := p.metresTo(i), p.metresTo(arc.To)
			if near > far || p.foreign(i) {
				continue
			}
			a, b := p.offset(i), p.offset(arc.To)
			length, chord := p.s.ArcLength(i, k).Metres(), geom.Distance(p.s.Pos(i), p.s.Pos(arc.To))
			bulge := float64(math.Sqrt(max(0, float64(length*length)-float64(chord*chord))) / 2)
			aside := geom.ToSegment(r3.Vec{}, a, b)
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

// byRemnant returns the kept place whose remnant is nearest to the position, if
// that is within radius metres and clearly nearer than any place but a speck,
// or else None. The nearest kept place itself may well be behind a wall.
func (p position) byRemnant(radius float64) graphstore.Index {
	nearest := p.nearest(legEndMetres)
	if nearest == graphstore.None {
		return graphstore.None
	}
	best, least, slack := graphstore.None, min(radius, p.metresTo(nearest)-way.Step), DefaultRadius
	if onIsland(p.s, nearest) { // as is a stray place amid forgotten ones, whose owners may be far off
		least, slack = radius, legEndMetres/2
	}
	if least <= 0 {
		return graphstore.None
	}
	// Places nearby are taken to stand for about as much as the nearest does.
	extent := max(graphstore.Cost(way.StandingOf(p.s, nearest).Extent()).Metres(), p.metresTo(nearest))
	for i := range p.s.Near(p.pos, p.metresTo(nearest)+max(slack, 2*extent)) {
		for pos := range way.RemnantsOf(p.s, i).From(p.s.Pos(i)) {
			if p.planar {
				pos.Z = p.pos.Z
			}
			if metres := geom.Distance(pos, p.pos); metres < least || metres == least && p.s.ID(i) < p.s.ID(best) {
				best, least = i, metres
			}
		}
	}
	return best
}
