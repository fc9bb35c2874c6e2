package way

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// OutlineMetres is the furthest that a corner of an outline lies from its place.
const OutlineMetres = 9.0

// Outline is a convex polygon around the pruned places that one place of a skeleton stands for. They were all in one
// room, so it tells which side of a wall a position is on. Its corners run counter-clockwise.
type Outline []r3.Vec

// compass holds eight directions, counter-clockwise.
var compass = [...]r3.Vec{{X: 1}, {X: 1, Y: 1}, {Y: 1}, {X: -1, Y: 1}, {X: -1}, {X: -1, Y: -1}, {Y: -1}, {X: 1, Y: -1}}

// OutlineAround returns the outline of some points, of which there must be at least one. Its corners are the furthest
// points in eight directions, less those that add little.
func OutlineAround(points []r3.Vec) Outline {
	const flatMetres = 0.25 // a corner this close to the line between its neighbours is left out
	var o Outline
	for _, direction := range compass {
		furthest := points[0]
		for _, p := range points {
			if geom.Dot(direction, p) > geom.Dot(direction, furthest) {
				furthest = p
			}
		}
		if !slices.Contains(o, furthest) {
			o = append(o, furthest)
		}
	}
	for n := len(o) - 1; n >= 0 && len(o) > 2; n-- {
		before := o[(n+len(o)-1)%len(o)]
		if geom.ToSegment(o[n], before, o.after(n)) < flatMetres {
			o = slices.Delete(o, n, n+1)
		}
	}
	return o
}

// OutlineOf returns the outline of a place, from whichever of its legs carries it, or nil.
func OutlineOf(s *graphstore.Snapshot, place graphstore.Index) Outline {
	for k := range s.Arcs(place) {
		if leg, _ := SkeletonLegOf(s.ArcEdge(place, k)); leg.OfA != "" {
			return slices.Collect(leg.OfA.From(s.Pos(place)))
		}
	}
	return nil
}

// Pack returns the corners as a leg carries them, for a place at origin.
func (o Outline) Pack(origin r3.Vec) (corners Remnants) {
	for _, corner := range o {
		corners = corners.With(origin, corner)
	}
	return corners
}

func (o Outline) after(n int) r3.Vec { return o[(n+1)%len(o)] }

// MetresTo returns the distance in the plane from the outline to a position, which is 0 inside it.
func (o Outline) MetresTo(pos r3.Vec) float64 {
	pos.Z = 0
	inside := len(o) > 2
	nearest := math.Inf(1)
	for n, a := range o {
		b := o.after(n)
		a.Z, b.Z = 0, 0
		inside = inside && cross(r3.Sub(b, a), r3.Sub(pos, a)) >= 0
		nearest = min(nearest, geom.ToSegment(pos, a, b))
	}
	if inside {
		return 0
	}
	return nearest
}

// Area returns the square metres inside the outline.
func (o Outline) Area() float64 {
	twice := 0.0
	for n, a := range o {
		twice += cross(r3.Sub(a, o[0]), r3.Sub(o.after(n), o[0]))
	}
	return twice / 2
}

// cross is positive if b points to the left of a.
func cross(a, b r3.Vec) float64 { return float64(a.X*b.Y) - float64(a.Y*b.X) }
