package skeleton

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// firstTrunkGrade is the first grade that marks its trunk. Before it, the ways to all rooms keep the map dense enough.
const firstTrunkGrade = 2

// keepEarlierTrunk keeps the trunk that an earlier skeleton laid at this grade or a coarser one, less its dead ends.
// A part of a map is pruned again whenever it has gained a place. If each time allowed its slack anew, routes would
// get longer without end.
func (b *builder) keepEarlierTrunk() {
	neighbours := make([][]index, b.s.Slots())
	for _, i := range b.places {
		for k, arc := range b.s.Arcs(i) {
			if record, _ := way.SkeletonLegOf(b.s.ArcEdge(i, k)); record.Trunk >= b.Grade {
				neighbours[i] = append(neighbours[i], arc.To)
			}
		}
	}
	onTrunk := b.withoutDeadEnds(neighbours)

	groups := way.NewGroups(b.s.Slots())
	for _, i := range b.places {
		for _, j := range neighbours[i] {
			if !onTrunk[i] || !onTrunk[j] {
				continue
			}
			k, _ := b.s.ArcTo(i, j)
			record, _ := way.SkeletonLegOf(b.s.ArcEdge(i, k))
			l := b.legAlong([]index{i, j})
			l.trunk = record.Trunk
			b.keep(i, 0)
			b.setLeg(b.pairOf(i, j), l)
			groups.Join(i, j)
		}
	}
	// Each piece of it gets a terminal, so that it stays connected to the rest.
	for _, i := range b.places {
		if len(b.links[i]) > 0 && groups.Leader(i) == i {
			b.roles[i] |= branch
		}
	}
}

// withoutDeadEnds reports, by slot, which places of a graph are left once the paths that lead nowhere are cut off.
// A path that ends at a kept place or at the halo stays.
func (b *builder) withoutDeadEnds(neighbours [][]index) []bool {
	left := make([]bool, len(neighbours))
	degree := make([]int, len(neighbours))
	for _, i := range b.places {
		left[i] = true
		degree[i] = len(neighbours[i])
	}
	isDeadEnd := func(i index) bool { return left[i] && degree[i] <= 1 && !b.is(i, kept|halo) }
	for _, i := range b.places {
		for isDeadEnd(i) {
			left[i] = false
			next := graphstore.None
			for _, j := range neighbours[i] {
				if left[j] {
					next = j
					degree[j]--
				}
			}
			i = next
		}
	}
	return left
}
