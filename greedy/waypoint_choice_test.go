package greedy_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func waypointSketch(m *greedy.Map) sim.Sketch {
	sketch := sim.Sketch{Nodes: m.Nodes}
	for _, e := range m.Edges {
		sketch.Edges = append(sketch.Edges, sim.Link(e))
	}
	return sketch
}

func TestWaypoint_StraightWayNeedsOnlyItsEnds(t *testing.T) {
	s := dliteRow(t, 100, 0.5, 100)
	places := s.InLayer(graphstore.Places)
	m := mustCompress(t, s, greedy.Request{Sources: places[:1], Targets: places[99:]})
	if len(m.Nodes) != 2 || m.Edges[0].Cost != 49_500 {
		t.Errorf("got %v", m)
	}
}

func TestWaypoint_SpareNodesLeaveNoLegRoundACorner(t *testing.T) {
	blind := graphstore.Diff(new(graphstore.Snapshot), dliteBuilding(t, 3000, true))
	for n := range blind.Nodes {
		blind.Nodes[n].Clearance = 0 // with clearances, a leg may stray as far as they allow
	}
	s, random := testenv.Build(t, blind), rand.New(rand.NewPCG(1, 1))
	for n := range 20 {
		m := mustCompress(t, s, dliteRandomRequest(random, s.InLayer(graphstore.Places), 1+n%4, 1+n%5, 0))
		var metres float64
		for _, e := range m.Edges {
			length, chord := e.Cost.Metres(), graphstore.Distance(m.Nodes[e.A].Pos, m.Nodes[e.B].Pos).Metres()
			if bulge := math.Sqrt(length*length-chord*chord) / 2; bulge > 1.01 {
				t.Errorf("a leg of %.1f m may stray %.1f m from its chord", length, bulge)
			}
			metres += length
		}
		if waypoints := len(m.Nodes) - len(m.Sources) - len(m.Targets); float64(waypoints) > metres/2 {
			t.Errorf("%d waypoints for %.0f m of legs", waypoints, metres)
		}
	}
}

func TestWaypoint_KeepsTheReceiverOffTheSlowSide(t *testing.T) {
	ring, err := sim.Ring()
	if err != nil {
		t.Fatal(err)
	}
	var slow graphstore.Update
	s := ring.Map
	for _, i := range s.InLayer(graphstore.Places) {
		if room, _ := s.Room(i); slices.Contains(ring.Short, s.ID(room)) {
			for k := range s.Arcs(i) {
				edge := s.ArcEdge(i, k)
				edge.Factor = 5 * graphstore.Usual
				slow.Edges = append(slow.Edges, edge)
			}
		}
	}
	s = mustChange(t, s, slow)
	world := sim.NewWorld(s)
	for _, nodes := range []int{3, 4, 6, 0} {
		m := mustCompress(t, s, greedy.Request{
			Sources: []graphstore.Index{s.Find(ring.From)}, Targets: []graphstore.Index{s.Find(ring.To)}, MaxNodes: nodes,
		})
		trips, err := world.Score(waypointSketch(m), m.Sources, m.Targets)
		if err != nil {
			t.Fatal(err)
		}
		var cost float64
		for _, e := range m.Edges {
			cost += e.Cost.Metres()
		}
		// The long side is at the usual pace, so there a cost is a length.
		if trip := trips[0]; cost < 1.5*trip.Shortest || math.Abs(trip.Nominal-cost) > 0.1 || trip.Driven > 1.25*cost {
			t.Errorf("%d nodes: the legs cost %.1f, and the trip is %+v", nodes, cost, trip)
		}
	}
}

func TestWaypoint_UsesItsBytesAndMeasuresFewTimes(t *testing.T) {
	s := dliteBuilding(t, 3000, true)
	random := rand.New(rand.NewPCG(1, 1))
	for n := range 12 {
		r := dliteRandomRequest(random, s.InLayer(graphstore.Places), 3+n%3, 1+n%4, 0)
		scale, calls := 1+n%2*9, 0 // as MessagePack is to JSON
		r.MaxBytes = scale * waypointSize(mustCompress(t, s, r)) * 2 / 3
		r.Size = func(m *greedy.Map) int { calls++; return scale * waypointSize(m) }
		if size := scale * waypointSize(mustCompress(t, s, r)); size > r.MaxBytes || size < r.MaxBytes*9/10 || calls > 6 {
			t.Errorf("%d bytes of %d, after %d calls of Size", size, r.MaxBytes, calls)
		}
	}
}

