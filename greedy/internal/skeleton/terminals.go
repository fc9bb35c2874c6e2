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
	for _, id := range b.Halo {
		b.roles[b.s.Find(id)] |= halo | anchored
	}
	b.pickGates()
	b.pickPinsAndNames()
	b.pickAll(b.Used, trunk|anchored)
	b.pickAll(b.Frontier, branch)
	b.pickPatches()
	if b.Grade < Coarsest {
		b.pickOnIslands()
	}
	b.roles[graphstore.None] = 0
}

// pickAll keeps those of some places that the map has.
func (b *builder) pickAll(places []graphstore.ID, r role) {
	for _, id := range places {
		if i := b.s.Find(id); b.isPlace(i) {
			b.roles[i] |= kept | r
		}
	}
}

// pickPinsAndNames keeps what is pinned or named, with the place that leads to it and the room of that place.
// A room's own name does not count, since mappers name every room.
func (b *builder) pickPinsAndNames() {
	keepPlace := func(place index) {
		room, _ := b.s.Room(place)
		b.roles[place] |= kept | trunk | anchored
		b.roles[room] |= kept
	}
	keep := func(i index) {
		b.roles[i] |= kept
		if place, err := match.Node(b.s, i, match.DefaultRadius, 0); err == nil {
			keepPlace(place)
		}
	}
	for _, id := range b.Keep {
		if i := b.s.Find(id); i != graphstore.None {
			keep(i)
		}
	}
	for i := range b.s.All() {
		if b.s.Layer(i) <= graphstore.Places && b.s.At(i).Name != "" {
			keep(i)
		}
	}
	for _, pos := range b.Spots {
		if place, err := match.Position(b.s, pos, false, match.DefaultRadius, 0); err == nil {
			keepPlace(place)
		}
	}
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
		b.roles[places[n]] |= kept | trunk
		for _, other := range near[n] {
			served[other] = true
		}
	}
}

// haloNear returns the positions in the halo of the places that are within gateCost of the n-th, on both sides.
func (b *builder) haloNear(n int, places []index) (near []int) {
	if b.Beyond == nil {
		return nil
	}
	b.overMap.Restart(places[n])
	b.overMap.Spread(b.s, b.gateCost)
	for other, i := range places {
		if b.overMap.Done(i) && b.Beyond(n, other) <= uint64(b.gateCost) {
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
			b.roles[slices.MinFunc(part, byID)] |= kept | branch
		}
	}
}
