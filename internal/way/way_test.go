package way_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/way"
)

// withEdge returns a map of one edge and its ends.
func withEdge(t rapid.TB, e graphstore.Edge) (s *graphstore.Snapshot, a, b graphstore.Index) {
	s, err := new(graphstore.Snapshot).Apply(graphstore.Update{
		Nodes: []graphstore.Node{{ID: e.A, Layer: graphstore.Places}, {ID: e.B, Layer: graphstore.Places}},
		Edges: []graphstore.Edge{e},
	})
	if err != nil {
		t.Fatal(err)
	}
	return s, s.Find(e.A), s.Find(e.B)
}

func TestEncode_RoundTripFromEitherEnd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ids := rapid.SliceOfNDistinct(rapid.Uint64Range(1, 1<<62), 2, 20, rapid.ID).Draw(t, "ids")
		from, origin, spot := graphstore.ID(ids[0]), r3.Vec{}, r3.Vec{X: -1.5, Y: 70.2, Z: 0.1}
		var hops []way.Hop
		for _, id := range ids[1:] {
			length := graphstore.Cost(way.Grain * rapid.IntRange(0, 9999).Draw(t, "grains"))
			hops = append(hops, way.Hop{To: graphstore.ID(id), Length: length, Gap: rapid.Bool().Draw(t, "gap")})
		}
		parts := way.Parts{OfA: way.Remnants("").With(origin, spot), Chain: way.Encode(from, slices.Clone(hops))}
		s, a, b := withEdge(t, parts.Into(graphstore.Edge{A: from, B: hops[len(hops)-1].To}))
		if got := way.Append(nil, s, a, 0); !slices.Equal(got, hops) {
			t.Fatalf("forwards %v, want %v", got, hops)
		}
		way.Reverse(from, hops)
		if !slices.Equal(way.Append(nil, s, b, 0), hops) {
			t.Fatalf("backwards %v, want %v", way.Append(nil, s, b, 0), hops)
		}
		got := slices.Collect(way.RemnantsOf(s, a).From(origin))
		if !slices.Equal(got, []r3.Vec{spot}) || way.RemnantsOf(s, b) != "" {
			t.Fatalf("remnants %v and %q", got, way.RemnantsOf(s, b))
		}
	})
}

func TestEncode_LongChainIsSampled(t *testing.T) {
	hops := make([]way.Hop, 1000)
	for n := range hops {
		hops[n] = way.Hop{To: graphstore.ID(n + 2), Length: way.Grain}
	}
	s, a, _ := withEdge(t, way.Parts{Chain: way.Encode(1, hops)}.Into(graphstore.Edge{A: 1, B: 1001}))
	got, length := way.Append(nil, s, a, 0), graphstore.Cost(0)
	for _, h := range got {
		length += h.Length
	}
	if len(got) > way.MaxHops || !got[0].Gap || length != 1000*way.Grain {
		t.Errorf("%d hops of %d mm in all, the first %v", len(got), length, got[0])
	}
}

func TestUntangle(t *testing.T) {
	for _, c := range []struct{ chain, want []graphstore.ID }{
		{[]graphstore.ID{2, 3, 4}, []graphstore.ID{2, 3, 4}},
		{[]graphstore.ID{2, 3, 4, 3, 2, 5}, []graphstore.ID{2, 5}},
		{[]graphstore.ID{2, 1, 5}, []graphstore.ID{5}},
	} {
		var hops []way.Hop
		for _, id := range c.chain {
			hops = append(hops, way.Hop{To: id, Length: 100 + way.Grain})
		}
		rest, saved := way.Untangle(1, hops)
		same := slices.EqualFunc(rest, c.want, func(h way.Hop, id graphstore.ID) bool { return h.To == id })
		if !same || saved != uint64(100*(len(c.chain)-len(c.want))) {
			t.Errorf("%v became %v and saved %d", c.chain, rest, saved)
		}
	}
}

func TestSearch_AgreesWithTheSimulator(t *testing.T) {
	s, err := sim.Building(sim.Options{Places: 500, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	places, world, search := s.InLayer(graphstore.Places), sim.NewWorld(s), way.NewSearch(s.Slots())
	for _, from := range places[:3] {
		search.Restart(from)
		search.Spread(s, way.Far)
		for _, to := range places {
			path, metres, _ := world.Shortest(from, to)
			if excess := float64(search.Cost(to)) - 1000*metres; excess < -1 || excess > float64(len(path)) {
				t.Fatalf("%v to %v: %d mm, want %g m", s.ID(from), s.ID(to), search.Cost(to), metres)
			}
		}
	}
}

// A Way may come from a file.
func FuzzAppend(f *testing.F) {
	f.Add("\x03\x02\x04\x00\x00\x10\x02\x10")
	f.Add("\xff\xff\xff")
	f.Fuzz(func(t *testing.T, encoded string) {
		s, a, _ := withEdge(t, graphstore.Edge{A: 1, B: 9, Way: encoded[:min(len(encoded), graphstore.MaxWayBytes)]})
		if hops := way.Append(nil, s, a, 0); len(hops) > way.MaxHops || hops[len(hops)-1].To != 9 {
			t.Errorf("hops %v", hops)
		}
		for pos := range way.RemnantsOf(s, a).From(r3.Vec{}) {
			if !graphstore.ValidPosition(pos) {
				t.Errorf("a remnant at %v", pos)
			}
		}
	})
}
