package spanner

import (
	"slices"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
)

// arcSet is a set of the edges between places, with a bit for each arc.
type arcSet struct {
	first []uint32 // the number of a place's first arc; arcs are numbered in order of id
	bits  []uint64
}

func newArcSet(g *Graph) arcSet {
	first := make([]uint32, g.snapshot.Slots())
	var count uint32
	for _, place := range g.places {
		first[place] = count
		count += uint32(len(g.snapshot.Arcs(place)))
	}
	return arcSet{first, make([]uint64, count/64+1)}
}

func (set arcSet) clone() arcSet { return arcSet{set.first, slices.Clone(set.bits)} }

// has reports whether the set holds the edge of a place's arc k.
func (set arcSet) has(place graphstore.Index, k int) bool {
	n := set.first[place] + uint32(k)
	return set.bits[n/64]>>(n%64)&1 != 0
}

// add adds the edge between two places, by setting the bits of both its arcs.
func (set arcSet) add(s *graphstore.Snapshot, a, b graphstore.Index) {
	for _, ends := range [...][2]graphstore.Index{{a, b}, {b, a}} {
		k, _ := s.ArcTo(ends[0], ends[1])
		n := set.first[ends[0]] + uint32(k)
		set.bits[n/64] |= 1 << (n % 64)
	}
}

// arc returns the arc with a number, and the place that it leaves.
func (set arcSet) arc(g *Graph, number uint32) (graphstore.Index, graphstore.Arc) {
	after := sort.Search(len(g.places), func(n int) bool { return set.first[g.places[n]] > number })
	from := g.places[after-1]
	return from, g.snapshot.Arcs(from)[number-set.first[from]]
}
