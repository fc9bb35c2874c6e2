package junction_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/junction"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

const seeds = 50

func sameFrame(p r3.Vec) r3.Vec { return p }

func placeID(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

func place(n int, pos r3.Vec) graphstore.Node {
	return graphstore.Node{ID: placeID(n), Layer: graphstore.Places, Pos: pos}
}

// corridor returns a chain of places half a metre apart, which leads east from a position. Its ids count from first.
func corridor(first int, from r3.Vec, places int) graphstore.Update {
	var u graphstore.Update
	for n := range places {
		u.Nodes = append(u.Nodes, place(first+n, r3.Add(from, r3.Vec{X: float64(n) / 2})))
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: placeID(first + n - 1), B: placeID(first + n)})
		}
	}
	return u
}

// strip returns a cover of whole metres, from x = west to x = east and from y = 0 to y = 8.
func strip(west, east int) mqtt.Cover {
	columns := east - west
	return mqtt.Cover{SideCM: 100, X: west, Columns: columns, Cells: slices.Repeat([]byte{0xff}, columns)}
}

func TestShared(t *testing.T) {
	wide := place(5, r3.Vec{Y: 20})
	wide.Clearance = graphstore.ClearanceOf(1)
	s := testenv.Build(t, graphstore.Update{
		Nodes: []graphstore.Node{
			place(2, r3.Vec{X: 4}), place(1, r3.Vec{}),
			place(3, r3.Vec{Y: 10}), place(4, r3.Vec{X: 4, Y: 10}),
			wide,
			place(6, r3.Vec{Y: 30}), place(7, r3.Vec{X: 4, Y: 30}),
		},
		Edges: []graphstore.Edge{
			{A: placeID(1), B: placeID(2)},
			{A: placeID(3), B: placeID(4), Detour: graphstore.CostOf(3)},
			{A: placeID(6), B: placeID(7), Clearance: graphstore.ClearanceOf(1)},
		},
	})
	const tolerance, none = 0.25, 0
	for _, c := range []struct {
		name      string
		point     r3.Vec
		clearance float64
		want      int
	}{
		{"within the tolerance", r3.Vec{X: -0.2}, 0, 1},
		{"with room for a wall between", r3.Vec{X: -0.3}, 0, none},
		{"the place within the point's clearance", r3.Vec{X: -0.9}, 1, 1},
		{"the point within the place's clearance", r3.Vec{Y: 20.9}, 0, 5},
		{"clearances that only overlap", r3.Vec{Y: 21.5}, 1, none},
		{"on an edge, for its nearer end", r3.Vec{X: 2.5, Y: 0.1}, 0, 2},
		{"in the middle of an edge, for the lesser id", r3.Vec{X: 2}, 0, 1},
		{"beside an edge", r3.Vec{X: 1, Y: 0.9}, 0, none},
		{"within an edge's clearance", r3.Vec{X: 1, Y: 30.9}, 0, 6},
		{"on the chord of a leg", r3.Vec{X: 1, Y: 10}, 0, none},
		{"on the floor above", r3.Vec{Z: 2.5}, 1, none},
	} {
		want := graphstore.None
		if c.want != none {
			want = s.Find(placeID(c.want))
		}
		if got := junction.Shared(s, c.point, c.clearance, tolerance); got != want {
			t.Errorf("%s: got %v, want %v", c.name, s.ID(got), s.ID(want))
		}
	}
}

