package greedy_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/spanner"
)

var dliteAlgorithms = []greedy.Algorithm{greedy.BUD, greedy.TOD}

func dliteSize(m *greedy.Map) int { return 20 + 8*len(m.Nodes) + 3*len(m.Edges) }

func drawDLite(t *rapid.T, s *graphstore.Snapshot) (greedy.Request, greedy.DLiteOptions) {
	r := greedy.Request{
		Sources: testenv.Places(t, s, 4), Targets: testenv.Places(t, s, 4), Size: dliteSize,
		Algorithm: rapid.SampledFrom(dliteAlgorithms).Draw(t, "algorithm"),
		MaxNodes:  rapid.IntRange(0, 25).Draw(t, "nodes"),
	}
	if rapid.Bool().Draw(t, "has bytes") {
		r.MaxBytes = 10 * rapid.IntRange(1, 30).Draw(t, "bytes")
	}
	return r, greedy.DLiteOptions{
		Params: spanner.Params{
			P: rapid.SampledFrom([]float64{0, 0.5, 1}).Draw(t, "p"), Alpha: 20,
			C: rapid.SampledFrom([]float64{0, 0.01, 10}).Draw(t, "c"),
		},
		StepLimit: rapid.IntRange(0, 3).Draw(t, "limit"), NoRefund: rapid.Bool().Draw(t, "no refund"),
	}
}

// checkDLite returns what is untrue about a compressed map, or over budget.
func checkDLite(s *graphstore.Snapshot, r greedy.Request, m *greedy.Map) error {
	if r.MaxNodes > 0 && len(m.Nodes) > r.MaxNodes || r.MaxBytes > 0 && dliteSize(m) > r.MaxBytes {
		return fmt.Errorf("%d nodes and %d bytes are over the budget", len(m.Nodes), dliteSize(m))
	}
	g, indices := splitGraph(s), map[graphstore.ID]graphstore.Index{}
	for i := range graphstore.Index(g.Slots()) {
		indices[g.ID(i)] = i
	}
	reply := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	for _, n := range m.Nodes {
		if reply.Node(int64(n.ID)) != nil || n != g.At(indices[n.ID]) {
			return fmt.Errorf("%v is there twice or is not the map's", n.ID)
		}
		reply.AddNode(simple.Node(n.ID))
	}
	for _, e := range m.Edges {
		a, b := m.Nodes[e.A].ID, m.Nodes[e.B].ID
		if want, err := g.Weight(context.Background(), indices[a], indices[b]); err != nil || e.Cost != want {
			return fmt.Errorf("%v-%v costs %d, not %d: %w", a, b, e.Cost, want, err)
		}
		reply.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(a), T: simple.Node(b), W: e.Cost.Metres()})
	}
	for i, source := range m.Sources {
		full, sent := path.DijkstraFrom(simple.Node(source), s), path.DijkstraFrom(simple.Node(source), reply)
		for j, target := range m.Targets {
			best, got := full.WeightTo(int64(target)), sent.WeightTo(int64(target))
			apart := math.IsInf(best, 1) && source != target
			wrongCost := source != target && (apart != math.IsInf(got, 1) || got < best-1e-6)
			if apart != slices.Contains(m.Unrouted, [2]int{i, j}) || wrongCost {
				return fmt.Errorf("%v to %v costs %v, and %v in the map; unrouted: %v", source, target, got, best, m.Unrouted)
			}
		}
	}
	return nil
}

func TestDLite_KeepsBudgetAndConnections(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		s := testenv.Build(rt, testenv.DrawMap(rt, 60))
		for range 10 {
			r, o := drawDLite(rt, s)
			c := greedy.Compressor{DLite: o}
			m, err := c.Compress(rt.Context(), s, r)
			if enough, tooSmall := errors.AsType[*greedy.BudgetError](err); tooSmall {
				if r.MaxBytes == 0 && enough.Nodes > 2*(len(r.Sources)+len(r.Targets)) {
					rt.Fatalf("%v, which is over two for each terminal", err)
				}
				r.MaxNodes, r.MaxBytes = enough.Nodes, enough.Bytes
				m, err = c.Compress(rt.Context(), s, r)
			}
			if err == nil {
				err = checkDLite(s, r, m)
			}
			if err != nil && !errors.Is(err, greedy.ErrNoRoute) {
				rt.Fatal(err)
			}
		}
	})
}

