package match

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// metresToEdge returns the distance from the position to the straight line between two places.
func (p position) metresToEdge(a, b graphstore.Index) float64 {
	return geom.ToSegment(r3.Vec{}, p.offset(a), p.offset(b))
}

// endOfLane returns the nearer end of a lane, a long straight edge, that the position lies on. It returns None unless
// the nearest place and all its edges are clearly further away, in which case that place may be in another aisle.
func (p position) endOfLane(nearest graphstore.Index) graphstore.Index {
	const (
		clearlyMetres = 0.3
		laneMetres    = 2 // the least length of a lane
	)
	toNearest := p.metresTo(nearest)
	for _, arc := range p.s.Arcs(nearest) {
		toNearest = min(toNearest, p.metresToEdge(nearest, arc.To))
	}
	best := closest{metres: toNearest - clearlyMetres}
	if best.metres <= 0 {
		return graphstore.None
	}
	if p.metresTo(nearest) <= p.s.At(nearest).Clearance.Metres() {
		return graphstore.None // no wall can lie between them
	}
	for i := range p.s.Near(p.pos, legEndMetres) {
		for k, arc := range p.s.Arcs(i) {
			if p.s.ArcLength(i, k).Metres() < laneMetres || p.metresTo(i) > p.metresTo(arc.To) {
				continue
			}
			if p.onOtherLayer(i) || p.s.ArcEdge(i, k).IsLeg() {
				continue
			}
			best.offer(p.s, i, p.metresToEdge(i, arc.To))
		}
	}
	return best.place
}

// endOfPassingLeg matches a position that is far from every place, as on a pruned map. Of the edges whose way on the
// ground may come within radius metres, it takes the one whose straight line passes closest, and returns its nearer
// end. It returns None if there is no such edge.
func (p position) endOfPassingLeg(radius float64) graphstore.Index {
	best := closest{metres: math.Inf(1)}
	for i := range p.s.Near(p.pos, legEndMetres) {
		for k, arc := range p.s.Arcs(i) {
			near, far := p.metresTo(i), p.metresTo(arc.To)
			if near > far || p.onOtherLayer(i) {
				continue
			}
			length := p.s.ArcLength(i, k).Metres()
			if near+far > length+float64(2*radius) {
				continue // the way is too short to come by here
			}
			chord := geom.Distance(p.s.Pos(i), p.s.Pos(arc.To))
			aside := p.metresToEdge(i, arc.To)
			if aside <= radius+way.Stray(p.s.ArcEdge(i, k), chord) {
				best.offer(p.s, i, aside)
			}
		}
	}
	return best.place
}
