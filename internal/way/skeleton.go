package way

import (
	"encoding/binary"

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
	return SkeletonLeg{Stray: graphstore.Cost(grains * strayGrain), Trunk: trunk, OfA: parts.OfA, OfB: parts.OfB}, true
}

// Into returns an edge with l as its Way.
func (l SkeletonLeg) Into(e graphstore.Edge) graphstore.Edge {
	grains := (uint64(l.Stray) + strayGrain - 1) / strayGrain
	e = Parts{OfA: l.OfA, OfB: l.OfB}.Into(e)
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