func TestDLite_EnoughBudgetGivesTheSpanner(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		s := testenv.Build(rt, testenv.DrawMap(rt, 60))
		r, o := drawDLite(rt, s)
		r.Sources = append(r.Sources, r.Targets[0]) // so that some pair has a route
		g := splitGraph(s)
		var pairs []spanner.Pair
		for _, source := range r.Sources {
			for _, target := range r.Targets {
				if g.Connected(source, target) {
					pairs = append(pairs, spanner.Pair{Source: source, Target: target})
				}
			}
		}
		routes, _ := g.Routes(rt.Context(), pairs, o.Params)
		nodes, edges := map[graphstore.ID]bool{}, map[[2]graphstore.ID]bool{}
		for _, route := range routes {
			for k, i := range route.Nodes {
				if nodes[g.ID(i)] = true; k > 0 {
					a, b := g.ID(route.Nodes[k-1]), g.ID(i)
					edges[[2]graphstore.ID{min(a, b), max(a, b)}] = true
				}
			}
		}
		r.MaxNodes, r.MaxBytes = len(nodes), 0
		m, err := (&greedy.Compressor{DLite: o}).Compress(rt.Context(), s, r)
		if err != nil || len(m.Nodes) != len(nodes) || len(m.Edges) != len(edges) {
			rt.Fatalf("got %+v, %v; want the edges %v", m, err, edges)
		}
		for _, e := range m.Edges {
			if a, b := m.Nodes[e.A].ID, m.Nodes[e.B].ID; !edges[[2]graphstore.ID{min(a, b), max(a, b)}] {
				rt.Fatalf("%v-%v is not in the spanner", a, b)
			}
		}
	})
}

func TestDLite_IgnoresIndices(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		u := testenv.DrawMap(rt, 60)
		s, shuffled := testenv.Build(rt, u), testenv.Shuffled(rt, u)
		r, o := drawDLite(rt, s)
		c := greedy.Compressor{DLite: o}
		want, wantErr := c.Compress(rt.Context(), s, r)
		for _, terminals := range [][]graphstore.Index{r.Sources, r.Targets} {
			for n, i := range terminals {
				terminals[n] = shuffled.Find(s.ID(i))
			}
		}
		got, err := c.Compress(rt.Context(), shuffled, r)
		if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(err, wantErr) {
			rt.Fatalf("got %+v, %v; want %+v, %v", got, err, want, wantErr)
		}
	})
}

// dliteRequest spreads terminals evenly over a map's places.
func dliteRequest(s *graphstore.Snapshot, sources, targets, nodes int) greedy.Request {
	places := s.InLayer(graphstore.Places)
	terminals := make([]graphstore.Index, sources+targets)
	for n := range terminals {
		terminals[n] = places[(2*n+1)*len(places)/(2*len(terminals))]
	}
	return greedy.Request{Sources: terminals[:sources], Targets: terminals[sources:], MaxNodes: nodes, Size: dliteSize}
}

// dliteBuilding generates a map, with or without what is above the places.
func dliteBuilding(t testing.TB, places int, rooms bool) *graphstore.Snapshot {
	t.Helper()
	s, err := sim.Building(sim.Options{Places: places, Seed: 1})
	if err == nil && !rooms {
		var u graphstore.Update
		for i := range s.All() {
			if s.Layer(i) > graphstore.Places {
				u.RemoveNodes = append(u.RemoveNodes, s.ID(i))
			}
		}
		s, err = s.Apply(u)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestDLite_TwoNodesForEachTerminalSuffice(t *testing.T) {
	for _, rooms := range []bool{true, false} {
		s, c := dliteBuilding(t, 3000, rooms), new(greedy.Compressor)
		for _, r := range []greedy.Request{dliteRequest(s, 3, 1, 8), dliteRequest(s, 5, 5, 20), dliteRequest(s, 10, 10, 40)} {
			for _, r.Algorithm = range dliteAlgorithms {
				m, err := c.Compress(t.Context(), s, r)
				if err == nil {
					err = checkDLite(s, r, m)
				}
				if err != nil {
					t.Errorf("%s in %d nodes, rooms %v: %v", r.Algorithm, r.MaxNodes, rooms, err)
				}
			}
		}
	}
}

func TestDLite_Errors(t *testing.T) {
	s := dliteBuilding(t, 200, true)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	r := dliteRequest(s, 1, 1, 10)
	r.Algorithm = greedy.BUD
	if _, err := new(greedy.Compressor).Compress(cancelled, s, r); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	for _, o := range []greedy.DLiteOptions{{StepLimit: -1}, {Params: spanner.Params{Alpha: 1}}} {
		if _, err := (&greedy.Compressor{DLite: o}).Compress(t.Context(), s, r); !errors.Is(err, greedy.ErrBadRequest) {
			t.Errorf("%+v: %v", o, err)
		}
	}
	r.Sources[0] = graphstore.None
	if _, err := new(greedy.Compressor).Compress(t.Context(), s, r); !errors.Is(err, greedy.ErrNoRoute) {
		t.Errorf("an unmatched source: %v", err)
	}
}

// splitGraph returns the graph that BUD and TOD work on by default.
func splitGraph(s *graphstore.Snapshot) *spanner.Graph {
	g, _ := (&spanner.Cache{SplitRooms: true}).Graph(context.Background(), s) // only the context can fail it
	return g
}
