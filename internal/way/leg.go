package way

import (
	"cmp"
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Boundless is the width of an edge of which no clearance is known.
const Boundless = graphstore.Clearance(math.MaxUint16)

// Width returns the radius of the widest robot that may take an edge: the least of the known clearances of the edge
// and of its two ends.
func Width(edge, a, b graphstore.Clearance) graphstore.Clearance {
	return min(cmp.Or(edge, Boundless), cmp.Or(a, Boundless), cmp.Or(b, Boundless))
}

// ArcWidth returns the Width of a snapshot's k-th arc from i.
func ArcWidth(s *graphstore.Snapshot, i graphstore.Index, k int) graphstore.Clearance {
	to := s.Arcs(i)[k].To
	return Width(s.ArcEdge(i, k).Clearance, s.At(i).Clearance, s.At(to).Clearance)
}

// LegOf returns an edge without ends that has the length of a way and no less than its cost, once its ends are a
// chord apart. All three are in millimetres.
func LegOf(cost, length uint64, chord graphstore.Cost) graphstore.Edge {
	const usual, mostFactor = uint64(graphstore.Usual), math.MaxUint16
	divideUp := func(a, b uint64) uint64 { return (a + b - 1) / b }
	factor := min(max(divideUp(cost*usual, max(length, 1)), 1), mostFactor)
	if factor == mostFactor {
		length = divideUp(cost*usual, mostFactor) // The way is dearer than a factor can say.
	}
	detour := min(length-min(length, uint64(chord)), uint64(graphstore.MaxCost))
	return graphstore.Edge{Detour: graphstore.Cost(detour), Factor: graphstore.Factor(factor)}
}
