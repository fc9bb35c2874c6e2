package skeleton

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/match"
	"github.com/cairn-robotics/cairn/internal/way"
)

// pickTerminals gives roles to the places between which ways must stay, and to the rooms and objects that stay.
func (b *builder) pickTerminals() {
	for _, i := range b.find(b.Halo) {
		b.roles[i] |= halo | anchored
	}
	b.pickGates()
	b.pickPinsAndNames()
	b.pickAll(b.Used, trunk|anchored)
	b.pickAll(b.Frontier, branch)
	b.pickPatches()
	if b.Grade < Coarsest {
		b.pickOnIslands()
	}
}

// find returns those of some nodes that the map has.
func (b *builder) find(ids []graphstore.ID) (nodes []index) {
	for _, id := range ids {
		if i := b.s.Find(id); i != graphstore.None {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// pickAll keeps those of some places that the map has.
func (b *builder) pickAll(places []graphstore.ID, r role) {
	for _, i := range b.find(places) {
		if b.isPlace(i) {
			b.keep(i, r)
		}
	}
}

// pickPinsAndNames keeps what is pinned or named, with the place that leads to it and the room of that place.
func (b *builder) pickPinsAndNames() {
	nodes := slices.Concat(b.find(b.Keep), b.named())
	for _, pos := range b.Spots {
		if place, err := match.Position(b.s, pos, false, match.DefaultRadius, 0); err == nil {
			nodes = append(nodes, place)
		}
	}
	for _, i := range nodes {
		place := b.keepWithPlace(i, trunk)
		room, _ := b.s.Room(place)
		b.keep(room, 0)
	}
}

// named returns the places and the objects that have a name. A room's does not count, since mappers name every room.
func (b *builder) named() []index {
	nodes := slices.Concat(b.places, b.s.InLayer(graphstore.Objects))
	return slices.DeleteFunc(nodes, func(i index) bool { return b.s.At(i).Name == "" })
}

// keepWithPlace keeps a node, and the place that leads to it as a terminal with a role. It returns that place, or None
// if the node is far from every place.
func (b *builder) keepWithPlace(node index, r role) index {
	b.keep(node, 0)
	place, _ := match.Node(b.s, node, match.DefaultRadius, 0)
	b.keep(place, r|anchored)
	return place
}

// pickGates keeps one of each group of halo places that are close together on both sides: the widest, and of those
// the one with the most others near it.
func (b *builder) pickGates() {
	places := make([]index, len(b.Halo))
	var order []int
	for n, id := range b.Halo {
		places[n] = b.s.Find(id)
		if b.isPlace(places[n]) {
			order = append(order, n)
		}
	}
	near := make([][]int, len(places))
	for _, n := range order {
		near[n] = b.haloNear(n, places)
	}
	slices.SortFunc(order, func(m, n int) int {
		return cmp.Or(
			cmp.Compare(b.widestArc(places[n]), b.widestArc(places[m])),
			cmp.Compare(len(near[n]), len(near[m])),
			cmp.Compare(b.Halo[m], b.Halo[n]),
		)
	})
	served := make([]bool, len(places))
	for _, n := range order {
		if served[n] {
			continue
		}
		b.keep(places[n], trunk)
		for _, other := range near[n] {
			served[other] = true
		}
	}
}

// haloNear returns the positions in the halo of the places that are within gateCost of the n-th, on both sides,
// by ways that are sure to be open.
func (b *builder) haloNear(n int, places []index) (near []int) {
	if b.Beyond == nil {
		return nil
	}
	b.overMap.Restart(places[n])
	b.overMap.Spread(b.s, b.gateCost)
	for other, i := range places {
		if !b.overMap.Done(i) {
			continue
		}
		cost := max(b.Beyond(n, other), uint64(b.overMap.Cost(i)))
		if cost <= uint64(b.gateCost) && !b.mayCloseWay(places[n], i, cost) {
			near = append(near, other)
		}
	}
	return near
}

func (b *builder) widestArc(place index) (widest graphstore.Clearance) {
	for k := range b.s.Arcs(place) {
		widest = max(widest, b.width(place, k))
	}
	return widest
}

// pickOnIslands keeps a place in each connected part that has no terminal, since later edges may lead through it.
func (b *builder) pickOnIslands() {
	byID := func(i, j index) int { return cmp.Compare(b.s.ID(i), b.s.ID(j)) }
	for part := range way.Components(b.s, nil) {
		if !slices.ContainsFunc(part, func(i index) bool { return b.is(i, kept) }) {
			b.keep(slices.MinFunc(part, byID), branch)
		}
	}
}
