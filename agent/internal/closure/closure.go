// Package closure remembers closed edges that are to open again: those closed
// for a stated time, and the legs of a pruned map whose way is closed.
package closure

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// MaxClosures limits each kind of closure.
const MaxClosures = 4096

// MaxSeconds limits the time of one: a year.
const MaxSeconds = 366 * 24 * 3600

// Pair is the ends of an edge in order, or 0 and a node.
type Pair [2]graphstore.ID

// PairOf returns the Pair of two ends.
func PairOf(a, b graphstore.ID) Pair { return Pair{min(a, b), max(a, b)} }

func compare(p, q Pair) int { return slices.Compare(p[:], q[:]) }

// Set is a value: its methods return the next one. The zero value is empty.
type Set struct {
	Timed []Timed
	Hops  []Pair // closed edges and nodes that a leg or a trail may pass, in order
	Legs  []graphstore.Edge
}

// Timed is an edge that opens by itself.
type Timed struct {
	Edge graphstore.Edge
	For  time.Duration
	End  time.Time
}

// Closed reports whether the hop between two places is closed.
func (s Set) Closed(a, b graphstore.ID) bool {
	return slices.ContainsFunc([]Pair{PairOf(a, b), {0, a}, {0, b}}, func(p Pair) bool {
		_, found := slices.BinarySearchFunc(s.Hops, p, compare)
		return found
	})
}

// Waiting reports whether an edge is closed for a time.
func (s Set) Waiting(e graphstore.Edge) bool {
	return slices.ContainsFunc(s.Timed, func(t Timed) bool { return PairOf(t.Edge.A, t.Edge.B) == PairOf(e.A, e.B) })
}

// Due returns the edges whose time is up.
func (s Set) Due(now time.Time) (edges []graphstore.Edge) {
	for _, t := range s.Timed {
		if !now.Before(t.End) {
			edges = append(edges, t.Edge)
		}
	}
	return edges
}

// Time returns the set after an update to m, some of whose removals last for a
// time. Any other word on an edge, or the removal of an end, ends its wait.
func (s Set) Time(m *cells.Map, u graphstore.Update, lasting map[Pair]time.Duration, now time.Time) (Set, error) {
	if len(s.Timed)+len(lasting) == 0 {
		return s, nil
	}
	waiting, named := map[Pair]graphstore.Edge{}, mentions(u)
	s.Timed = slices.DeleteFunc(slices.Clone(s.Timed), func(t Timed) bool {
		p := PairOf(t.Edge.A, t.Edge.B)
		waiting[p] = t.Edge
		_, mentioned := named[p]
		return mentioned || slices.Contains(u.RemoveNodes, p[0]) || slices.Contains(u.RemoveNodes, p[1])
	})
	for _, p := range slices.SortedFunc(maps.Keys(lasting), compare) {
		ends, err := m.Lookup(p[0], p[1])
		if err != nil {
			return s, err
		}
		edge, known := waiting[p]
		if k, found := ends.ArcTo(ends.Find(p[0]), ends.Find(p[1])); found {
			edge, known = ends.ArcEdge(ends.Find(p[0]), k), true
		} else if !known && s.Closed(p[0], p[1]) {
			edge, known = graphstore.Edge{A: p[0], B: p[1]}, true
		}
		if known && !named[p] {
			s.Timed = append(s.Timed, Timed{edge, lasting[p], now.Add(lasting[p])})
		}
	}
	if len(s.Timed) > MaxClosures {
		return s, fmt.Errorf("%d edges would be closed for a time, over the limit of %d", len(s.Timed), MaxClosures)
	}
	return s, nil
}

// mentions says of each edge and node that an update names whether it leaves it open.
func mentions(u graphstore.Update) map[Pair]bool {
	open := map[Pair]bool{}
	for _, id := range u.RemoveNodes {
		open[Pair{0, id}] = false
	}
	for _, ends := range u.RemoveEdges {
		open[PairOf(ends[0], ends[1])] = false
	}
	for _, n := range u.Nodes {
		open[Pair{0, n.ID}] = true
	}
	for _, e := range u.Edges {
		open[PairOf(e.A, e.B)] = true
	}
	return open
}

// storedSet is a Set as JSON holds it.
type storedSet struct {
	Set
	Ways [][]byte
}

// MarshalBinary returns the set, for the store.
func (s *Set) MarshalBinary() ([]byte, error) {
	if len(s.Timed)+len(s.Hops)+len(s.Legs) == 0 {
		return nil, nil
	}
	stored := storedSet{Set: *s}
	for _, e := range s.edges() {
		stored.Ways = append(stored.Ways, []byte(e.Way)) // which is not text
	}
	return json.Marshal(stored)
}

// UnmarshalBinary replaces the set. A clock that was set back, as on a board
// without a battery, lengthens no closure beyond its stated time from now.
func (s *Set) UnmarshalBinary(data []byte) error {
	var stored storedSet
	if len(data) > 0 {
		if err := json.Unmarshal(data, &stored); err != nil {
			return err
		}
	}
	*s = stored.Set
	for n, e := range s.edges() {
		if n < len(stored.Ways) {
			e.Way = string(stored.Ways[n])
		}
	}
	for n, t := range s.Timed {
		s.Timed[n].End = time.Now().Add(min(time.Until(t.End), t.For))
	}
	return nil
}

func (s *Set) edges() (edges []*graphstore.Edge) {
	for n := range s.Timed {
		edges = append(edges, &s.Timed[n].Edge)
	}
	for n := range s.Legs {
		edges = append(edges, &s.Legs[n])
	}
	return edges
}
