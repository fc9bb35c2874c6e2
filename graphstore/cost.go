package graphstore

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// Cost is millimetres at the robot's usual pace. A length is the cost of a way
// about which nothing has been learned. Integers make sums exact, and so equal
// on every architecture.
type Cost uint32

// MaxCost is where the cost of one edge saturates: about 1,074 km.
const MaxCost Cost = 1 << 30

// CostOf rounds metres up to a Cost, so that a way never costs less than the
// straight line between its ends.
func CostOf(metres float64) Cost {
	const roundingNoise = 1e-6
	mm := math.Ceil(float64(metres*1000) - roundingNoise)
	if !(mm > 0) {
		return 0
	}
	return Cost(min(mm, float64(MaxCost)))
}

// Metres returns the cost in metres.
func (c Cost) Metres() float64 { return float64(c) / 1000 }

// Distance returns the length of the straight line from a to b.
func Distance(a, b r3.Vec) Cost { return CostOf(geom.Distance(a, b)) }

// SquaredDistance returns |a-b|² with the same bits on every architecture, which r3.Norm2 does not.
func SquaredDistance(a, b r3.Vec) float64 { return geom.Squared(a, b) }

// Factor says how long a part of the map takes to cross, in thousandths of the
// time that the robot's usual pace would take.
type Factor uint16

// Usual is the factor of whatever has not been learned.
const Usual Factor = 1000

// Scale returns the cost of a length under f: at least 1, at most MaxCost.
func (f Factor) Scale(length Cost) Cost {
	scaled := (uint64(length)*uint64(f) + uint64(Usual) - 1) / uint64(Usual)
	return Cost(max(1, min(scaled, uint64(MaxCost))))
}

// CostOver returns what the edge costs if its ends are a straight distance apart: its stated Cost if it has one, and
// otherwise that distance plus its Detour, scaled by its Factor. The Factor must be set, as in a snapshot's edges.
func (e Edge) CostOver(distance Cost) Cost {
	if e.Cost != 0 {
		return e.Cost
	}
	return e.Factor.Scale(edgeLength(distance, e.Detour))
}

// edgeLength returns the length of an edge with a detour: at least 1, at most MaxCost.
func edgeLength(distance, detour Cost) Cost { return max(1, min(distance+detour, MaxCost)) }

// Clearance is the radius of known free space in millimetres, or 0 if unknown.
type Clearance uint16

// ClearanceOf rounds metres to a Clearance, which saturates at 65 m.
func ClearanceOf(metres float64) Clearance {
	if !(metres > 0) {
		return 0
	}
	return Clearance(min(math.Round(metres*1000), math.MaxUint16))
}

// Metres returns the clearance in metres.
func (c Clearance) Metres() float64 { return float64(c) / 1000 }
