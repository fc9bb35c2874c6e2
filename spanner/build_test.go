package spanner_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/spanner"
)

func TestGraph_Routes_KeepTheirStretch(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		s := testenv.Build(rt, testenv.DrawMap(rt, 60))
		g, p := spanner.NewGraph(s), spanner.Params{
			Eps:   rapid.SampledFrom([]float64{0, 0.3, 1}).Draw(rt, "eps"),
			P:     rapid.SampledFrom([]float64{0, 0.3, 1}).Draw(rt, "p"),
			Alpha: rapid.SampledFrom([]float64{2.1, 3, 50}).Draw(rt, "alpha"),
			C:     rapid.SampledFrom([]float64{0, 0.02, 0.1, spanner.MaxC}).Draw(rt, "c"),
			Seed:  rapid.Uint64().Draw(rt, "seed"),
		}
		var pairs []spanner.Pair
		for _, source := range testenv.Places(rt, s, 4) {
			for _, target := range testenv.Places(rt, s, 4) {
				if g.Connected(source, target) {
					pairs = append(pairs, spanner.Pair{Source: source, Target: target})
				}
			}
		}
		routes, err := g.Routes(rt.Context(), pairs, p)
		if err != nil || len(routes) != len(pairs) {
			rt.Fatalf("%d routes for %d pairs, %v", len(routes), len(pairs), err)
		}
		for n, r := range routes {
			source, target := pairs[n].Source, pairs[n].Target
			best := path.DijkstraFrom(s.Node(int64(s.ID(source))), s).WeightTo(int64(s.ID(target)))
			cost := wayMetres(rt, g, r.Nodes...)
			const slack = 1e-6
			switch {
			case r.Nodes[0] != source || r.Nodes[len(r.Nodes)-1] != target:
				rt.Fatalf("route %v does not join %v", r.Nodes, pairs[n])
			case math.Abs(float64(r.Shortest)/1000-best) > slack:
				rt.Fatalf("the best way costs %d mm; gonum says %v m", r.Shortest, best)
			case cost > best+g.Beta(p)*r.Heaviest.Metres()+slack:
				rt.Fatalf("%v m is over %v + %v·%v", cost, best, g.Beta(p), r.Heaviest.Metres())
			case cost > p.Alpha*best+slack || p.Eps == 1 && cost > best+slack:
				rt.Fatalf("%v m against %v m is more than the initial edges allow", cost, best)
			}
		}
	})
}

// horseshoe has a door p1-p6 so wide that the greedy spanner leaves it out.
// The way round is 20 m, the door 10 m, and the way by the room's centre 20 m.
func horseshoe() graphstore.Update {
	return graphstore.Update{
		Nodes: []graphstore.Node{
			nodeAt("R1", "", 5, 5), nodeAt("p0", "R1", -1, 0), nodeAt("p1", "R1", 0, 0), nodeAt("p2", "R1", 0, 5),
			nodeAt("p3", "R1", 5, 5), nodeAt("p5", "R1", 10, 5), nodeAt("p6", "R1", 10, 0), nodeAt("p7", "R1", 40, 0),
		},
		Edges: append(chainOf("p0", "p1", "p2", "p3", "p5", "p6", "p7"), chainOf("p1", "p6")...),
	}
}

func spelledRoutes(t *testing.T, s *graphstore.Snapshot, p spanner.Params, ends ...string) (spelled []string) {
	t.Helper()
	var pairs []spanner.Pair
	for pair := range slices.Chunk(ends, 2) {
		pairs = append(pairs, spanner.Pair{Source: s.Find(named(pair[0])), Target: s.Find(named(pair[1]))})
	}
	g := spanner.NewGraph(s)
	routes, err := g.Routes(t.Context(), pairs, p)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range routes {
		var ids []graphstore.ID
		for _, i := range r.Nodes {
			ids = append(ids, g.ID(i))
		}
		spelled = append(spelled, fmt.Sprint(ids))
	}
	return spelled
}

