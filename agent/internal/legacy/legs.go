package legacy

import (
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// FollowLegs returns the set after an update to a map with legs. It adds to the update the legs that close or open
// because of it. A leg is open while every hop of its chain is.
func (s Closures) FollowLegs(m *cells.Map, u graphstore.Update) (Closures, graphstore.Update, error) {
	leftOpen := mentions(u)
	hops := s.closedHopsAfter(m, leftOpen)
	closedLegs := slices.Clone(s.Legs)
	if len(u.RemoveEdges)+len(u.RemoveNodes) > 0 {
		legs, err := m.AllLegs()
		if err != nil {
			return s, u, err
		}
		u.RemoveEdges = slices.Clip(u.RemoveEdges) // so that appending leaves the caller's alone
		for _, leg := range legs {
			if closed := closedHopsOf(leg, leftOpen); len(closed) > 0 {
				hops = append(hops, closed...)
				closedLegs = append(closedLegs, leg)
				u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{leg.A, leg.B})
			}
		}
	}
	slices.SortFunc(hops, compare)
	next := Closures{Timed: s.Timed, Hops: slices.Compact(hops)}
	willExist := func(id graphstore.ID) bool { return m.Has(id) || leftOpen[nodePair(id)] }
	for _, leg := range closedLegs {
		if next.isOpen(leg) && willExist(leg.A) && willExist(leg.B) {
			u.Edges = withLeg(u.Edges, leg)
		} else {
			next.Legs = append(next.Legs, leg)
		}
	}
	if most := max(len(next.Hops), len(next.Legs)); most > MaxClosures {
		return s, u, fmt.Errorf("%d legs, or edges on them, would be closed, over the limit of %d", most, MaxClosures)
	}
	return next, u, nil
}

// closedHopsAfter returns the closed hops after an update, but for those on the legs that are in the map now.
func (s Closures) closedHopsAfter(m *cells.Map, leftOpen map[Pair]bool) []Pair {
	hops := slices.DeleteFunc(slices.Clone(s.Hops), func(p Pair) bool { return leftOpen[p] })
	for p, open := range leftOpen {
		namesPrunedPlace := p[0] != 0 && !m.Has(p[0]) || !m.Has(p[1])
		if !open && namesPrunedPlace {
			hops = append(hops, p)
		}
	}
	for _, leg := range s.Legs {
		hops = append(hops, closedHopsOf(leg, leftOpen)...)
	}
	return hops
}

// withLeg adds a leg to some edges. It replaces a plain edge between the same ends, which a mapper sends to open the
// leg, since a message cannot carry a leg's chain.
func withLeg(edges []graphstore.Edge, leg graphstore.Edge) []graphstore.Edge {
	sameEnds := func(e graphstore.Edge) bool { return pairOfEdge(e) == pairOfEdge(leg) }
	return append(slices.DeleteFunc(slices.Clone(edges), sameEnds), leg)
}

// closedHopsOf returns what an update closes of a leg: hops of its chain, or the leg itself.
func closedHopsOf(leg graphstore.Edge, leftOpen map[Pair]bool) (closed []Pair) {
	closes := func(p Pair) bool {
		open, mentioned := leftOpen[p]
		return mentioned && !open
	}
	if closes(pairOfEdge(leg)) {
		closed = append(closed, pairOfEdge(leg))
	}
	from := leg.A
	for _, hop := range way.Hops(leg) {
		for _, p := range [...]Pair{PairOf(from, hop.To), nodePair(from), nodePair(hop.To)} {
			switch {
			case !closes(p):
			case hop.Gap: // the mapper has no such edge, so only sending p again can open the hop
				closed = append(closed, p)
			default:
				closed = append(closed, PairOf(from, hop.To))
			}
		}
		from = hop.To
	}
	return closed
}

// OnClosedLeg reports whether the chain of a closed leg has a place.
func (s Closures) OnClosedLeg(place graphstore.ID) bool {
	return slices.ContainsFunc(s.Legs, func(leg graphstore.Edge) bool {
		return slices.ContainsFunc(way.Hops(leg), func(h way.Hop) bool { return h.To == place })
	})
}

func (s Closures) isOpen(leg graphstore.Edge) bool {
	from := leg.A
	for _, h := range way.Hops(leg) {
		if s.Closed(from, h.To) {
			return false
		}
		from = h.To
	}
	return !s.Closed(leg.A, leg.B)
}

// NearestEnd returns the end that is fewest hops away, of the legs that pass a place, or 0.
func NearestEnd(legs []graphstore.Edge, place graphstore.ID) (nearest graphstore.ID) {
	fewest := math.MaxInt
	consider := func(end graphstore.ID, hops int) {
		if hops < fewest || hops == fewest && end < nearest {
			nearest, fewest = end, hops
		}
	}
	for _, leg := range legs {
		hops := way.Hops(leg)
		if n := slices.IndexFunc(hops, func(h way.Hop) bool { return h.To == place }); n >= 0 {
			consider(leg.A, n+1)
			consider(leg.B, len(hops)-1-n)
		}
	}
	return nearest
}
