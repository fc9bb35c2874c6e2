package geom

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// Shape is the part of the plane within Radius metres of a polygon. With two corners the polygon is a segment, and
// with one it is a point, so a Shape can also be a disc. All its methods ignore heights.
type Shape struct {
	Corners []r3.Vec
	Radius  float64
}

// Bounds returns the box around the shape, at the height 0.
func (s Shape) Bounds() r3.Box {
	low, high := flat(s.Corners[0]), flat(s.Corners[0])
	for _, p := range s.Corners {
		low = r3.Vec{X: min(low.X, p.X), Y: min(low.Y, p.Y)}
		high = r3.Vec{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	margin := r3.Vec{X: s.Radius, Y: s.Radius}
	return r3.Box{Min: r3.Sub(low, margin), Max: r3.Add(high, margin)}
}

// side returns the n-th side of the polygon.
func (s Shape) side(n int) (from, to r3.Vec) {
	return flat(s.Corners[n]), flat(s.Corners[(n+1)%len(s.Corners)])
}

// Gap returns the metres between the shape and the segment from a to b, which is 0 if they meet.
func (s Shape) Gap(a, b r3.Vec) float64 {
	a, b = flat(a), flat(b)
	if s.encloses(a) {
		return 0
	}
	least := math.Inf(1)
	for n := range s.Corners {
		from, to := s.side(n)
		if _, meet := Crossing(a, b, from, to); meet {
			return 0
		}
		least = min(least, ToSegment(from, a, b), ToSegment(a, from, to), ToSegment(b, from, to))
	}
	return max(0, least-s.Radius)
}

// encloses reports whether a point is inside the polygon, by counting the sides that a ray from it crosses.
func (s Shape) encloses(p r3.Vec) bool {
	inside := false
	for n := range s.Corners {
		from, to := s.side(n)
		if from.Y > to.Y {
			from, to = to, from
		}
		if from.Y <= p.Y && p.Y < to.Y && cross(r3.Sub(to, from), r3.Sub(p, from)) > 0 {
			inside = !inside
		}
	}
	return inside
}

// ShareInside returns the part of the segment from a to b that is inside the polygon, from 0 to 1. It ignores Radius.
func (s Shape) ShareInside(a, b r3.Vec) float64 {
	a, b = flat(a), flat(b)
	cuts := []float64{0, 1}
	for n := range s.Corners {
		from, to := s.side(n)
		if at, meet := Crossing(a, b, from, to); meet {
			cuts = append(cuts, at)
		}
	}
	slices.Sort(cuts)
	inside := 0.0
	for n := 1; n < len(cuts); n++ {
		if s.encloses(Between(a, b, (cuts[n-1]+cuts[n])/2)) {
			inside += cuts[n] - cuts[n-1]
		}
	}
	return inside
}

// Crossing reports whether the segments ab and cd meet in the plane, and at which share of the way from a to b.
// Parallel segments count as not meeting.
func Crossing(a, b, c, d r3.Vec) (share float64, meet bool) {
	ab := r3.Sub(b, a)
	cd := r3.Sub(d, c)
	ac := r3.Sub(c, a)
	determinant := cross(ab, cd)
	if determinant == 0 {
		return 0, false
	}
	share = cross(ac, cd) / determinant
	other := cross(ac, ab) / determinant
	return share, 0 <= share && share <= 1 && 0 <= other && other <= 1
}

// CheckPolygon returns an error unless the corners enclose some area with sides that do not cross. A corner may
// repeat the one before it, as the last does the first in a GeoJSON ring.
func CheckPolygon(corners []r3.Vec) error {
	ring := slices.Compact(slices.Clone(corners))
	if last := len(ring) - 1; last > 0 && ring[last] == ring[0] {
		ring = ring[:last]
	}
	if len(ring) < 3 {
		return fmt.Errorf("it has %d different corners, and needs 3 or more", len(ring))
	}
	s := Shape{Corners: ring}
	twiceTheArea := 0.0
	for n := range ring {
		a, b := s.side(n)
		twiceTheArea += cross(r3.Sub(a, ring[0]), r3.Sub(b, ring[0]))
		for m := n + 2; m < len(ring); m++ {
			c, d := s.side(m)
			neighbours := n == 0 && m == len(ring)-1
			if _, meet := Crossing(a, b, c, d); meet && !neighbours {
				return fmt.Errorf("its sides from (%g, %g) and from (%g, %g) cross; list the corners in order",
					a.X, a.Y, c.X, c.Y)
			}
		}
	}
	const leastArea = 1e-6 // square metres
	if math.Abs(twiceTheArea) < 2*leastArea {
		return errors.New("its corners lie on one line")
	}
	return nil
}

// Overlap reports whether two boxes meet in the plane.
func Overlap(a, b r3.Box) bool {
	return a.Min.X <= b.Max.X && b.Min.X <= a.Max.X && a.Min.Y <= b.Max.Y && b.Min.Y <= a.Max.Y
}

func flat(p r3.Vec) r3.Vec { return r3.Vec{X: p.X, Y: p.Y} }

// cross returns the z of the cross product, which is positive if b points to the left of a.
func cross(a, b r3.Vec) float64 { return float64(a.X*b.Y) - float64(a.Y*b.X) }
