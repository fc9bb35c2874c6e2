// Package geom is vector geometry that gives the same bits on every architecture.
//
// Gonum's r3 does not, because on arm64 the compiler fuses a product and a sum into
// one instruction, which rounds once instead of twice. Writing float64(a*b) forbids that.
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
	return r3.Vec{
		X: from.X + float64(t*direction.X),
		Y: from.Y + float64(t*direction.Y),
		Z: from.Z + float64(t*direction.Z),
	}
}

// Between returns the point at a share of the way from a to b.
func Between(a, b r3.Vec, share float64) r3.Vec { return Along(a, r3.Sub(b, a), share) }

// ToSegment returns the distance from p to the segment between a and b.
func ToSegment(p, a, b r3.Vec) float64 {
	// These are the squared sides of the triangle.
	toA := Squared(a, p)
	toB := Squared(b, p)
	base := Squared(a, b)
	if math.Abs(toA-toB) >= base { // an end is the closest point
		return math.Sqrt(min(toA, toB))
	}
	along := toA - toB + base // twice the dot product of p-a and b-a
	return math.Sqrt(max(0, toA-float64(along*along/(4*base))))
}

// SinCos returns the sine and cosine of an angle in degrees. It sums Taylor's series,
// because math.Sincos differs by architecture. Right angles are exact.
func SinCos(degrees float64) (sin, cos float64) {
	// The series takes what is left after whole quarter turns, which are applied last.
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