func TestGraph_Routes_BuyInOrderOfHeaviestEdge(t *testing.T) {
	s := testenv.Build(t, horseshoe())
	p := spanner.Params{C: 1}
	p.C = 0.5 / spanner.NewGraph(s).Beta(p) // 15 m more for the pair with the 30 m edge, 5 m for the other
	if got := spelledRoutes(t, s, p, "p0", "p7"); got[0] != "[p0 p1 p2 p3 p5 p6 p7]" {
		t.Errorf("alone, the tolerant pair takes %s; want the way round", got[0])
	}
	if got := spelledRoutes(t, s, p, "p0", "p7", "p1", "p6"); !slices.Equal(got, []string{"[p0 p1 p6 p7]", "[p1 p6]"}) {
		t.Errorf("got %v; want both through the door that the second pair buys first", got)
	}
}

func TestGraph_Routes_SampleCrossLayerEdgesBySeed(t *testing.T) {
	// With a room of its two ends only, the edge to the room goes by the door.
	u := horseshoe()
	u.Nodes[0] = nodeAt("R1", "", 0, 0)
	u.Nodes = append(u.Nodes, nodeAt("R2", "", 5, 5))
	for n := range u.Nodes {
		if id := u.Nodes[n].ID; id.Letter() == 'p' && id != named("p1") && id != named("p6") {
			u.Nodes[n].Parent = named("R2")
		}
	}
	s := testenv.Build(t, u)
	for _, c := range []struct {
		p           float64
		least, most int
	}{{0, 0, 0}, {0.25, 30, 70}, {1, 200, 200}} {
		byRoom := 0
		for seed := range uint64(200) {
			if spelledRoutes(t, s, spanner.Params{P: c.p, C: 100, Seed: seed}, "p1", "p6")[0] == "[p1 R1 p6]" {
				byRoom++
			}
		}
		if byRoom < c.least || byRoom > c.most {
			t.Errorf("p = %v: %d of 200 seeds go by the room; want %d to %d", c.p, byRoom, c.least, c.most)
		}
	}
}

func TestGraph_Routes_Refuse(t *testing.T) {
	s := testenv.Build(t, twoRooms())
	for want, c := range map[string]struct {
		target string
		params spanner.Params
	}{
		"eps is 1.5":           {"p2", spanner.Params{Eps: 1.5}},
		"p is NaN":             {"p2", spanner.Params{P: math.NaN()}},
		"alpha is 2":           {"p2", spanner.Params{Alpha: 2}},
		"c is -1":              {"p2", spanner.Params{C: -1}},
		"p7 are not connected": {target: "p7"},
		"R1 are not connected": {target: "R1"},
	} {
		pairs := []spanner.Pair{{Source: s.Find(named("p1")), Target: s.Find(named(c.target))}}
		_, err := spanner.NewGraph(s).Routes(t.Context(), pairs, c.params)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

func TestGraph_Routes_ErrTooLong(t *testing.T) {
	const places = 2000
	var u graphstore.Update
	names := make([]string, places)
	for n := range names {
		names[n] = fmt.Sprint("p", n)
		u.Nodes = append(u.Nodes, nodeAt(names[n], "", float64(n), 0))
	}
	u.Edges = chainOf(names...)
	s := testenv.Build(t, u)
	pairs := slices.Repeat([]spanner.Pair{{Source: s.Find(named("p0")), Target: s.Find(named(names[places-1]))}}, 17)
	if _, err := spanner.NewGraph(s).Routes(t.Context(), pairs[:16], spanner.Params{}); err != nil {
		t.Error(err)
	}
	if _, err := spanner.NewGraph(s).Routes(t.Context(), pairs, spanner.Params{}); !errors.Is(err, spanner.ErrTooLong) {
		t.Errorf("got %v", err)
	}
}

func TestGraph_Beta(t *testing.T) {
	g := spanner.NewGraph(testenv.Build(t, horseshoe()))
	const nodes = 7 + 1 + 1
	got := g.Beta(spanner.Params{Eps: 0.3, Alpha: 4, C: 2})
	if want := 2 * math.Pow(nodes, 0.35) * 4; math.Abs(got-want) > 1e-9 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRoute_Distortion(t *testing.T) {
	r := spanner.Route{Shortest: 10_000, Heaviest: 2000}
	if same, longer := r.Distortion(10_000), r.Distortion(15_000); same != 0 || longer != 2.5 {
		t.Errorf("got %v and %v; want 0 and 2.5", same, longer)
	}
}
