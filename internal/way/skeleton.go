package way

import (
	"encoding/binary"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// The Way of a skeleton's leg starts with skeletonMark less its Trunk. Any other Way starts with a size of at most
	// MaxRemnantBytes.
	skeletonMark = 0x7f
	maxTrunk     = 15

	// strayGrain is the millimetres to which a stray is rounded up.
	strayGrain = 100
)

// SkeletonLeg is what a leg of a skeleton keeps in its Way. It lists no places, and says where they lay instead.
type SkeletonLeg struct {
	Stray    graphstore.Cost // the furthest that the true way lies from the straight line between the ends
	Trunk    int             // the grade of skeleton whose through routes need the leg, or 0
	OfA, OfB Remnants        // the corners of each end's Outline, if this leg carries them
	Drift    Drift           // of the end A from B; Stray includes its length
}

// Drift is how far one end of a leg has moved from the other since the leg was laid, in millimetres along each axis.
type Drift [3]int64

// Plus returns the drift after a further shift, which is in metres.
func (d Drift) Plus(shift r3.Vec) Drift {
	for axis, metres := range [...]float64{shift.X, shift.Y, shift.Z} {
		d[axis] += int64(math.Round(metres * 1000))
	}
	return d
}

// Length returns the length of the drift.
func (d Drift) Length() graphstore.Cost {
	return graphstore.Distance(r3.Vec{}, r3.Vec{X: float64(d[0]) / 1000, Y: float64(d[1]) / 1000, Z: float64(d[2]) / 1000})
}

// stored turns an edge's drift into that of its end with the lesser id, and back.
func (d Drift) stored(e graphstore.Edge) Drift {
	if e.A > e.B {
		return Drift{-d[0], -d[1], -d[2]}
	}
	return d
}

// RoundingError is the furthest that Rounded moves a position.
const RoundingError graphstore.Cost = 7

// Rounded returns a position in whole 128ths of a metre, in which it packs into a third of the bytes. Most places of a
// skeleton are stored so.
func Rounded(pos r3.Vec) r3.Vec {
	const stepsPerMetre = 128
	round := func(metres float64) float64 { return math.Round(metres*stepsPerMetre) / stepsPerMetre }
	return r3.Vec{X: round(pos.X), Y: round(pos.Y), Z: round(pos.Z)}
}

// InSkeleton reports whether an edge is a leg of a skeleton.
func InSkeleton(e graphstore.Edge) bool {
	return e.Way != "" && skeletonMark-maxTrunk <= e.Way[0] && e.Way[0] <= skeletonMark
}

// ListsPlaces reports whether an edge has a Way of the other kind, which may name the places that it passes.
func ListsPlaces(e graphstore.Edge) bool { return e.Way != "" && !InSkeleton(e) }

// SkeletonLegOf reads the Way of an edge. It returns false for any other edge than a skeleton's leg.
func SkeletonLegOf(e graphstore.Edge) (SkeletonLeg, bool) {
	if !InSkeleton(e) {
		return SkeletonLeg{}, false
	}
	trunk, rest := int(skeletonMark-e.Way[0]), e.Way[1:]
	grains, ok := cutUvarint(&rest)
	if !ok || grains > uint64(graphstore.MaxCost/strayGrain) {
		return SkeletonLeg{Stray: graphstore.MaxCost}, true
	}
	e.Way = rest
	parts := splitRemnants(e)
	l := SkeletonLeg{Stray: graphstore.Cost(grains * strayGrain), Trunk: trunk, OfA: parts.OfA, OfB: parts.OfB}
	if parts.Chain != "" {
		for axis := range l.Drift {
			l.Drift[axis], _ = cutVarint(&parts.Chain)
		}
		l.Drift = l.Drift.stored(e)
		l.Stray = min(l.Stray+l.Drift.Length(), graphstore.MaxCost)
	}
	return l, true
}

// Into returns an edge with l as its Way.
func (l SkeletonLeg) Into(e graphstore.Edge) graphstore.Edge {
	var drift []byte
	if l.Drift != (Drift{}) {
		l.Stray -= min(l.Stray, l.Drift.Length())
		for _, millimetres := range l.Drift.stored(e) {
			drift = binary.AppendVarint(drift, millimetres)
		}
	}
	grains := (uint64(l.Stray) + strayGrain - 1) / strayGrain
	e = Parts{OfA: l.OfA, OfB: l.OfB, Chain: string(drift)}.Into(e)
	e.Way = string(binary.AppendUvarint([]byte{byte(skeletonMark - l.Trunk)}, grains)) + e.Way
	return e
}

// Stray bounds the metres by which the way that an edge stands for lies beside the straight line between its ends,
// which are a chord of so many metres apart. It is 0 for a mapper's edge.
func Stray(e graphstore.Edge, chord float64) float64 {
	if !e.IsLeg() {
		return 0
	}
	bulge := Bulge(chord+e.Detour.Metres(), chord)
	if leg, ok := SkeletonLegOf(e); ok {
		return min(bulge, leg.Stray.Metres())
	}
	return bulge
}