func TestCover_HoldsEveryPlaceWithinItsBytes(t *testing.T) {
	turned := func(p r3.Vec) r3.Vec { return r3.Vec{X: 7 - p.Y, Y: p.X - 300} }
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 0))
		extent := 1 + 500*random.Float64()
		var u graphstore.Update
		for n := range 1 + random.IntN(40) {
			pos := r3.Vec{X: extent * (random.Float64() - 0.5), Y: extent * (random.Float64() - 0.5)}
			u.Nodes = append(u.Nodes, place(n, pos))
		}
		s := testenv.Build(t, u)
		maxBytes := 1 + random.IntN(64)

		cover := junction.Cover(s, turned, maxBytes)
		if len(cover.Cells) > maxBytes {
			t.Fatalf("seed %d: %d bytes of cells, for a limit of %d", seed, len(cover.Cells), maxBytes)
		}
		occupied := map[[2]int]bool{}
		for _, i := range s.InLayer(graphstore.Places) {
			column, row := cover.Cell(turned(s.Pos(i)))
			occupied[[2]int{column, row}] = true
			if !cover.Has(column, row) {
				t.Fatalf("seed %d: the cover lacks %v", seed, s.ID(i))
			}
		}
		for bit := range 8 * len(cover.Cells) {
			column, row := bit%cover.Columns, bit/cover.Columns
			if cover.Has(column, row) && !occupied[[2]int{column, row}] {
				t.Fatalf("seed %d: the cover has the empty cell %d, %d", seed, column, row)
			}
		}
	}
}

func TestCover_HoldsTheMiddleOfAnEdgeButNotOfALeg(t *testing.T) {
	s := testenv.Build(t, graphstore.Update{
		Nodes: []graphstore.Node{place(1, r3.Vec{}), place(2, r3.Vec{X: 9}), place(3, r3.Vec{Y: 9})},
		Edges: []graphstore.Edge{
			{A: placeID(1), B: placeID(2)},
			{A: placeID(1), B: placeID(3), Detour: graphstore.CostOf(5)},
		},
	})
	cover := junction.Cover(s, sameFrame, 100)
	if cover.SideCM != 100 {
		t.Fatalf("the side is %d cm, though the finest would fit", cover.SideCM)
	}
	if !cover.Has(4, 0) || cover.Has(0, 4) {
		t.Errorf("it has the middle of the edge: %t; of the leg: %t", cover.Has(4, 0), cover.Has(0, 4))
	}
}

func TestCover_EmptyMap(t *testing.T) {
	if cover := junction.Cover(new(graphstore.Snapshot), sameFrame, 100); cover != nil {
		t.Errorf("got %+v", cover)
	}
}

func TestNear(t *testing.T) {
	cover := strip(10, 12)
	for pos, want := range map[r3.Vec]bool{
		{X: 11, Y: 4}:     true,
		{X: 9.1, Y: -0.9}: true,
		{X: 12.9, Y: 8.9}: true,
		{X: 8.9, Y: 4}:    false,
		{X: 11, Y: 9.1}:   false,
	} {
		if got := junction.Near(&cover, pos); got != want {
			t.Errorf("%v: got %t", pos, got)
		}
	}
}

func offers(t *testing.T, s *graphstore.Snapshot, count int, covers ...mqtt.Cover) []r3.Vec {
	t.Helper()
	places, err := junction.Offers(t.Context(), s, sameFrame, covers, nil, count)
	if err != nil {
		t.Fatal(err)
	}
	var positions []r3.Vec
	for _, i := range places {
		positions = append(positions, s.Pos(i))
	}
	return positions
}

func TestOffers_LieWithinTheCoverAndApart(t *testing.T) {
	s := testenv.Build(t, corridor(0, r3.Vec{Y: 0.5}, 121))
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 0))
		west := random.IntN(40)
		east := west + 1 + random.IntN(20)
		count := 1 + random.IntN(30)

		got := offers(t, s, count, strip(west, east))
		if len(got) == 0 || len(got) > count {
			t.Fatalf("seed %d: %d offers, for a count of %d", seed, len(got), count)
		}
		for n, pos := range got {
			if pos.X < float64(west) || pos.X >= float64(east) {
				t.Fatalf("seed %d: %v is outside %d to %d", seed, pos, west, east)
			}
			if slices.ContainsFunc(got[:n], func(other r3.Vec) bool { return math.Abs(other.X-pos.X) < 1 }) {
				t.Fatalf("seed %d: %v is within a metre of an earlier offer", seed, pos)
			}
		}
	}
}

