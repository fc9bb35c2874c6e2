package hydra_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/hydra"
	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func p(n int) gs.ID { return gs.NewID('p', uint64(n)) }

// graph is what a frame holds.
type graph struct {
	nodes      []gs.Node
	edges      []gs.Edge
	edgesFirst bool
}

func graphOf(s *gs.Snapshot) (g graph) {
	for i := range s.All() {
		g.nodes = append(g.nodes, s.At(i))
		g.edges = slices.AppendSeq(g.edges, s.EdgesAbove(i))
	}
	return g
}

func (g graph) stream(t testing.TB, sink sparkdsg.Sink) {
	t.Helper()
	var early []gs.Edge
	late := g.edges
	if g.edgesFirst {
		early, late = late, nil
	}
	for _, e := range early {
		must(t, sink.AddEdge(e))
	}
	for _, n := range g.nodes {
		must(t, sink.AddNode(n))
	}
	for _, e := range late {
		must(t, sink.AddEdge(e))
	}
}

func (g graph) against(t testing.TB, s *gs.Snapshot) *hydra.Differ {
	d := hydra.NewDiffer(s)
	g.stream(t, d)
	return d
}

func (g graph) build(t testing.TB) *gs.Snapshot {
	b := gs.NewBuilder()
	g.stream(t, b)
	s, err := b.Build()
	must(t, err)
	return s
}

func apply(t testing.TB, s *gs.Snapshot, u gs.Update) *gs.Snapshot {
	t.Helper()
	next, err := s.Apply(u)
	must(t, err)
	return next
}

func requireSame(t testing.TB, got, want *gs.Snapshot) {
	t.Helper()
	if diff := gs.Diff(got, want); !diff.Empty() {
		t.Fatalf("the maps differ by %+v", diff)
	}
}

func building(t testing.TB, places int, seed uint64) *gs.Snapshot {
	s, err := sim.Building(sim.Options{Places: places, Seed: seed})
	must(t, err)
	return s
}

func size(u gs.Update) int {
	return len(u.RemoveNodes) + len(u.RemoveEdges) + len(u.Nodes) + len(u.Edges)
}

// randomGraph draws from few ids, so that two graphs share much. It has edges
// to missing nodes, nodes with several parents, and ids that change layer.
func randomGraph(rng *rand.Rand) graph {
	const ids = 12
	g := graph{edgesFirst: rng.IntN(2) == 0}
	rarely := func() int { return rng.IntN(8) / 7 }
	for _, n := range rng.Perm(ids)[rng.IntN(3):] {
		g.nodes = append(g.nodes, gs.Node{
			ID: p(n), Layer: gs.Places + gs.Layer(n/7+n/10-rarely()), Pos: r3.Vec{X: float64(n + rarely())},
			Name: []string{"", "hall"}[rarely()], Clearance: gs.Clearance(100 * rarely()),
		})
	}
	for a := range ids {
		for b := range a + 1 {
			if rng.IntN(3) == 0 {
				ends := [2]gs.ID{p(a), p(b)}
				first := rng.IntN(2)
				g.edges = append(g.edges, gs.Edge{A: ends[first], B: ends[1-first], Clearance: gs.Clearance(100 * rarely())})
			}
		}
	}
	return g
}

func TestDiffer_AgreesWithBuilder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	s := &gs.Snapshot{}
	for range 2000 {
		g := randomGraph(rng)
		d, want := g.against(t, s), g.build(t)
		least := gs.Diff(s, want)
		if _, restarted := d.Restarted(); !restarted && size(d.Update()) > size(least) {
			t.Fatalf("the update %+v is larger than %+v", d.Update(), least)
		}
		if _, restarted := d.Restarted(); restarted {
			s = new(gs.Snapshot)
		}
		s = apply(t, s, d.Update())
		requireSame(t, s, want)
		if again := g.against(t, s).Update(); !again.Empty() {
			t.Fatalf("the same frame again gives %+v", again)
		}
	}
}

func readFrame(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Data(t, name))
	must(t, err)
	return data
}

