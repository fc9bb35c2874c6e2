package skeleton

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// This file keeps the places that stay as connected as they were while some edges are closed, as by a zone.

// marginMetres is how far a leg keeps from a zone, or the next small move of one of its ends would close it. A way that
// cannot keep so far is the last choice, and keeps all its places there.
const marginMetres = 0.3

// connectRoundClosures lays the open ways that the legs lack.
func (b *builder) connectRoundClosures() {
	for _, i := range b.placesThatAre(kept) {
		b.keep(i, branch) // Even a bend of a closed leg can be asked for.
	}
	b.openOnly = true
	b.withMargin = true
	b.connect(0)
	b.withMargin = false
	b.connect(0)

	// Rounding a place could move one of its legs into a zone, or an edge that the mapper draws to it later.
	const edgeMetres = 2
	for ends, l := range b.legs {
		if b.closesNear(ends, l.stray+edgeMetres) {
			b.keep(ends[0], anchored)
			b.keep(ends[1], anchored)
		}
	}
}

// closesLeg reports whether a leg counts as closed, while that matters.
func (b *builder) closesLeg(ends [2]index, l leg) bool {
	switch {
	case !b.openOnly:
		return false
	case b.withMargin || l.hops() > 1:
		return b.closesNear(ends, l.stray+marginMetres)
	}
	return b.closes(ends, l.length, graphstore.CostOf(l.stray))
}

// closesArc is closesLeg for the k-th arc from a place of the map.
func (b *builder) closesArc(i index, k int) bool {
	j := b.s.Arcs(i)[k].To
	if b.withMargin {
		return b.closesNear(b.pairOf(i, j), b.strayOfEdge(i, j)+marginMetres)
	}
	return b.openOnly && b.Closed(b.s.ArcEdge(i, k), b.s.Pos(i), b.s.Pos(j))
}

// closesNear reports whether anything is closed within some metres of the line between two places.
func (b *builder) closesNear(ends [2]index, metres float64) bool {
	return b.closes(ends, uint64(graphstore.MaxCost), graphstore.CostOf(metres))
}

// mayCloseWay reports whether some way of a cost between two places may be closed.
func (b *builder) mayCloseWay(i, j index, cost uint64) bool {
	return b.Closed != nil && b.closes(b.pairOf(i, j), cost, graphstore.MaxCost)
}

// closes reports whether a leg of some length and stray between two places would be closed.
func (b *builder) closes(ends [2]index, length uint64, stray graphstore.Cost) bool {
	from, to := b.s.Pos(ends[0]), b.s.Pos(ends[1])
	e := way.LegOf(length, length, graphstore.Distance(from, to))
	e.A, e.B = b.s.ID(ends[0]), b.s.ID(ends[1])
	return b.Closed(way.SkeletonLeg{Stray: stray}.Into(e), from, to)
}
