package skeleton

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// This file keeps the places that stay as connected as they were while some edges are closed, as by a zone.

// connectRoundClosures lays the open ways that the legs lack.
func (b *builder) connectRoundClosures() {
	for _, i := range b.placesThatAre(kept) {
		b.keep(i, branch) // Even a bend of a closed leg can be asked for.
	}
	b.openOnly = true
	b.connect(0)

	// Rounding its ends could move a leg into a zone that it only passes.
	const marginMetres = 0.2
	for ends, l := range b.legs {
		l.stray += marginMetres
		l.length = uint64(graphstore.MaxCost) // so that only the stray bounds the way
		if b.closesLeg(ends, l) {
			b.keep(ends[0], anchored)
			b.keep(ends[1], anchored)
		}
	}
}

// closesLeg reports whether a leg is closed, while that matters. It may be, by a zone that its way only comes near.
func (b *builder) closesLeg(ends [2]index, l leg) bool {
	return b.openOnly && b.closes(ends, l.length, graphstore.CostOf(l.stray))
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