func TestDiffer_RealFrames(t *testing.T) {
	s := &gs.Snapshot{}
	for _, step := range []struct {
		name               string
		changes, restarted bool
	}{
		{"formats/apartment-1.0.5.frame", true, false},
		{"formats/apartment-1.1.1.frame", false, false},
		{"formats/apartment-1.1.3-mesh.frame", false, false},
		{"apartment-igx.json", true, true}, // another run of Hydra in the same flat
		{"formats/lab-2d-1.1.4.frame", true, true},
		{"formats/lab-2d-1.1.4.frame", false, false},
	} {
		data, d := readFrame(t, step.name), hydra.NewDiffer(s)
		_, err := sparkdsg.Read(bytes.NewReader(data), d, nil)
		must(t, err)
		if why, restarted := d.Restarted(); restarted != step.restarted || d.Update().Empty() == step.changes {
			t.Fatalf("%+v: restarted %v (%s), with %d changes", step, restarted, why, size(d.Update()))
		}
		want, _, err := sparkdsg.Load(bytes.NewReader(data), nil)
		must(t, err)
		if step.restarted {
			s = new(gs.Snapshot)
		}
		s = apply(t, s, d.Update())
		requireSame(t, s, want)
	}
}

func TestDiffer_Jitter(t *testing.T) {
	s := building(t, 300, 1)
	g := graphOf(s)
	drift := func() gs.Update {
		for n := range g.nodes {
			g.nodes[n].Pos.X += 0.006
			g.nodes[n].Clearance += 6
		}
		for n := range g.edges {
			g.edges[n].Clearance += 6
		}
		return g.against(t, s).Update()
	}
	if u := drift(); !u.Empty() {
		t.Errorf("6 mm gave %d changes", size(u))
	}
	requireSame(t, apply(t, s, drift()), g.build(t))
}

// learned returns a map with a slow room and a slow edge.
func learned(t testing.TB, s *gs.Snapshot) *gs.Snapshot {
	room, slow := s.At(s.InLayer(gs.Rooms)[0]), s.ArcEdge(s.Find(p(0)), 0)
	room.Factor, slow.Factor = 3000, 2000
	return apply(t, s, gs.Update{Nodes: []gs.Node{room}, Edges: []gs.Edge{slow}})
}

func TestDiffer_LeavesFactors(t *testing.T) {
	s := building(t, 300, 1)
	g := graphOf(s)
	if u := g.against(t, learned(t, s)).Update(); !u.Empty() {
		t.Errorf("an unchanged frame gives %+v", u)
	}
	for n := range g.nodes {
		g.nodes[n].Pos.Y++
	}
	for n := range g.edges {
		g.edges[n].Clearance += 100
	}
	got := apply(t, learned(t, s), g.against(t, learned(t, s)).Update())
	requireSame(t, got, learned(t, g.build(t)))
}

func TestDiffer_RenumberedRooms(t *testing.T) {
	s := building(t, 2000, 1)
	g, rooms := graphOf(s), uint64(s.Count(gs.Rooms))
	next := func(id *gs.ID) {
		if id.Letter() == 'R' {
			*id = gs.NewID('R', (id.Number()+1)%rooms)
		}
	}
	for n := range g.nodes {
		next(&g.nodes[n].ID)
		next(&g.nodes[n].Parent)
	}
	for n := range g.edges {
		next(&g.edges[n].A)
		next(&g.edges[n].B)
	}
	d := g.against(t, s)
	u := d.Update()
	requireSame(t, apply(t, s, u), g.build(t))
	if why, restarted := d.Restarted(); restarted {
		t.Error(why)
	}
	if len(u.RemoveNodes) > 0 || len(u.Nodes) != int(rooms) || len(u.Edges) > len(g.nodes) {
		t.Errorf("%d nodes removed, %d rewritten and %d edges for %d rooms",
			len(u.RemoveNodes), len(u.Nodes), len(u.Edges), rooms)
	}
}

