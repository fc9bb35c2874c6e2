package skeleton

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// leg stands for a path of the map between two kept places.
type leg struct {
	cost, length uint64               // in millimetres
	width        graphstore.Clearance // of its narrowest edge
	stray        float64              // the most metres between its way and the straight line
	trunk        int                  // see way.SkeletonLeg
	hops         int                  // the edges of the path
}

// pairOf returns two places with the lesser id first.
func (b *builder) pairOf(i, j index) [2]index {
	if b.s.ID(i) > b.s.ID(j) {
		return [2]index{j, i}
	}
	return [2]index{i, j}
}

func (b *builder) width(i index, k int) graphstore.Clearance { return way.ArcWidth(b.s, i, k) }

// lay turns a path between two kept places into legs. They part at the kept places on it, and wherever it bends.
func (b *builder) lay(path []index) {
	start := 0
	for n := 1; n < len(path); n++ {
		if b.is(path[n], kept) {
			b.layStraight(path[start : n+1])
			start = n
		}
	}
}

// layStraight is the Douglas-Peucker algorithm, on a path with no kept place between its ends.
func (b *builder) layStraight(path []index) {
	ends := b.pairOf(path[0], path[len(path)-1])
	l := b.legAlong(path)
	old, exists := b.legs[ends]
	if exists && old.cost <= l.cost && old.width >= l.width && !b.closesLeg(ends, old) {
		return
	}
	at, bends := b.sharpestBend(path)
	// Two places have only one edge, and two of the halo may have one already that this part of the map does not show.
	taken := exists && (old.cost < l.cost || old.width > l.width) || b.is(ends[0], halo) && b.is(ends[1], halo)
	if len(path) > 2 && (bends || taken || b.closesLeg(ends, l)) {
		b.roles[path[at]] |= kept
		b.layStraight(path[:at+1])
		b.layStraight(path[at:])
		return
	}
	if b.openOnly {
		// Rounding their positions could move the leg into the zone that it passes.
		b.roles[ends[0]] |= anchored
		b.roles[ends[1]] |= anchored
	}
	l.trunk = max(b.trunkGrade, old.trunk)
	b.legs[ends] = l
	b.link(ends[0], ends[1], l)
	b.link(ends[1], ends[0], l)
}

func (b *builder) link(from, to index, l leg) {
	others := slices.DeleteFunc(b.links[from], func(arc graphstore.Arc) bool { return arc.To == to })
	b.links[from] = append(others, graphstore.Arc{To: to, Cost: graphstore.Cost(min(l.cost, way.Far-1))})
}

// sharpestBend returns the position in a path of the place that is furthest outside what a straight leg allows, and
// whether it is outside at all. A place may lie as far beside the leg as it has clearance, since no wall is between.
func (b *builder) sharpestBend(path []index) (at int, bends bool) {
	const mostStray = 1.5 // metres, however wide the way is; a zone closes a leg from this far
	from, to := b.s.Pos(path[0]), b.s.Pos(path[len(path)-1])
	var worst float64
	for n := 1; n < len(path)-1; n++ {
		allowed := max(b.stray, min(b.s.At(path[n]).Clearance.Metres(), mostStray))
		excess := geom.ToSegment(b.s.Pos(path[n]), from, to) - allowed
		if at == 0 || excess > worst {
			at, worst = n, excess
		}
	}
	return at, worst > 0
}

func (b *builder) legAlong(path []index) leg {
	from, to := b.s.Pos(path[0]), b.s.Pos(path[len(path)-1])
	l := leg{width: way.Boundless, hops: len(path) - 1}
	for n, i := range path[:l.hops] {
		k, _ := b.s.ArcTo(i, path[n+1])
		l.cost += uint64(b.s.Arcs(i)[k].Cost)
		l.length += uint64(b.s.ArcLength(i, k))
		l.width = min(l.width, b.width(i, k))

		here, next := b.s.Pos(i), b.s.Pos(path[n+1])
		aside := max(geom.ToSegment(here, from, to), geom.ToSegment(next, from, to))
		l.stray = max(l.stray, aside+way.Stray(b.s.ArcEdge(i, k), geom.Distance(here, next)))
	}
	return l
}
