package closure

import (
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// FollowLegs returns the set after an update to a map with legs, and the update
// with the legs that it closes and opens. A leg is open while all its way is.
func (s Set) FollowLegs(m *cells.Map, u graphstore.Update) (Set, graphstore.Update, error) {
	named := mentions(u)
	hops := slices.DeleteFunc(slices.Clone(s.Hops), func(p Pair) bool { return named[p] })
	for p, open := range named {
		if !open && (p[0] != 0 && !m.Has(p[0]) || !m.Has(p[1])) { // a trail may pass it
			hops = append(hops, p)
		}
	}
	closed := slices.Clone(s.Legs)
	u.RemoveEdges = slices.Clip(u.RemoveEdges)
	for _, leg := range s.Legs {
		hops = appendClosed(hops, leg, named)
	}
	if len(u.RemoveEdges)+len(u.RemoveNodes) > 0 {
		for leg := range m.Legs {
			before := len(hops)
			if hops = appendClosed(hops, leg, named); len(hops) > before {
				closed, u.RemoveEdges = append(closed, leg), append(u.RemoveEdges, [2]graphstore.ID{leg.A, leg.B})
			}
		}
	}
	slices.SortFunc(hops, compare)
	s.Hops, s.Legs = slices.Compact(hops), nil
	for _, leg := range closed {
		there := func(id graphstore.ID) bool { return m.Has(id) || named[Pair{0, id}] }
		if !s.open(leg) || !there(leg.A) || !there(leg.B) {
			s.Legs = append(s.Legs, leg)
			continue
		}
		// An edge between its ends is the leg itself, sent by one who cannot spell its way.
		same := func(e graphstore.Edge) bool { return PairOf(e.A, e.B) == PairOf(leg.A, leg.B) }
		u.Edges = append(slices.DeleteFunc(slices.Clone(u.Edges), same), leg)
	}
	if most := max(len(s.Hops), len(s.Legs)); most > MaxClosures {
		return s, u, fmt.Errorf("%d legs, or edges on them, would be closed, over the limit of %d", most, MaxClosures)
	}
	return s, u, nil
}

// appendClosed appends what an update closes of a leg's way, or the leg itself.
func appendClosed(closed []Pair, leg graphstore.Edge, named map[Pair]bool) []Pair {
	shuts := func(p Pair) bool {
		open, mentioned := named[p]
		return mentioned && !open
	}
	if shuts(PairOf(leg.A, leg.B)) {
		closed = append(closed, PairOf(leg.A, leg.B))
	}
	from := leg.A
	for _, h := range way.Hops(leg) {
		for _, p := range [...]Pair{PairOf(from, h.To), {0, from}, {0, h.To}} {
			if shuts(p) && h.Gap {
				closed = append(closed, p)
			} else if shuts(p) {
				closed = append(closed, PairOf(from, h.To))
			}
		}
		from = h.To
	}
	return closed
}

// Passes reports whether a closed leg passes a place.
func (s Set) Passes(place graphstore.ID) bool {
	return slices.ContainsFunc(s.Legs, func(leg graphstore.Edge) bool {
		return slices.ContainsFunc(way.Hops(leg), func(h way.Hop) bool { return h.To == place })
	})
}

func (s Set) open(leg graphstore.Edge) bool {
	from := leg.A
	for _, h := range way.Hops(leg) {
		if s.Closed(from, h.To) {
			return false
		}
		from = h.To
	}
	return !s.Closed(leg.A, leg.B)
}