// waypointClique joins every two of some places in a row.
func waypointClique(t *testing.T, places int) *graphstore.Snapshot {
	var u graphstore.Update
	for a := range uint64(places) {
		node := graphstore.Node{ID: graphstore.NewID('p', a), Layer: graphstore.Places}
		node.Pos.X, node.Pos.Y = float64(a%16), float64(a/16)
		u.Nodes = append(u.Nodes, node)
		for b := range a {
			u.Edges = append(u.Edges, graphstore.Edge{A: node.ID, B: graphstore.NewID('p', b)})
		}
	}
	return testenv.Build(t, u)
}

func TestWaypoint_FootprintIsABound(t *testing.T) {
	building, row, clique := dliteBuilding(t, 10_000, true), dliteRow(t, 30_000, 0.5, 30_000), waypointClique(t, 200)
	for name, c := range map[string]struct {
		s                       *graphstore.Snapshot
		sources, targets, nodes int
	}{
		"a tight budget":  {building, 5, 5, 20},
		"no budget":       {building, 12, 12, 0},
		"most terminals":  {building, 3, greedy.MaxTerminals, 200},
		"very long trips": {row, 3, 3, 0},
		"a dense map":     {clique, 40, 40, 0},
	} {
		var compressor greedy.Compressor
		watch := &heapWatch{Context: t.Context()}
		r := dliteRandomRequest(rand.New(rand.NewPCG(1, 1)), c.s.InLayer(graphstore.Places), c.sources, c.targets, c.nodes)
		r.MaxBytes, r.Size = 1<<20, func(m *greedy.Map) int { watch.measure(); return waypointSize(m) }
		working, shared := compressor.Footprint(c.s, r)
		before := watch.measure()
		watch.peak = 0
		if m, err := compressor.Compress(watch, c.s, r); err != nil || len(m.Edges) > 3*len(m.Nodes) {
			t.Fatalf("%s: %v, %v", name, m, err)
		}
		kept := watch.measure() - before
		compressor.Release()
		left := watch.measure() - before
		if peak := watch.peak - before; peak > working || kept > shared || left > kept/4 {
			t.Errorf("%s: %d bytes at most, %d kept and %d after Release; the bounds are %d and %d",
				name, peak, kept, left, working, shared)
		}
		runtime.KeepAlive(&compressor)
	}
}

func TestWaypoint_SpareNodesLeaveNoLegThroughAWall(t *testing.T) {
	plan := sim.FloorPlan(30, 20, 1)
	s, err := grid.Build(t.Context(), plan.Grid, grid.Options{})
	if err != nil {
		t.Fatal(err)
	}
	at, random := plan.Sampler(), rand.New(rand.NewPCG(1, 1))
	for range 50 {
		m := mustCompress(t, s, dliteRandomRequest(random, s.InLayer(graphstore.Places), 1, 1, 60))
		for _, e := range m.Edges {
			for share := 0.0; share < 1 && e.Cost.Metres() > 2; share += 0.002 { // a shorter leg is in sight
				if pos := geom.Between(m.Nodes[e.A].Pos, m.Nodes[e.B].Pos, share); at(pos) != grid.Free {
					t.Fatalf("a leg passes %v", pos)
				}
			}
		}
	}
}

func TestWaypoint_LongLegsAreTestedLikeShortOnes(t *testing.T) {
	for _, scale := range []float64{0.25, 1, 10} {
		// A lane with a dead end at 6 that looks like the way to 5.
		u := graphstore.Update{Edges: []graphstore.Edge{{A: 1, B: 2}, {A: 2, B: 3}, {A: 3, B: 4}, {A: 4, B: 5}, {A: 3, B: 6}}}
		for n, pos := range []r3.Vec{{}, {Y: 40}, {X: 70, Y: 40}, {X: 70, Y: 33}, {X: 140, Y: 33}, {X: 131, Y: 40}} {
			id := graphstore.ID(n + 1)
			u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Scale(scale, pos)})
		}
		s := testenv.Build(t, u)
		sources, targets := []graphstore.Index{s.Find(1)}, []graphstore.Index{s.Find(5)}
		m := mustCompress(t, s, greedy.Request{Sources: sources, Targets: targets, MaxNodes: 3})
		if !slices.ContainsFunc(m.Nodes, func(n graphstore.Node) bool { return n.ID == 4 }) {
			t.Errorf("at %g times the size, the waypoints are %v", scale, m.Nodes)
		}
	}
}
