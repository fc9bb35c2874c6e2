package way

import (
	"iter"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Flood divides places into connected parts, by breadth-first search. It gives each place to at most one part.
type Flood struct {
	s    *graphstore.Snapshot
	seen []bool // by slot
	part []graphstore.Index
}

// NewFlood returns a Flood that has reached no place yet. It takes a byte for each slot, beside its largest part.
func NewFlood(s *graphstore.Snapshot) *Flood { return &Flood{s: s, seen: make([]bool, s.Slots())} }

// From returns the part that holds a place, as a list that the next call reuses, or nil if an earlier part holds it.
// Unless joins is nil, only the edges that it accepts connect.
func (f *Flood) From(first graphstore.Index, joins func(a, b graphstore.Index) bool) []graphstore.Index {
	seen := f.seen
	if seen[first] {
		return nil
	}
	seen[first] = true
	part := append(f.part[:0], first)
	for n := 0; n < len(part); n++ {
		for _, arc := range f.s.Arcs(part[n]) {
			if seen[arc.To] {
				continue
			}
			if joins == nil || joins(part[n], arc.To) {
				seen[arc.To] = true
				part = append(part, arc.To)
			}
		}
	}
	f.part = part
	return part
}

// Components yields the connected parts of all places, each as a list that the next reuses.
// Unless joins is nil, only the edges that it accepts connect.
func Components(s *graphstore.Snapshot, joins func(a, b graphstore.Index) bool) iter.Seq[[]graphstore.Index] {
	return func(yield func([]graphstore.Index) bool) {
		flood := NewFlood(s)
		flood.part = make([]graphstore.Index, 0, s.Count(graphstore.Places))
		for first := range s.All() {
			if flood.seen[first] || s.Layer(first) != graphstore.Places {
				continue
			}
			if !yield(flood.From(first, joins)) {
				return
			}
		}
	}
}
