package spanner_test

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"sync"
	"testing"
	"weak"

	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/spanner"
)

func generatedMap(t *testing.T) (*graphstore.Snapshot, []spanner.Pair) {
	t.Helper()
	s, err := sim.Building(sim.Options{Places: 3000, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return s, []spanner.Pair{{Source: s.Find(named("p0")), Target: s.Find(named("p2999"))}}
}

// roomWeights returns the weights that ctx allows to be found.
func roomWeights(ctx context.Context, s *graphstore.Snapshot, g *spanner.Graph) map[graphstore.ID]graphstore.Cost {
	weights := map[graphstore.ID]graphstore.Cost{}
	for _, place := range s.InLayer(graphstore.Places) {
		if weight, err := g.Weight(ctx, place, g.Parent(place)); err == nil {
			weights[s.ID(place)] = weight
		}
	}
	return weights
}

func TestCache_WeightsAsFromScratch(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		var cache spanner.Cache
		s := testenv.Build(rt, testenv.DrawMap(rt, 40))
		for range 8 {
			g, err := cache.Graph(rt.Context(), s)
			if err != nil {
				rt.Fatal(err)
			}
			got := roomWeights(rt.Context(), s, g)
			want := roomWeights(rt.Context(), s, spanner.NewGraph(s))
			if !reflect.DeepEqual(got, want) {
				rt.Fatalf("got %v, want %v", got, want)
			}
			places := testenv.Places(rt, s, 2)
			a, b, u := s.At(places[0]), s.At(places[len(places)-1]), graphstore.Update{}
			switch change := rapid.IntRange(0, 3).Draw(rt, "change"); {
			case change == 0 || a.ID == b.ID:
				a.Pos = testenv.Position(rt)
			case change == 1:
				a.Parent = b.Parent
			case change == 2:
				u.Edges = []graphstore.Edge{{A: a.ID, B: b.ID, Factor: testenv.Factor(rt)}}
			default:
				u.RemoveNodes = []graphstore.ID{b.ID}
			}
			u.Nodes = []graphstore.Node{a}
			if s, err = s.Apply(u); err != nil {
				rt.Fatal(err)
			}
		}
	})
}

func TestCache_KeepsDistantWeightsButNoSnapshot(t *testing.T) {
	var cache spanner.Cache
	s, pairs := generatedMap(t)
	g, _ := cache.Graph(t.Context(), s)
	all := len(roomWeights(t.Context(), s, g))

	moved, old := s.At(pairs[0].Target), weak.Make(s)
	moved.Pos.X += 0.1
	s, _ = s.Apply(graphstore.Update{Nodes: []graphstore.Node{moved}})
	runtime.GC()
	if old.Value() != nil {
		t.Error("the cache keeps the old snapshot alive")
	}

	g, _ = cache.Graph(t.Context(), s)
	noSearching, cancel := context.WithCancel(t.Context())
	cancel()
	if kept := len(roomWeights(noSearching, s, g)); kept < all*3/4 || kept == all {
		t.Errorf("%d of %d weights were kept; want most, but not those around the change", kept, all)
	}
}

// impatient is a context that ends after it has been looked at a number of times.
type impatient struct {
	context.Context
	looks int
}

func (c *impatient) Err() error {
	c.looks--
	if c.looks < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestGraph_Routes_GoOnWhereTheyWereCancelled(t *testing.T) {
	s, pairs := generatedMap(t)
	p := spanner.Params{C: 1}
	want, _ := spanner.NewGraph(s).Routes(t.Context(), pairs, p)
	g := spanner.NewGraph(s)
	for attempt := range 100 {
		got, err := g.Routes(&impatient{t.Context(), 8}, pairs, p)
		if errors.Is(err, context.DeadlineExceeded) {
			continue
		}
		if attempt == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("attempt %d gave %v, %v; want a later one to give %v", attempt, got, err, want)
		}
		return
	}
	t.Error("short deadlines never get the initial edges built")
}

func TestCache_SharesOneGraph(t *testing.T) {
	s, pairs := generatedMap(t)
	p := spanner.Params{P: 0.5, C: 1}
	want, _ := spanner.NewGraph(s).Routes(t.Context(), pairs, p)
	var cache spanner.Cache
	var queries sync.WaitGroup
	graphs := make([]*spanner.Graph, 8)
	for n := range graphs {
		queries.Go(func() {
			graphs[n], _ = cache.Graph(t.Context(), s)
			if got, err := graphs[n].Routes(t.Context(), pairs, p); !reflect.DeepEqual(got, want) {
				t.Errorf("got %v, %v; want %v", got, err, want)
			}
		})
	}
	queries.Wait()
	for _, g := range graphs {
		if *g != *graphs[0] {
			t.Fatal("the graph was made more than once")
		}
	}
	cache.Release()
	if g, _ := cache.Graph(t.Context(), s); *g == *graphs[0] {
		t.Error("the graph was kept after Release")
	}
}
