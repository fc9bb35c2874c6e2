package match

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// islandMetres is how much nearer a place on an island must be to win.
	islandMetres = 1.0

	// legEndMetres is how far from a position the nearer end of a leg that passes it may be.
	legEndMetres = 64.0
)

// position is a point that is to be matched to a place of a map.
type position struct {
	s      *graphstore.Snapshot
	pos    r3.Vec
	planar bool // pos has no height
	letter byte // in the ids of the places that it may stand for; 0 means any
}

// onOtherLayer reports whether a place belongs to another layer of places than the one asked for.
func (p position) onOtherLayer(i graphstore.Index) bool {
	return p.letter != 0 && p.s.ID(i).Letter() != p.letter
}

// near returns the places that Snapshot.Near finds on the layer asked for.
func (p position) near(radius float64) []graphstore.Index {
	places := slices.Collect(p.s.Near(p.pos, radius))
	return slices.DeleteFunc(places, p.onOtherLayer)
}

// Position returns the place that a position stands for. A planar position has no height.
func Position(s *graphstore.Snapshot, pos r3.Vec, planar bool, radius float64, letter byte) (graphstore.Index, error) {
	return position{s, pos, planar, letter}.match(radius)
}

func (p position) match(radius float64) (graphstore.Index, error) {
	if !graphstore.ValidPosition(p.pos) {
		return graphstore.None, fmt.Errorf("%w: %v is not a position within %g m of the origin",
			ErrUnknown, p, float64(graphstore.MaxCoordinate))
	}
	if kept := p.onPrunedGround(radius); kept != graphstore.None {
		return kept, nil
	}
	if nearest := p.nearest(radius); nearest != graphstore.None {
		return p.correct(nearest), nil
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

// onPrunedGround returns the kept place that stands for the pruned ground at the position, or None.
func (p position) onPrunedGround(radius float64) graphstore.Index {
	if !p.s.HasWays() {
		return graphstore.None
	}
	if kept := p.byOutline(radius); kept != graphstore.None {
		return kept
	}
	if kept := p.byRemnant(radius); kept != graphstore.None && !onIsland(p.s, kept) {
		return kept
	}
	return graphstore.None
}

// correct returns a better place for the position than the nearest, if there is one, and otherwise the nearest.
func (p position) correct(nearest graphstore.Index) graphstore.Index {
	if end := p.endOfLane(nearest); end != graphstore.None {
		return end
	}
	if onFloorPlan(p.s, nearest) {
		return p.inSight(nearest)
	}
	if !onIsland(p.s, nearest) {
		return nearest
	}
	reach := p.metresTo(nearest) + islandMetres
	return p.choose(p.near(reach), reach)
}

func (p position) String() string {
	if p.planar {
		return fmt.Sprintf("(%g, %g)", p.pos.X, p.pos.Y)
	}
	return fmt.Sprintf("(%g, %g, %g)", p.pos.X, p.pos.Y, p.pos.Z)
}

// nearest returns the nearest place within radius metres, or None.
func (p position) nearest(radius float64) graphstore.Index {
	if p.letter != 0 {
		within := slices.DeleteFunc(p.near(radius), func(i graphstore.Index) bool { return p.metresTo(i) > radius })
		if len(within) == 0 {
			return graphstore.None
		}
		return slices.MinFunc(within, p.nearer)
	}
	if p.planar {
		return p.s.NearestInPlane(p.pos, radius)
	}
	return p.s.Nearest(p.pos, radius)
}

// offset returns the vector from the position to a place.
func (p position) offset(i graphstore.Index) r3.Vec {
	v := r3.Sub(p.s.Pos(i), p.pos)
	if p.planar {
		v.Z = 0
	}
	return v
}

func (p position) metresTo(i graphstore.Index) float64 { return geom.Distance(p.offset(i), r3.Vec{}) }

// nearer orders places by their distance from the position, and then by id.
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

// closest keeps, of the places offered, the one with the least distance. Of equals it keeps the least id.
type closest struct {
	place  graphstore.Index // None until one is offered within metres
	metres float64
}

func (c *closest) offer(s *graphstore.Snapshot, place graphstore.Index, metres float64) {
	if metres < c.metres || metres == c.metres && s.ID(place) < s.ID(c.place) {
		*c = closest{place, metres}
	}
}
