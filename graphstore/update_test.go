package graphstore_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func TestApply_EqualsBuildingFromScratch(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		size := []int{8, 20, 40, 300}[seed%4]
		m := model{map[gs.ID]gs.Node{}, map[[2]gs.ID]gs.Edge{}}
		s := &gs.Snapshot{}
		for step := range 25 {
			old, before := s, describe(s)
			s = apply(t, s, m.step(rng, size))
			want := describe(m.build(t))
			if got := describe(s); got != want {
				t.Fatalf("seed %d, step %d: updates gave\n%s\nbut building gives\n%s", seed, step, got, want)
			}
			if describe(old) != before {
				t.Fatalf("seed %d, step %d: the update changed the old snapshot", seed, step)
			}
			if describe(apply(t, old, gs.Diff(old, s))) != want {
				t.Fatalf("seed %d, step %d: Diff does not lead to the new snapshot", seed, step)
			}
			if diff := gs.Diff(s, m.build(t)); !diff.Empty() {
				t.Fatalf("seed %d, step %d: equal maps differ by %+v", seed, step, diff)
			}
		}
	}
}

func TestApply_ErrInvalid(t *testing.T) {
	s := corridor(t)
	before := describe(s)
	for cause, u := range map[string]gs.Update{
		"NaN":                   {Nodes: []gs.Node{place(7, math.NaN(), 0)}},
		"+Inf":                  {Nodes: []gs.Node{place(7, math.Inf(1), 0)}},
		"the id 0":              {Nodes: []gs.Node{{Layer: gs.Places}}},
		"kept for inferred":     {Nodes: []gs.Node{{ID: gs.NewID('_', 1), Layer: gs.Rooms}}},
		"layer 1 is outside":    {Nodes: []gs.Node{{ID: p(7), Layer: 1}}},
		"is in layer 3, not 4":  {Nodes: []gs.Node{{ID: p(1), Layer: gs.Rooms}}},
		"parent R9 is not in":   {Nodes: []gs.Node{place(7, 0, room(9))}},
		"not in a higher layer": {Nodes: []gs.Node{place(7, 0, p(1))}},
		"300 bytes":             {Nodes: []gs.Node{{ID: p(7), Layer: gs.Places, Name: strings.Repeat("x", 300)}}},
		"p9 is not in the map":  {Edges: []gs.Edge{{A: p(1), B: p(9)}}},
		"to itself":             {Edges: []gs.Edge{{A: p(1), B: p(1)}}},
		"not a speed":           {Pace: -1},
	} {
		u.RemoveNodes = []gs.ID{p(2)}
		if _, err := s.Apply(u); !errors.Is(err, gs.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want ErrInvalid with %q", err, cause)
		}
	}
	if describe(s) != before {
		t.Error("a refused update changed the map")
	}
}

func TestApply_NoChangeKeepsTheSnapshot(t *testing.T) {
	s := corridor(t)
	same := gs.Diff(&gs.Snapshot{}, s)
	same.RemoveNodes = []gs.ID{p(99)}
	same.RemoveEdges = [][2]gs.ID{{p(0), p(4)}, {p(0), p(99)}, {p(98), p(99)}}
	if apply(t, s, same) != s {
		t.Error("an update that changes nothing made a new revision")
	}
}

func TestApply_EdgeAcrossLayersIsAParent(t *testing.T) {
	u := gs.Update{Edges: []gs.Edge{{A: room(1), B: p(1)}}, RemoveEdges: [][2]gs.ID{{room(0), p(0)}}}
	s := apply(t, corridor(t), u)
	if got := [2]gs.ID{s.At(s.Find(p(0))).Parent, s.At(s.Find(p(1))).Parent}; got != [2]gs.ID{0, room(1)} {
		t.Errorf("the parents of p0 and p1 are %v", got)
	}
}

func TestApply_LegKeepsDetourAndFactorWhenMoved(t *testing.T) {
	s := apply(t, corridor(t), gs.Update{Edges: []gs.Edge{{A: p(0), B: p(4), Detour: 1500, Factor: 2000}}})
	s = apply(t, s, gs.Update{Nodes: []gs.Node{place(4, 6, 0)}})
	if cost, _ := s.Weight(int64(p(0)), int64(p(4))); cost != 15 {
		t.Errorf("the leg costs %v, want (6+1.5)*2", cost)
	}
}

func TestEdge_CostOver(t *testing.T) {
	for _, c := range []struct {
		edge           gs.Edge
		distance, want gs.Cost
	}{
		{gs.Edge{Factor: gs.Usual}, 5000, 5000},
		{gs.Edge{Factor: gs.Usual}, 0, 1},
		{gs.Edge{Factor: 2000, Detour: 1500}, 6000, 15_000},
		{gs.Edge{Factor: 2000, Cost: 70}, 6000, 70},
		{gs.Edge{Factor: 2000, Detour: gs.MaxCost}, gs.MaxCost, gs.MaxCost},
	} {
		if got := c.edge.CostOver(c.distance); got != c.want {
			t.Errorf("%+v over %d mm costs %d, want %d", c.edge, c.distance, got, c.want)
		}
	}
}

func TestApply_ReusesSlots(t *testing.T) {
	s := corridor(t)
	for n := 10; n < 1000; n++ {
		s = apply(t, s, gs.Update{RemoveNodes: []gs.ID{p(n - 1)}, Nodes: []gs.Node{place(n, float64(n), 0)}})
	}
	if s.Slots() > 10 || s.Nearest(r3.Vec{X: 500}, 100) != gs.None {
		t.Errorf("%d slots hold 8 nodes, or a removed place is still indexed", s.Slots())
	}
}

func TestDiff_LayerChange(t *testing.T) {
	from := corridor(t)
	to := apply(t, from, gs.Update{
		RemoveNodes: []gs.ID{room(0)},
		Nodes:       []gs.Node{{ID: room(0), Layer: gs.Buildings}, place(0, 0, room(0))},
	})
	if got := apply(t, from, gs.Diff(from, to)); describe(got) != describe(to) {
		t.Errorf("got\n%s\nwant\n%s", describe(got), describe(to))
	}
}

func TestDiff_OnlyAWayChanges(t *testing.T) {
	var u gs.Update
	for n := range 300 { // falling ids, so the edge's lower id lies on a later page
		u.Nodes = append(u.Nodes, place(299-n, float64(n), 0))
	}
	u.Edges = []gs.Edge{{A: p(0), B: p(299), Way: "old"}}
	from := apply(t, &gs.Snapshot{}, u)
	to := apply(t, from, gs.Update{Edges: []gs.Edge{{A: p(0), B: p(299), Way: "new"}}})
	if edges := gs.Diff(from, to).Edges; len(edges) != 1 || edges[0].Way != "new" {
		t.Errorf("the difference has the edges %v", edges)
	}
}

// BenchmarkBytes compares the estimates that the memory cap relies on with the heap.
func BenchmarkBytes(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for b.Loop() {
		empty := heap()
		s, err := sim.Building(sim.Options{Places: 100_000, Seed: 1})
		must(b, err)
		b.ReportMetric((heap()-empty)/float64(s.Bytes()), "map-held/estimate")
		var u gs.Update
		for n := 0; n < 100_000; n += 500 {
			node := s.At(s.Find(p(n)))
			node.Pos.X += 3
			u.Nodes = append(u.Nodes, node)
		}
		before := heap()
		next := apply(b, s, u)
		b.ReportMetric((heap()-before)/float64(s.ApplyBytes(u)), "update-held/estimate")
		runtime.KeepAlive([]*gs.Snapshot{s, next})
	}
}
