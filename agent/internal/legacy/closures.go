package legacy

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

// Pair names an edge by its ends, the lesser first. With 0 as the first, it names a node.
type Pair = [2]graphstore.ID

// PairOf returns the Pair of two ends.
func PairOf(a, b graphstore.ID) Pair { return Pair{min(a, b), max(a, b)} }

func nodePair(id graphstore.ID) Pair { return Pair{0, id} }

func pairOfEdge(e graphstore.Edge) Pair { return PairOf(e.A, e.B) }

// Durations says for how long each of some edges is closed. A key has the lesser end first.
type Durations map[[2]graphstore.ID]time.Duration

// Among returns the durations of those edges that are among some.
func (d Durations) Among(edges [][2]graphstore.ID) Durations {
	among := Durations{}
	for _, ends := range edges {
		if key := PairOf(ends[0], ends[1]); d[key] > 0 {
			among[key] = d[key]
		}
	}
	return among
}

func compare(p, q Pair) int { return slices.Compare(p[:], q[:]) }

// Closures are the closed legs and edges of a map. Its methods leave the old value as it is. The zero value is empty.
type Closures struct {
	Timed []Timed
	Hops  []Pair            // the closed edges and nodes among pruned places, in order
	Legs  []graphstore.Edge // the legs that are out of the map because of those
}

// Timed is an edge that opens by itself.
type Timed struct {
	Edge graphstore.Edge
	For  time.Duration
	End  time.Time
}

// Closed reports whether the hop between two places is closed.
func (s Closures) Closed(a, b graphstore.ID) bool {
	return slices.ContainsFunc([]Pair{PairOf(a, b), nodePair(a), nodePair(b)}, func(p Pair) bool {
		_, found := slices.BinarySearchFunc(s.Hops, p, compare)
		return found
	})
}

// Waiting reports whether an edge is closed for a time.
func (s Closures) Waiting(e graphstore.Edge) bool {
	return slices.ContainsFunc(s.Timed, func(t Timed) bool { return pairOfEdge(t.Edge) == pairOfEdge(e) })
}

// Ends returns the places at which the closed edges and legs will open again.
func (s Closures) Ends() (ends []graphstore.ID) {
	for _, e := range s.edges() {
		ends = append(ends, e.A, e.B)
	}
	return ends
}

// Due returns the edges whose time is up.
func (s Closures) Due(now time.Time) (edges []graphstore.Edge) {
	for _, t := range s.Timed {
		if !now.Before(t.End) {
			edges = append(edges, t.Edge)
		}
	}
	return edges
}

// Schedule returns the set after an update to m, which removes the edges in durations only for so long.
// An edge stops waiting when an update names it in any other way, or removes one of its ends.
func (s Closures) Schedule(m *cells.Map, u graphstore.Update, durations Durations, now time.Time) (Closures, error) {
	if len(s.Timed)+len(durations) == 0 {
		return s, nil
	}
	leftOpen := mentions(u)
	next := s
	next.Timed = slices.DeleteFunc(slices.Clone(s.Timed), func(t Timed) bool {
		_, mentioned := leftOpen[pairOfEdge(t.Edge)]
		return mentioned || slices.Contains(u.RemoveNodes, t.Edge.A) || slices.Contains(u.RemoveNodes, t.Edge.B)
	})
	for _, p := range slices.SortedFunc(maps.Keys(durations), compare) {
		edge, known, err := s.edgeToRestore(m, p)
		if err != nil {
			return s, err
		}
		if known && !leftOpen[p] {
			next.Timed = append(next.Timed, Timed{Edge: edge, For: durations[p], End: now.Add(durations[p])})
		}
	}
	if len(next.Timed) > MaxClosures {
		return s, fmt.Errorf("%d edges would be closed for a time, over the limit of %d", len(next.Timed), MaxClosures)
	}
	return next, nil
}

// edgeToRestore returns the edge between two places as it must come back, if there is or was one.
func (s Closures) edgeToRestore(m *cells.Map, p Pair) (edge graphstore.Edge, known bool, _ error) {
	ends, err := m.Lookup(p[0], p[1])
	if err != nil {
		return edge, false, err
	}
	from := ends.Find(p[0])
	if k, found := ends.ArcTo(from, ends.Find(p[1])); found {
		return ends.ArcEdge(from, k), true, nil
	}
	for _, t := range s.Timed {
		if pairOfEdge(t.Edge) == p {
			return t.Edge, true, nil
		}
	}
	return graphstore.Edge{A: p[0], B: p[1]}, s.Closed(p[0], p[1]), nil
}

// mentions returns the edges and nodes that an update names, and for each whether the update leaves it open.
func mentions(u graphstore.Update) map[Pair]bool {
	leftOpen := map[Pair]bool{}
	for _, id := range u.RemoveNodes {
		leftOpen[nodePair(id)] = false
	}
	for _, ends := range u.RemoveEdges {
		leftOpen[PairOf(ends[0], ends[1])] = false
	}
	for _, n := range u.Nodes {
		leftOpen[nodePair(n.ID)] = true
	}
	for _, e := range u.Edges {
		leftOpen[pairOfEdge(e)] = true
	}
	return leftOpen
}

// Bytes returns the memory that the set holds.
func (s Closures) Bytes() int64 {
	const closureBytes = 200
	return closureBytes * int64(len(s.Timed)+len(s.Hops)+len(s.Legs))
}

// storedClosures are Closures as JSON holds them. The Way of an edge is not text, so it stands apart, as bytes.
type storedClosures struct {
	Closures
	Ways [][]byte
}

// MarshalBinary returns the set, for the store.
func (s *Closures) MarshalBinary() ([]byte, error) {
	if len(s.Timed)+len(s.Hops)+len(s.Legs) == 0 {
		return nil, nil
	}
	stored := storedClosures{Closures: *s}
	for _, e := range s.edges() {
		stored.Ways = append(stored.Ways, []byte(e.Way))
	}
	return json.Marshal(stored)
}

// UnmarshalBinary replaces the set. A clock that was set back, as on a board
// without a battery, lengthens no closure beyond its stated time from now.
func (s *Closures) UnmarshalBinary(data []byte) error {
	var stored storedClosures
	if len(data) > 0 {
		if err := json.Unmarshal(data, &stored); err != nil {
			return err
		}
	}
	*s = stored.Closures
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

func (s *Closures) edges() (edges []*graphstore.Edge) {
	for n := range s.Timed {
		edges = append(edges, &s.Timed[n].Edge)
	}
	for n := range s.Legs {
		edges = append(edges, &s.Legs[n])
	}
	return edges
}
