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
	path         []index              // from either end to the other
}

func (l leg) hops() int { return len(l.path) - 1 }

// clearance returns the leg's width as an edge states it, where 0 means that it is not known.
func (l leg) clearance() graphstore.Clearance {
	if l.width == way.Boundless {
		return 0
	}
	return l.width
}

// carrier returns the far end of the leg that records the pruned ground around a place. That is its leg over the most
// edges, which the mapper is least likely to replace by an edge of its own.
func (b *builder) carrier(place index) index {
	hops := func(link graphstore.Arc) int { return b.legs[b.pairOf(place, link.To)].hops() }
	return slices.MaxFunc(b.links[place], func(x, y graphstore.Arc) int { return hops(x) - hops(y) }).To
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
		if b.is(path[n], kept|halo) { // A halo place stays too, and may yet move or lose an edge.
			b.keep(path[n], 0)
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
	noCheaper := exists && old.cost <= l.cost
	if noCheaper && old.width >= l.width && !b.closesLeg(ends, old) {
		return
	}
	if b.spare() == 0 {
		if !noCheaper && !b.refuses(l) {
			b.setLeg(ends, l)
		}
		return
	}
	at, bends := b.sharpestBend(path)
	// Two places have only one edge, and two of the halo may have one already that this part of the map does not show.
	oldIsNeeded := exists && (old.cost < l.cost || old.width > l.width)
	taken := oldIsNeeded || b.is(ends[0], halo) && b.is(ends[1], halo)
	if l.hops() > 1 && (bends || taken || b.closesLeg(ends, l)) {
		b.keep(path[at], 0)
		b.layStraight(path[:at+1])
		b.layStraight(path[at:])
		return
	}
	l.trunk = max(b.trunkGrade, old.trunk)
	b.setLeg(ends, l)
}

// setLeg puts a leg in place of any other between its ends.
func (b *builder) setLeg(ends [2]index, l leg) {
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
//
// The path may be made of the legs of an earlier skeleton. How far their own ways lie beside them counts too, or each
// pruning would cut the corners that the last one left, until a leg led through a wall.
func (b *builder) sharpestBend(path []index) (at int, bends bool) {
	const mostStray = 1.5 // metres, however wide the way is; a zone closes a leg from this far
	from, to := b.s.Pos(path[0]), b.s.Pos(path[len(path)-1])
	var worst float64
	for n := 1; n < len(path)-1; n++ {
		allowed := max(b.stray, min(b.s.At(path[n]).Clearance.Metres(), mostStray))
		earlier := max(b.strayOfEdge(path[n-1], path[n]), b.strayOfEdge(path[n], path[n+1]))
		excess := geom.ToSegment(b.s.Pos(path[n]), from, to) + earlier - allowed
		if at == 0 || excess > worst {
			at, worst = n, excess
		}
	}
	return at, worst > 0
}

// strayOfEdge returns the metres by which the way of the map's edge between two places may lie beside it.
func (b *builder) strayOfEdge(i, j index) float64 {
	k, _ := b.s.ArcTo(i, j)
	return way.Stray(b.s.ArcEdge(i, k), geom.Distance(b.s.Pos(i), b.s.Pos(j)))
}

func (b *builder) legAlong(path []index) leg {
	from, to := b.s.Pos(path[0]), b.s.Pos(path[len(path)-1])
	l := leg{width: way.Boundless, path: slices.Clone(path)}
	for n, i := range path[:l.hops()] {
		k, _ := b.s.ArcTo(i, path[n+1])
		l.cost += uint64(b.s.Arcs(i)[k].Cost)
		l.length += uint64(b.s.ArcLength(i, k))
		l.width = min(l.width, b.width(i, k))

		here, next := b.s.Pos(i), b.s.Pos(path[n+1])
		aside := max(geom.ToSegment(here, from, to), geom.ToSegment(next, from, to))
		l.stray = max(l.stray, aside+b.strayOfEdge(i, path[n+1]))
	}
	return l
}
