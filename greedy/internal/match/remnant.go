package match

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// byRemnant matches a position on a pruned map, where the nearest kept place may well be behind a wall.
// It returns the kept place that has the nearest remnant, a record of where a pruned place was. It returns None
// unless that remnant is within radius metres, and clearly nearer than any place that is not on an island.
func (p position) byRemnant(radius float64) graphstore.Index {
	nearest := p.nearest(legEndMetres)
	if nearest == graphstore.None {
		return graphstore.None
	}
	toNearest := p.metresTo(nearest)
	best := closest{metres: min(radius, toNearest-way.Step)}
	margin := DefaultRadius // how much further than the nearest place the remnant's kept place may be
	if onIsland(p.s, nearest) {
		// A stray place amid pruned ground says nothing about how far off the kept places are.
		best.metres = radius
		margin = legEndMetres / 2
	}
	if best.metres <= 0 {
		return graphstore.None
	}
	// The places around are taken to have remnants about as far out as the nearest has.
	extent := graphstore.Cost(way.CoverageOf(p.s, nearest).Extent()).Metres()
	margin = max(margin, 2*max(extent, toNearest))
	for i := range p.s.Near(p.pos, toNearest+margin) {
		for pos := range way.RemnantsOf(p.s, i).From(p.s.Pos(i)) {
			if p.planar {
				pos.Z = p.pos.Z
			}
			best.offer(p.s, i, geom.Distance(pos, p.pos))
		}
	}
	return best.place
}
