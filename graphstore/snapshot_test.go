package graphstore_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/spatial/r3"

	gs "github.com/cairn-robotics/cairn/graphstore"
)

func TestParseID(t *testing.T) {
	for text, want := range map[string]string{
		"p12": "p12", "p(12)": "p12", "R0": "R0", "7": "7", "p72057594037927935": "p72057594037927935",
	} {
		if id, err := gs.ParseID(text); err != nil || id.String() != want {
			t.Errorf("ParseID(%q) = %v, %v; want %s", text, id, err, want)
		}
	}
	for _, text := range []string{"", "p", "0", "p-1", "p(1", "p+1", "pp1", "1,2", "p72057594037927936"} {
		if id, err := gs.ParseID(text); err == nil {
			t.Errorf("ParseID(%q) = %v, want an error", text, id)
		}
	}
}

func TestRoom_NearestAlongTheGraph(t *testing.T) {
	check := func(s *gs.Snapshot, want ...gs.ID) {
		t.Helper()
		for n, id := range want {
			i := s.Find(p(n))
			if got, inferred := s.Room(i); s.ID(got) != id || inferred != (id != 0 && s.Parent(i) == gs.None) {
				t.Errorf("p%d is in %v (inferred: %t), want %v", n, s.ID(got), inferred, id)
			}
		}
	}
	s := corridor(t)
	check(s, room(0), room(0), room(0), room(1), room(1))
	s = apply(t, s, gs.Update{RemoveEdges: [][2]gs.ID{{p(0), p(1)}}})
	check(s, room(0), room(1), room(1), room(1), room(1))
	check(apply(t, s, gs.Update{RemoveNodes: []gs.ID{room(1)}}), room(0), 0, 0, 0, 0)
}

func TestComplete_InventsRegionsAndABuilding(t *testing.T) {
	u := gs.Update{RemoveNodes: []gs.ID{room(0), room(1)}, RemoveEdges: [][2]gs.ID{{p(1), p(2)}}}
	s := apply(t, corridor(t), u)
	h := gs.Complete(s)
	regions, buildings := h.InLayer(gs.Rooms), h.InLayer(gs.Buildings)
	if len(regions) != 2 || len(buildings) != 1 || !slices.Equal(h.Children(buildings[0]), regions) {
		t.Fatalf("regions %v under buildings %v", regions, buildings)
	}
	first := s.Find(p(0))
	if h.Parent(first) != regions[0] || !h.Inferred(first) || h.Pos(regions[1]) != (r3.Vec{X: 3}) {
		t.Errorf("p0 is under %v; the second region is at %v", h.ID(h.Parent(first)), h.Pos(regions[1]))
	}
	if s.At(first).Parent != 0 {
		t.Error("an inferred parent was written to the map")
	}
}

func TestNearest_AgreesWithAScan(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	random := func() r3.Vec {
		return r3.Vec{X: rng.NormFloat64() * 20, Y: rng.NormFloat64() * 20, Z: rng.Float64() * 5}
	}
	var u gs.Update
	for n := range 2000 {
		u.Nodes = append(u.Nodes, gs.Node{ID: p(n), Layer: gs.Places, Pos: random()})
	}
	s := apply(t, &gs.Snapshot{}, u)
	for trial := range 300 {
		pos, radius := random(), []float64{0.5, 3, math.Inf(1)}[trial%3]
		want, least := gs.ID(0), radius
		for _, n := range u.Nodes {
			if d := r3.Norm(r3.Sub(n.Pos, pos)); d <= least {
				want, least = n.ID, d
			}
		}
		if got := s.ID(s.Nearest(pos, radius)); got != want {
			t.Fatalf("within %v m of %v: got %v, want %v", radius, pos, got, want)
		}
	}
	if s.Nearest(r3.Vec{X: math.NaN()}, 5) != gs.None || s.Nearest(r3.Vec{}, math.NaN()) != gs.None {
		t.Error("NaN matched a place")
	}
}

func TestSnapshot_GonumDrivesOnlyPlaces(t *testing.T) {
	s := apply(t, corridor(t), gs.Update{Edges: []gs.Edge{{A: room(0), B: room(1)}, {A: p(1), B: p(2), Factor: 3000}}})
	tree := path.DijkstraFrom(simple.Node(p(0)), s)
	if got := tree.WeightTo(int64(p(4))); got != 6 {
		t.Errorf("p0 to p4 costs %v, want 6", got)
	}
	if s.Nodes().Len() != 5 || s.Node(int64(room(0))) != nil || s.Edge(int64(room(0)), int64(room(1))) != nil {
		t.Error("gonum sees rooms")
	}
}

func TestBuilder_DropsEdgesToMissingNodes(t *testing.T) {
	b := gs.NewBuilder()
	pose := gs.NewID('a', 0)
	for _, e := range []gs.Edge{{A: p(0), B: p(1)}, {A: p(0), B: p(9)}, {A: p(0), B: pose}} {
		must(t, b.AddEdge(e))
	}
	must(t, errors.Join(b.AddNode(place(0, 0, 0)), b.AddNode(place(1, 1, 0)), b.SkipNode(pose)))
	if err := b.AddNode(place(1, 5, 0)); !errors.Is(err, gs.ErrInvalid) {
		t.Errorf("a repeated node gave %v", err)
	}
	s, err := b.Build()
	must(t, err)
	if s.EdgeCount(gs.Places) != 1 || b.Dropped() != 1 {
		t.Errorf("%d edges kept and %d dropped, want 1 and 1", s.EdgeCount(gs.Places), b.Dropped())
	}
}
