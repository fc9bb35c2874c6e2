package spanner_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/spanner"
)

func searchID(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

// drawPlaces returns places on a lattice, where ties are common, at scales
// from within one bucket to beyond the longest edge.
func drawPlaces(t *rapid.T) graphstore.Update {
	var u graphstore.Update
	scale := rapid.SampledFrom([]float64{0.004, 1, 60, 1e6}).Draw(t, "scale")
	count := rapid.IntRange(1, 30).Draw(t, "places")
	coordinate, place := rapid.IntRange(0, 4), rapid.IntRange(0, count-1)
	for n := range count {
		pos := r3.Vec{X: float64(coordinate.Draw(t, "x")), Y: float64(coordinate.Draw(t, "y"))}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: searchID(n), Layer: graphstore.Places, Pos: r3.Scale(scale, pos)})
	}
	factor := rapid.SampledFrom([]graphstore.Factor{1000, 1000, 1000, 300, 5000})
	for range rapid.IntRange(0, 3*count).Draw(t, "edges") {
		if a, b := place.Draw(t, "a"), place.Draw(t, "b"); a != b {
			u.Edges = append(u.Edges, graphstore.Edge{A: searchID(a), B: searchID(b), Factor: factor.Draw(t, "factor")})
		}
	}
	return u
}

func searchMap(t rapid.TB, u graphstore.Update) *graphstore.Snapshot {
	s, err := new(graphstore.Snapshot).Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func runSearch(t rapid.TB, q *spanner.Search, s *graphstore.Snapshot, scope spanner.Scope) {
	if err := q.Run(context.Background(), s, scope); err != nil {
		t.Fatal(err)
	}
}

// gonumCosts returns the cost of each place within the scope's radius.
func gonumCosts(s *graphstore.Snapshot, scope spanner.Scope) map[graphstore.Index]uint64 {
	costs := map[graphstore.Index]uint64{}
	for _, source := range scope.Sources {
		tree := path.DijkstraFrom(s.Node(int64(s.ID(source))), s)
		for i := range s.All() {
			metres := tree.WeightTo(int64(s.ID(i)))
			if math.IsInf(metres, 1) {
				continue
			}
			cost := uint64(math.Round(1000 * metres))
			if old, ok := costs[i]; (!ok || cost < old) && (scope.Radius == 0 || cost <= scope.Radius) {
				costs[i] = cost
			}
		}
	}
	return costs
}

func TestSearch_AgreesWithGonum(t *testing.T) {
	var q spanner.Search // shared, to pass through maps of many sizes and the wrap of its run counter
	rapid.Check(t, func(t *rapid.T) {
		s := searchMap(t, drawPlaces(t))
		place := rapid.SampledFrom(s.InLayer(graphstore.Places))
		for range 8 {
			scope := spanner.Scope{
				Sources: rapid.SliceOfN(place, 1, 3).Draw(t, "sources"),
				Targets: rapid.SliceOfN(place, 0, 5).Draw(t, "targets"),
				Radius:  rapid.SampledFrom([]uint64{0, 0, 8, 3000, 200_000, 1 << 31}).Draw(t, "radius"),
			}
			runSearch(t, &q, s, scope)
			want := gonumCosts(s, scope)
			for i := range s.All() {
				cost, reached := q.Cost(i)
				wanted, reachable := want[i]
				required := len(scope.Targets) == 0 || slices.Contains(scope.Targets, i)
				if reached && (!reachable || cost != wanted) || !reached && reachable && required {
					t.Fatalf("%v: cost %d, %v; gonum has %d, %v", s.ID(i), cost, reached, wanted, reachable)
				}
				if reached {
					checkPath(t, s, q.AppendPath(nil, i), scope.Sources, cost)
				}
			}
			reached := q.AppendReached(nil)
			byCost := func(a, b graphstore.Index) int { return int(int64(want[a]-want[b]) >> 63) }
			if !slices.IsSortedFunc(reached, byCost) || len(scope.Targets) == 0 && len(reached) != len(want) {
				t.Fatalf("reached %v; want the places of %v by cost", reached, want)
			}
		}
	})
}

func checkPath(t *rapid.T, s *graphstore.Snapshot, way, sources []graphstore.Index, want uint64) {
	var cost uint64
	for n, i := range way[1:] {
		k, found := s.ArcTo(way[n], i)
		if !found {
			t.Fatalf("the path %v leaves the edges", way)
		}
		cost += uint64(s.Arcs(way[n])[k].Cost)
	}
	if cost != want || !slices.Contains(sources, way[0]) {
		t.Fatalf("the path %v costs %d; want %d from one of %v", way, cost, want, sources)
	}
}

func TestSearch_PathsIgnoreOrderAndAim(t *testing.T) {
	var q spanner.Search
	rapid.Check(t, func(t *rapid.T) {
		u := drawPlaces(t)
		last := searchID(len(u.Nodes) - 1)
		way := func(aimed bool) (ids []graphstore.ID) {
			s := searchMap(t, u)
			scope := spanner.Scope{Sources: []graphstore.Index{s.Find(searchID(0))}}
			if aimed {
				scope.Targets = []graphstore.Index{s.Find(last)}
			}
			runSearch(t, &q, s, scope)
			for _, i := range q.AppendPath(nil, s.Find(last)) {
				ids = append(ids, s.ID(i))
			}
			return ids
		}
		want := way(false)
		u.Nodes = rapid.Permutation(u.Nodes).Draw(t, "order")
		if got := way(true); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestSearch_StopsEarlyAndAllocatesNothing(t *testing.T) {
	s, err := sim.Building(sim.Options{Places: 5000})
	if err != nil {
		t.Fatal(err)
	}
	var q spanner.Search
	near := []graphstore.Index{s.Find(searchID(20)), s.Find(searchID(21))}
	for _, targets := range [][]graphstore.Index{near[:1], slices.Repeat(near, 10)} {
		scope := spanner.Scope{Sources: []graphstore.Index{s.Find(searchID(0))}, Targets: targets}
		if allocations := testing.AllocsPerRun(3, func() { runSearch(t, &q, s, scope) }); allocations > 0 {
			t.Errorf("a run allocates %v times", allocations)
		}
		if reached := len(q.AppendReached(nil)); reached > 500 {
			t.Errorf("%d near targets took %d places", len(targets), reached)
		}
	}
	q.Forget()
	if _, reached := q.Cost(near[0]); reached {
		t.Error("a cost is left after Forget")
	}
}

func TestSearch_Cancelled(t *testing.T) {
	s := searchMap(t, graphstore.Update{Nodes: []graphstore.Node{{ID: searchID(0), Layer: graphstore.Places}}})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := new(spanner.Search).Run(ctx, s, spanner.Scope{Sources: s.InLayer(graphstore.Places)})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkSearch says why Search has a queue of its own: it reports the time
// of a whole map's search as a share of that on the shared binary heap.
func BenchmarkSearch(b *testing.B) {
	s, err := sim.Building(sim.Options{Places: 100_000})
	if err != nil {
		b.Fatal(err)
	}
	var buckets spanner.Search
	var onBuckets, onHeap time.Duration
	heap, from := way.NewSearch(s.Slots()), s.InLayer(graphstore.Places)[:1]
	for b.Loop() {
		start := time.Now()
		_ = buckets.Run(b.Context(), s, spanner.Scope{Sources: from})
		middle := time.Now()
		heap.Restart(from...)
		heap.Spread(s, way.Far)
		onBuckets, onHeap = onBuckets+middle.Sub(start), onHeap+time.Since(middle)
	}
	b.ReportMetric(float64(onBuckets)/float64(onHeap), "of-heap")
}
