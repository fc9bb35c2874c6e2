package graphstore_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	gs "github.com/cairn-robotics/cairn/graphstore"
)

func p(n int) gs.ID    { return gs.NewID('p', uint64(n)) }
func room(n int) gs.ID { return gs.NewID('R', uint64(n)) }

func place(n int, x float64, parent gs.ID) gs.Node {
	return gs.Node{ID: p(n), Layer: gs.Places, Pos: r3.Vec{X: x}, Parent: parent}
}

func apply(t testing.TB, s *gs.Snapshot, u gs.Update) *gs.Snapshot {
	t.Helper()
	next, err := s.Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	return next
}

// corridor is p0-p1-p2-p3-p4, a metre apart, with p0 in R0 and p4 in R1.
func corridor(t testing.TB) *gs.Snapshot {
	u := gs.Update{Nodes: []gs.Node{
		place(0, 0, room(0)), place(1, 1, 0), place(2, 2, 0), place(3, 3, 0), place(4, 4, room(1)),
		{ID: room(0), Layer: gs.Rooms, Name: "hall"}, {ID: room(1), Layer: gs.Rooms, Pos: r3.Vec{X: 4}},
	}}
	for n := range 4 {
		u.Edges = append(u.Edges, gs.Edge{A: p(n), B: p(n + 1)})
	}
	return apply(t, &gs.Snapshot{}, u)
}

// model is a map held in the plainest way, to check snapshots against.
type model struct {
	nodes map[gs.ID]gs.Node
	edges map[[2]gs.ID]gs.Edge
}

func ends(a, b gs.ID) [2]gs.ID { return [2]gs.ID{min(a, b), max(a, b)} }

// step makes a random valid update and applies it to the model. Positions lie
// on a coarse grid, so that ties are common.
func (m model) step(rng *rand.Rand, size int) gs.Update {
	var u gs.Update
	anyID := func() gs.ID {
		if rng.IntN(8) == 0 {
			return room(rng.IntN(4))
		}
		return p(rng.IntN(size))
	}
	edgeKeys := slices.SortedFunc(maps.Keys(m.edges), func(a, b [2]gs.ID) int { return slices.Compare(a[:], b[:]) })
	for range min(len(edgeKeys), rng.IntN(3)) {
		key := edgeKeys[rng.IntN(len(edgeKeys))]
		u.RemoveEdges = append(u.RemoveEdges, key)
		delete(m.edges, key)
	}
	for range rng.IntN(2 + size/20) {
		id := anyID()
		u.RemoveNodes = append(u.RemoveNodes, id)
		m.remove(id)
	}
	for range rng.IntN(size / 2) {
		n := gs.Node{ID: anyID(), Layer: gs.Rooms, Pos: r3.Vec{X: float64(rng.IntN(12) - 6), Y: float64(rng.IntN(4))}}
		if n.ID.Letter() == 'p' {
			n.Layer, n.Parent = gs.Places, m.nodes[room(rng.IntN(16))].ID
		}
		n.Name = []string{"", "", "kitchen"}[rng.IntN(3)]
		u.Nodes = append(u.Nodes, n)
		m.nodes[n.ID] = n
	}
	for range rng.IntN(size / 2) {
		a, b := m.nodes[anyID()], m.nodes[anyID()]
		if a.ID == b.ID || a.Layer != b.Layer {
			continue
		}
		e := gs.Edge{A: a.ID, B: b.ID, Factor: []gs.Factor{0, 0, 500, 3000}[rng.IntN(4)]}
		if rng.IntN(5) == 0 {
			e.Detour, e.Way = 1000, "way"
		}
		u.Edges = append(u.Edges, e)
		e.Factor = cmp.Or(e.Factor, m.edges[ends(e.A, e.B)].Factor)
		m.edges[ends(e.A, e.B)] = e
	}
	return u
}

func (m model) remove(id gs.ID) {
	delete(m.nodes, id)
	maps.DeleteFunc(m.edges, func(key [2]gs.ID, _ gs.Edge) bool { return key[0] == id || key[1] == id })
	for _, n := range m.nodes {
		if n.Parent == id {
			n.Parent = 0
			m.nodes[n.ID] = n
		}
	}
}

// build feeds a Builder in Go's random map order, edges first as in a JSON file.
func (m model) build(t testing.TB) *gs.Snapshot {
	b := gs.NewBuilder()
	for _, e := range m.edges {
		must(t, b.AddEdge(e))
	}
	for _, n := range m.nodes {
		must(t, b.AddNode(n))
	}
	s, err := b.Build()
	must(t, err)
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// describe spells all that a reader can learn from a snapshot, without its indices.
func describe(s *gs.Snapshot) string {
	var out strings.Builder
	h := gs.Complete(s)
	for layer := gs.Places; layer <= h.Top(); layer++ {
		fmt.Fprintln(&out, "layer", layer, s.Count(layer), s.EdgeCount(layer))
		for _, i := range h.InLayer(layer) {
			fmt.Fprint(&out, h.At(i), " under ", h.ID(h.Parent(i)), h.Inferred(i))
			fmt.Fprint(&out, " over ", len(h.Children(i)), len(s.Children(i)))
			fmt.Fprint(&out, " near ", s.ID(s.Nearest(r3.Add(h.Pos(i), r3.Vec{X: 0.5}), 3)))
			for k, arc := range s.Arcs(i) {
				fmt.Fprint(&out, s.ArcEdge(i, k), arc.Cost, s.ArcLength(i, k))
			}
			fmt.Fprintln(&out)
		}
	}
	return out.String()
}
