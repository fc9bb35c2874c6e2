// Package geom is the geometry that gives the same bits on every architecture,
// which gonum's r3 does not: float64(a*b) keeps a product from being fused into a sum.
package geom

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Dot returns the dot product.
func Dot(a, b r3.Vec) float64 { return float64(a.X*b.X) + float64(a.Y*b.Y) + float64(a.Z*b.Z) }

// Squared returns |a-b|².
func Squared(a, b r3.Vec) float64 {
	x, y, z := a.X-b.X, a.Y-b.Y, a.Z-b.Z
	return float64(x*x) + float64(y*y) + float64(z*z)
}

// PlanarSquared is Squared without the heights.
func PlanarSquared(a, b r3.Vec) float64 { return Squared(r3.Vec{X: a.X, Y: a.Y, Z: b.Z}, b) }

// Distance returns |a-b|.
func Distance(a, b r3.Vec) float64 { return math.Sqrt(Squared(a, b)) }

// PlanarDistance is Distance without the heights.
func PlanarDistance(a, b r3.Vec) float64 { return math.Sqrt(PlanarSquared(a, b)) }

// Along returns from + t·direction.
func Along(from, direction r3.Vec, t float64) r3.Vec {
	return r3.Vec{X: from.X + float64(t*direction.X), Y: from.Y + float64(t*direction.Y), Z: from.Z + float64(t*direction.Z)}
}

// Between returns the point at a share of the way from a to b.
func Between(a, b r3.Vec, share float64) r3.Vec { return Along(a, r3.Sub(b, a), share) }

// ToSegment returns the distance from p to the segment between a and b.
func ToSegment(p, a, b r3.Vec) float64 {
	aa, bb, ab := Squared(a, p), Squared(b, p), Squared(a, b)
	if math.Abs(aa-bb) >= ab { // an end is the closest point
		return math.Sqrt(min(aa, bb))
	}
	along := aa - bb + ab
	return math.Sqrt(max(0, aa-float64(along*along/(4*ab))))
}

// SinCos takes degrees. It sums Taylor's series, because math.Sincos differs by architecture.
// Right angles are exact.
func SinCos(degrees float64) (sin, cos float64) {
	quarters := math.Round(degrees / 90)
	x := (degrees - float64(90*quarters)) * math.Pi / 180
	sin, cos = 1, 1
	for n := 18.0; n > 0; n -= 2 {
		sin = 1 - float64(sin*x*x/(n*(n+1)))
		cos = 1 - float64(cos*x*x/(n*(n-1)))
	}
	sin *= x
	for range int(quarters) & 3 {
		sin, cos = cos, -sin
	}
	return sin, cos
}
