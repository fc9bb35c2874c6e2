package skeleton

import (
	"math"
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
	return b.is(i, halo) || b.is(j, halo) || b.is(i, kept) && b.is(j, kept)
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

// position rounds a place's coordinates to 1/128 m, after which they pack into a third of the bytes. Places that
// someone has asked for, and those that other parts of the map have a copy of, stay exactly where they are.
func (b *builder) position(i index) r3.Vec {
	const stepsPerMetre = 128
	p := b.s.Pos(i)
	toHalo := func(link graphstore.Arc) bool { return b.is(link.To, halo) }
	if !b.isPlace(i) || b.is(i, anchored) || slices.ContainsFunc(b.links[i], toHalo) {
		return p
	}
	round := func(metres float64) float64 { return math.Round(metres*stepsPerMetre) / stepsPerMetre }
	return r3.Vec{X: round(p.X), Y: round(p.Y), Z: round(p.Z)}
}

// appendLeg appends the edge for the leg between two places, unless the map has it already.
func (b *builder) appendLeg(edges []graphstore.Edge, from, to index) []graphstore.Edge {
	l := b.legs[[2]index{from, to}]
	record := way.SkeletonLeg{Stray: graphstore.CostOf(l.stray), Trunk: l.trunk}
	record.OfA, record.OfB = b.carried(from, to), b.carried(to, from)
	var old graphstore.Edge
	if k, joined := b.s.ArcTo(from, to); joined {
		old = b.s.ArcEdge(from, k)
	}
	if l.hops == 1 && old.Cost != 0 && record.OfA+record.OfB == "" {
		return edges // It is a lift or the like, and keeps its stated cost.
	}
	e := way.LegOf(l.cost, l.length, graphstore.Distance(b.position(from), b.position(to)))
	e.A, e.B = b.s.ID(from), b.s.ID(to)
	if l.width != way.Boundless {
		e.Clearance = l.width
	}
	e = record.Into(e)
	if e == old {
		return edges
	}
	return append(edges, e)
}

// carried returns the outline that a place gives to its leg to another. That is its leg over the most edges, which
// the mapper is least likely to replace by an edge of its own.
func (b *builder) carried(place, other index) way.Remnants {
	if b.outlines[place] == nil {
		return ""
	}
	carrier := slices.MaxFunc(b.links[place], func(x, y graphstore.Arc) int {
		return b.legs[b.pairOf(place, x.To)].hops - b.legs[b.pairOf(place, y.To)].hops
	})
	if carrier.To != other {
		return ""
	}
	return b.outlines[place].Pack(b.position(place))
}
