package skeleton

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// update returns what leaves only the kept nodes and the legs.
func (b *builder) update() graphstore.Update {
	var u graphstore.Update
	for _, i := range slices.Concat(b.s.InLayer(graphstore.Objects), b.places) {
		switch {
		case b.is(i, halo):
		case !b.is(i, kept):
			u.RemoveNodes = append(u.RemoveNodes, b.s.ID(i))
		case b.asKept(i) != b.s.At(i):
			u.Nodes = append(u.Nodes, b.asKept(i))
		}
	}
	for _, i := range b.places {
		for k, arc := range b.s.Arcs(i) {
			if b.losesEdge(i, arc.To) {
				e := b.s.ArcEdge(i, k)
				u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{e.A, e.B})
			}
		}
		for _, link := range b.links[i] {
			if b.s.ID(i) < b.s.ID(link.To) {
				u.Edges = b.appendLeg(u.Edges, i, link.To)
			}
		}
	}
	return u
}

// losesEdge reports whether the update must name an edge for it to go. Edges to the halo are named even where one end
// goes, so that the caller can see which neighbours change.
func (b *builder) losesEdge(i, j index) bool {
	_, hasLeg := b.legs[[2]index{i, j}]
	if hasLeg || b.s.ID(i) > b.s.ID(j) {
		return false
	}
	bothStay := b.is(i, kept) && b.is(j, kept)
	return bothStay || b.is(i, halo) || b.is(j, halo)
}

// asKept returns a kept node as it will be. It leaves a room that keeps no patch, so that the room can go.
func (b *builder) asKept(i index) graphstore.Node {
	n := b.s.At(i)
	parent := b.s.Parent(i)
	if b.s.Layer(parent) <= graphstore.Rooms && !b.is(parent, kept) {
		n.Parent = 0
	}
	n.Pos = b.position(i)
	return n
}

// position returns where a kept node will be. Places are rounded, to save bytes. Those that someone has asked for, and
// those that other parts of the map have a copy of, stay exactly where they are. So does one without a leg, which
// nothing would show to have been rounded.
func (b *builder) position(i index) r3.Vec {
	toHalo := func(link graphstore.Arc) bool { return b.is(link.To, halo) }
	if len(b.links[i]) == 0 || b.is(i, anchored) || slices.ContainsFunc(b.links[i], toHalo) {
		return b.s.Pos(i)
	}
	return way.Rounded(b.s.Pos(i))
}

// appendLeg appends the edge for the leg between two places, unless the map has it already.
func (b *builder) appendLeg(edges []graphstore.Edge, from, to index) []graphstore.Edge {
	l := b.legs[[2]index{from, to}]
	record := way.SkeletonLeg{Stray: graphstore.CostOf(l.stray), Trunk: l.trunk}
	record.OfA = b.carried(from, to)
	record.OfB = b.carried(to, from)
	var old graphstore.Edge
	if k, joined := b.s.ArcTo(from, to); joined {
		old = b.s.ArcEdge(from, k)
	}
	if l.hops() == 1 && old.Cost != 0 && record.OfA+record.OfB == "" {
		return edges // It is a lift or the like, and keeps its stated cost.
	}
	if earlier, isLeg := way.SkeletonLegOf(old); isLeg && l.hops() == 1 {
		// Rounding its stray up again could have a zone close it.
		record.Stray = earlier.Stray
		record.Drift = earlier.Drift
	}
	e := way.LegOf(l.cost, l.length, graphstore.Distance(b.position(from), b.position(to)))
	e.A, e.B = b.s.ID(from), b.s.ID(to)
	e.Clearance = l.clearance()
	e = record.Into(e)
	if e == old {
		return edges
	}
	return append(edges, e)
}

// carried returns the outline that a place gives to its leg to another.
func (b *builder) carried(place, other index) way.Remnants {
	if b.outlines[place] == nil || b.carrier(place) != other {
		return ""
	}
	return b.outlines[place].Pack(b.position(place))
}