func TestDiffer_Restarted(t *testing.T) {
	s := building(t, 2000, 1)
	moved := func(move func(r3.Vec) r3.Vec) graph {
		g := graphOf(s)
		for n := range g.nodes {
			g.nodes[n].Pos = move(g.nodes[n].Pos)
		}
		return g
	}
	turned := func(v r3.Vec, angle float64) r3.Vec { return r3.Rotate(v, angle, r3.Vec{Z: 1}) }
	first := func(places uint64) graph {
		g := graphOf(s)
		g.nodes = slices.DeleteFunc(g.nodes, func(n gs.Node) bool { return n.Layer == gs.Places && n.ID.Number() >= places })
		return g
	}
	for name, tc := range map[string]struct {
		frame graph
		want  bool
	}{
		"empty":              {graph{}, true},
		"nearly empty":       {first(30), true},
		"same ids elsewhere": {graphOf(building(t, 2000, 2)), true},
		"a tenth merged":     {first(1800), false},
		"turned and shifted": {moved(func(v r3.Vec) r3.Vec { return r3.Add(turned(v, 1), r3.Vec{X: 50}) }), false},
		"bent by a loop":     {moved(func(v r3.Vec) r3.Vec { return turned(v, 0.005*r3.Norm(v)) }), false},
		"half of it jumps":   {moved(func(v r3.Vec) r3.Vec { return r3.Add(v, r3.Vec{Y: 3 * math.Floor(v.X/15)}) }), false},
	} {
		t.Run(name, func(t *testing.T) {
			old := learned(t, s)
			d := tc.frame.against(t, old)
			if why, got := d.Restarted(); got != tc.want {
				t.Fatalf("restarted: %v (%s)", got, why)
			}
			if tc.want { // nothing that was learned belongs to the new map
				requireSame(t, apply(t, new(gs.Snapshot), d.Update()), tc.frame.build(t))
			}
		})
	}
}

func TestDiffer_ErrInvalid(t *testing.T) {
	s := building(t, 50, 1)
	for _, n := range []gs.Node{s.At(s.Find(p(3))), {ID: p(1000), Layer: gs.Places}} {
		d := hydra.NewDiffer(s)
		must(t, d.AddNode(n))
		if err := d.AddNode(n); !errors.Is(err, gs.ErrInvalid) {
			t.Errorf("%v twice: %v", n.ID, err)
		}
	}
	g := graphOf(s)
	g.nodes[7].Pos.X = math.NaN()
	if _, err := s.Apply(g.against(t, s).Update()); !errors.Is(err, gs.ErrInvalid) {
		t.Errorf("a stored node that moves to NaN: %v", err)
	}
}

func TestDiffer_Bytes(t *testing.T) {
	const places = 10_000
	s := building(t, places, 1)
	g := graphOf(s)
	d := g.against(t, s)
	for n := range uint64(places) {
		must(t, d.SkipNode(gs.NewID('a', n)))
		must(t, d.AddEdge(gs.Edge{A: gs.NewID('a', n), B: p(int(n))}))
	}
	if !d.Update().Empty() || d.Bytes() > 3*places {
		t.Errorf("an unchanged frame with poses holds %d bytes", d.Bytes())
	}
	if all := g.against(t, &gs.Snapshot{}).Bytes(); all < 80*places {
		t.Errorf("a wholly new frame claims only %d bytes", all)
	}
}

func BenchmarkDiffer(b *testing.B) {
	data := readFrame(b, "office.sparkdsg")
	s, _, err := sparkdsg.Load(bytes.NewReader(data), nil)
	must(b, err)
	b.ReportAllocs()
	for b.Loop() {
		d := hydra.NewDiffer(s)
		_, err := sparkdsg.Read(bytes.NewReader(data), d, nil)
		must(b, err)
		if !d.Update().Empty() {
			b.Fatal("an unchanged frame gives an update")
		}
		b.ReportMetric(float64(d.Bytes()), "held-B")
	}
}

func TestDiffer_CatchesUpWithAPagedMapOverSeveralFrames(t *testing.T) {
	m := cells.New(new(gs.Snapshot), &cells.Limits{
		WholePlaces: 100, WholeBytes: 1 << 30, CellPlaces: 100, StepPlaces: 1000, CacheBytes: 1 << 20,
	})
	g := graphOf(building(t, 1000, 1))
	for round := range 2 { // first the map comes, and then a loop closure moves it
		frames := 0
		for deferred := 1; deferred > 0; frames++ {
			stored, readErr := m.Graph()
			d := hydra.NewDiffer(stored)
			d.MaxBytes = 200_000
			g.stream(t, d)
			next, err := m.Apply(d.Update())
			must(t, err)
			must(t, readErr())
			m, deferred = next, d.Deferred()
		}
		got, err := m.Whole()
		must(t, err)
		requireSame(t, got, g.build(t))
		if frames < 2 {
			t.Errorf("round %d took %d frames", round, frames)
		}
		for n := range g.nodes {
			g.nodes[n].Pos.Y += 0.3
		}
	}
}