func TestOffers_GiveEachPassageOne(t *testing.T) {
	// Two corridors run half a metre apart, and are joined only far from the cover.
	const places = 121
	north := corridor(places, r3.Vec{Y: 1}, places)
	north.Edges = append(north.Edges, graphstore.Edge{A: placeID(0), B: placeID(places)})
	s := testenv.Build(t, corridor(0, r3.Vec{Y: 0.5}, places), north)

	got := offers(t, s, 2, strip(28, 32))
	if len(got) != 2 || got[0].Y == got[1].Y {
		t.Errorf("got %v, want one in each corridor", got)
	}
}

func TestOffers_KeepOffTheRim(t *testing.T) {
	// Traffic peaks in the middle of the corridor, at the cover's western rim.
	s := testenv.Build(t, corridor(0, r3.Vec{Y: 0.5}, 121))
	got := offers(t, s, 1, strip(30, 36))
	if len(got) != 1 || got[0].X < 31 || got[0].X > 34.5 {
		t.Errorf("got %v, want a place over two edges from either rim", got)
	}
}

func TestOffers_None(t *testing.T) {
	s := testenv.Build(t, corridor(0, r3.Vec{Y: 0.5}, 20))
	for name, got := range map[string][]r3.Vec{
		"no cover":        offers(t, s, 5),
		"a distant cover": offers(t, s, 5, strip(100, 110)),
		"a count of 0":    offers(t, s, 0, strip(0, 10)),
	} {
		if len(got) > 0 {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

// randomTable returns the costs among some junctions in two groups that no route joins.
// They are Manhattan distances, so that they obey the triangle inequality as a map's do.
func randomTable(random *rand.Rand, junctions int) [][]uint64 {
	type site struct{ x, y, group int }
	sites := make([]site, junctions)
	table := make([][]uint64, junctions)
	for b := range sites {
		sites[b] = site{random.IntN(50_000), random.IntN(50_000), random.IntN(2)}
		for _, a := range sites[:b] {
			cost := uint64(cells.NoRoute)
			if a.group == sites[b].group {
				dx, dy := a.x-sites[b].x, a.y-sites[b].y
				cost = uint64(max(dx, -dx) + max(dy, -dy))
			}
			table[b] = append(table[b], cost)
		}
	}
	return table
}

func TestSpanner_KeepsEveryCostWithinItsStretch(t *testing.T) {
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 0))
		table := randomTable(random, 2+random.IntN(25))
		count := 1 + random.IntN(len(table))
		percent := random.IntN(60)

		edges, err := junction.FromTable(table).Spanner(t.Context(), count, percent)
		if err != nil {
			t.Fatal(err)
		}
		spanner := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
		for _, e := range edges {
			if e.A >= e.B || e.B >= count || uint64(e.Cost) != table[e.B][e.A] {
				t.Fatalf("seed %d: %+v is no true edge among the first %d junctions", seed, e, count)
			}
			spanner.SetWeightedEdge(spanner.NewWeightedEdge(simple.Node(e.A), simple.Node(e.B), float64(e.Cost)))
		}
		paths := path.DijkstraAllPaths(spanner)
		for b, row := range table[:count] {
			for a, cost := range row {
				got := paths.Weight(int64(a), int64(b))
				if cost != cells.NoRoute && 100*got > float64(cost)*float64(100+percent) {
					t.Fatalf("seed %d: %d to %d costs %g, over %d%% more than %d", seed, a, b, got, percent, cost)
				}
			}
		}
	}
}

func TestSpanner_DropsOnlyWhatTheStretchAllows(t *testing.T) {
	// The way round the triangle is 25% dearer than its long side.
	costs := junction.FromTable([][]uint64{{}, {500}, {800, 500}})
	for percent, want := range map[int]int{24: 3, 25: 2} {
		edges, err := costs.Spanner(t.Context(), 3, percent)
		if err != nil || len(edges) != want {
			t.Errorf("%d%%: got %v and %v, want %d edges", percent, edges, err, want)
		}
	}
}

func TestSpanner_Cancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := junction.FromTable([][]uint64{{}, {500}}).Spanner(ctx, 2, 0)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
