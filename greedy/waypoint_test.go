package greedy_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// waypointSize, like a real encoding, depends on more than the counts.
func waypointSize(m *greedy.Map) int {
	size := 20 + 5*len(m.Nodes)
	for _, e := range m.Edges {
		size += 2 + (e.B-e.A)%3
	}
	return size
}

func mustCompress(t rapid.TB, s *graphstore.Snapshot, r greedy.Request) *greedy.Map {
	t.Helper()
	m, err := new(greedy.Compressor).Compress(context.Background(), s, r)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// drawWaypointMap draws a small tangle, or a building with edges missing, slow and fast.
func drawWaypointMap(t *rapid.T) graphstore.Update {
	if rapid.IntRange(0, 2).Draw(t, "kind") > 0 {
		return testenv.DrawMap(t, 40)
	}
	seed := rapid.Uint64().Draw(t, "seed")
	s, err := sim.Building(sim.Options{Places: 250, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	var u graphstore.Update
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range s.All() {
		u.Nodes = append(u.Nodes, s.At(i))
		for e := range s.EdgesAbove(i) {
			if e.Factor = []graphstore.Factor{0, 500, 3000, 1000, 1000, 1000}[random.IntN(6)]; e.Factor != 0 {
				u.Edges = append(u.Edges, e)
			}
		}
	}
	return u
}

func drawWaypointRequest(t *rapid.T, s *graphstore.Snapshot) greedy.Request {
	r := greedy.Request{
		Sources: testenv.Places(t, s, 7), Targets: testenv.Places(t, s, 7), Size: waypointSize,
		MaxNodes: rapid.IntRange(0, 30).Draw(t, "nodes"),
	}
	if rapid.Bool().Draw(t, "has bytes") {
		r.MaxBytes = rapid.IntRange(1, 300).Draw(t, "bytes")
	}
	if rapid.Bool().Draw(t, "has an unmatched terminal") {
		r.Sources, r.Targets = append(r.Sources, graphstore.None), append(r.Targets, graphstore.None)
	}
	return r
}

// checkWaypoints returns what is untrue about a reply, or over budget.
func checkWaypoints(s *graphstore.Snapshot, r greedy.Request, m *greedy.Map) error {
	tooManyNodes := r.MaxNodes > 0 && len(m.Nodes) > r.MaxNodes
	tooManyBytes := r.MaxBytes > 0 && r.Size(m) > r.MaxBytes
	if tooManyNodes || tooManyBytes || len(m.Edges) > 3*len(m.Nodes) {
		return fmt.Errorf("%d nodes, %d edges and %d bytes are too many", len(m.Nodes), len(m.Edges), waypointSize(m))
	}
	reply, truth := simple.NewWeightedUndirectedGraph(0, math.Inf(1)), map[graphstore.ID]path.Shortest{}
	for _, n := range m.Nodes {
		if reply.Node(int64(n.ID)) != nil || n != s.At(s.Find(n.ID)) || n.Layer != graphstore.Places {
			return fmt.Errorf("%v is there twice or is not a place of the map", n.ID)
		}
		reply.AddNode(simple.Node(n.ID))
		truth[n.ID] = path.DijkstraFrom(simple.Node(n.ID), s)
	}
	for _, e := range m.Edges {
		a, b := m.Nodes[e.A].ID, m.Nodes[e.B].ID
		want := truth[a].WeightTo(int64(b))
		if math.Abs(e.Cost.Metres()-want) > 1e-6 || reply.HasEdgeBetween(int64(a), int64(b)) {
			return fmt.Errorf("%v-%v is there twice, or costs %v and not %v", a, b, e.Cost.Metres(), want)
		}
		reply.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(a), T: simple.Node(b), W: e.Cost.Metres()})
	}
	for i, source := range m.Sources {
		full, sent := path.DijkstraFrom(simple.Node(source), s), path.DijkstraFrom(simple.Node(source), reply)
		for j, target := range m.Targets {
			joined := source != 0 && (source == target || !math.IsInf(full.WeightTo(int64(target)), 1))
			shown := reply.Node(int64(source)) != nil && (source == target || !math.IsInf(sent.WeightTo(int64(target)), 1))
			if shown != joined || joined == slices.Contains(m.Unrouted, [2]int{i, j}) {
				return fmt.Errorf("%v to %v: joined in the map %v, in the reply %v; unrouted %v",
					source, target, joined, shown, m.Unrouted)
			}
		}
	}
	return nil
}

func TestWaypoint_KeepsBudgetsConnectionsAndCosts(t *testing.T) {
	var c greedy.Compressor
	rapid.Check(t, func(t *rapid.T) {
		s := testenv.Build(t, drawWaypointMap(t))
		r := drawWaypointRequest(t, s)
		r.Targets = append(r.Targets, r.Sources[0]) // so that some pair has a route
		m, err := c.Compress(t.Context(), s, r)
		if enough, tooSmall := errors.AsType[*greedy.BudgetError](err); tooSmall {
			if enough.Nodes > len(r.Sources)+len(r.Targets) {
				t.Fatalf("%v, which is more than the terminals", err)
			}
			r.MaxNodes, r.MaxBytes = enough.Nodes, enough.Bytes
			m, err = c.Compress(t.Context(), s, r)
		}
		if err == nil {
			err = checkWaypoints(s, r, m)
		}
		if err != nil {
			t.Fatal(err)
		}
	})
}

func TestWaypoint_IgnoresHistory(t *testing.T) {
	var used greedy.Compressor
	rapid.Check(t, func(t *rapid.T) {
		u := drawWaypointMap(t)
		s := testenv.Build(t, u)
		r := drawWaypointRequest(t, s)
		want, wantErr := new(greedy.Compressor).Compress(t.Context(), s, r)

		// The same map in other slots, and with the memory of a faster edge.
		a, b := graphstore.NewID('x', 1), graphstore.NewID('x', 2)
		u.Nodes = rapid.Permutation(u.Nodes).Draw(t, "order")
		other := testenv.Build(t, graphstore.Update{
			Nodes: []graphstore.Node{{ID: a, Layer: graphstore.Places}, {ID: b, Layer: graphstore.Places}},
			Edges: []graphstore.Edge{{A: a, B: b, Factor: 50}},
		}, graphstore.Update{RemoveNodes: []graphstore.ID{a, b}}, u)
		for _, terminals := range [][]graphstore.Index{r.Sources, r.Targets} {
			for n, i := range terminals {
				terminals[n] = other.Find(s.ID(i))
			}
		}
		got, err := used.Compress(t.Context(), other, r)
		if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(err, wantErr) {
			t.Fatalf("got %v, %v; want %v, %v", got, err, want, wantErr)
		}
	})
}

func TestWaypoint_Errors(t *testing.T) {
	s := dliteRow(t, 20, 1e6, 10) // two rows of ten, 1,000 km apart
	place := func(n uint64) []graphstore.Index { return []graphstore.Index{s.Find(graphstore.NewID('p', n))} }
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, c := range map[string]struct {
		ctx     context.Context
		targets []graphstore.Index
		want    error
	}{
		"apart":     {t.Context(), place(15), greedy.ErrNoRoute},
		"unmatched": {t.Context(), []graphstore.Index{graphstore.None}, greedy.ErrNoRoute},
		"too far":   {t.Context(), place(5), greedy.ErrBadRequest},
		"far":       {t.Context(), place(4), nil},
		"cancelled": {cancelled, place(1), context.Canceled},
	} {
		r := greedy.Request{Sources: place(0), Targets: c.targets}
		if _, err := new(greedy.Compressor).Compress(c.ctx, s, r); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

// cancelAfter is a context that ends once it has been looked at so many times.
type cancelAfter struct {
	context.Context
	looks int
}

func (c *cancelAfter) Err() error {
	c.looks--
	if c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestWaypoint_CancelledAtAnyPoint(t *testing.T) {
	s := dliteBuilding(t, 1000, true)
	r := dliteRequest(s, 4, 4, 14)
	r.MaxBytes, r.Size = 130, waypointSize
	want := mustCompress(t, s, r)
	var c greedy.Compressor
	for looks := 0; ; looks += 1 + looks/4 {
		got, err := c.Compress(&cancelAfter{t.Context(), looks}, s, r)
		if errors.Is(err, context.Canceled) {
			continue
		}
		if looks < 20 || !reflect.DeepEqual(got, want) {
			t.Errorf("after %d looks at the context: got %v, %v; want %v", looks, got, err, want)
		}
		return
	}
}

func TestWaypoint_Concurrent(t *testing.T) {
	s := dliteBuilding(t, 1000, true)
	var c greedy.Compressor
	var all sync.WaitGroup
	for sources := 1; sources <= 4; sources++ {
		r := dliteRequest(s, sources, 2, 30)
		want := mustCompress(t, s, r)
		all.Go(func() {
			for range 5 {
				if got, err := c.Compress(t.Context(), s, r); !reflect.DeepEqual(got, want) {
					t.Errorf("got %v, %v; want %v", got, err, want)
				}
			}
			c.Release()
		})
	}
	all.Wait()
}
