package cells_test

import (
	"math"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/spanner"
)

// checkGround walks all the ground that a place of a corridor leads to, and compares it with the whole map.
func checkGround(t *testing.T, corridor cells.Corridor, whole *graphstore.Snapshot) {
	t.Helper()
	g := corridor.Ground
	met := corridor.InLayer(graphstore.Places)
	if len(met) == 0 {
		return
	}
	met = []graphstore.Index{met[0]}
	for n := 0; n < len(met); n++ {
		i, same := met[n], whole.Find(g.ID(met[n]))
		arcs := g.Arcs(i)
		if g.Pos(i) != whole.Pos(same) || len(arcs) != len(whole.Arcs(same)) {
			t.Fatalf("%+v has %d edges, want %+v with %d", g.At(i), len(arcs), whole.At(same), len(whole.Arcs(same)))
		}
		for k, arc := range arcs {
			want := whole.Arcs(same)[k]
			sameArc := g.ID(arc.To) == whole.ID(want.To) && arc.Cost == want.Cost
			if !sameArc || g.ArcLength(i, k) != whole.ArcLength(same, k) {
				t.Fatalf("the ground has the edge %+v, want %+v", g.ArcEdge(i, k), whole.ArcEdge(same, k))
			}
			if !slices.Contains(met, arc.To) {
				met = append(met, arc.To)
			}
		}
	}
	checkBetween(t, g, whole, met[0], met[len(met)-1])
	if g.Exhausted() || g.Err() != nil {
		t.Fatalf("the ground is exhausted: %v", g.Err())
	}
}

// checkBetween expects the very way that a search of the whole map finds, and none for a millimetre less.
func checkBetween(t *testing.T, g *cells.Ground, whole *graphstore.Snapshot, from, to graphstore.Index) {
	t.Helper()
	var search spanner.Search
	must(t, search.Run(t.Context(), whole, spanner.Scope{Sources: []graphstore.Index{whole.Find(g.ID(from))}}))
	end := whole.Find(g.ID(to))
	cost, _ := search.Cost(end)
	if cost > 0 && g.Between(from, to, graphstore.Cost(cost-1)) != nil {
		t.Fatalf("there is a way from %v to %v for less than %d mm", g.ID(from), g.ID(to), cost)
	}
	got := g.Between(from, to, graphstore.Cost(cost))
	samePlace := func(a, b graphstore.Index) bool { return g.ID(a) == whole.ID(b) }
	if !slices.EqualFunc(got, search.AppendPath(nil, end), samePlace) {
		t.Fatalf("the way from %v to %v is not that of the whole map", g.ID(from), g.ID(to))
	}
}

func TestGround_KeepsToItsRoom(t *testing.T) {
	const room = 50
	s, err := sim.Building(sim.Options{Places: 1000, Seed: 1})
	must(t, err)
	here := []graphstore.ID{p(0)}
	trips := cells.Trips{Sources: here, Targets: here, MostPlaces: 1, GroundPlaces: room}
	corridor, err := pagedMap(t, s).Corridor(t.Context(), trips)
	must(t, err)
	g := corridor.Ground
	met := []graphstore.Index{corridor.Find(p(0))}
	for n := 0; n < len(met); n++ {
		for _, arc := range g.Arcs(met[n]) {
			if !slices.Contains(met, arc.To) {
				met = append(met, arc.To)
			}
		}
	}
	if len(met) != 1+room || int(slices.Max(met)) >= g.Slots() || !g.Exhausted() {
		t.Errorf("met %d places in %d slots; exhausted is %v", len(met), g.Slots(), g.Exhausted())
	}
	if way := g.Between(met[0], met[room], math.MaxUint32); way != nil {
		t.Errorf("an exhausted ground gave a way, which need not be the cheapest: %v", way)
	}
}
