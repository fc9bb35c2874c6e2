package release_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var baseline = flag.String("release", releases[len(releases)-1].commit, "the release for BenchmarkBeside")

// BenchmarkBeside runs today's agent in 64 MiB beside a release, on the office and on 9, 16 and 144 copies of it.
// The release has the same cap if it can page a map, and otherwise none.
func BenchmarkBeside(b *testing.B) {
	n := slices.IndexFunc(releases, func(r release) bool { return r.commit == *baseline })
	if n < 0 {
		b.Fatalf("-release=%s is not among %+v", *baseline, releases)
	}
	v := releases[n].build(b, testenv.Cairn(b))
	b.Run("office", func(b *testing.B) { v.compare(b, testenv.Campus(b, 1), 200, 60) })
	b.Run("nine", func(b *testing.B) { v.compare(b, testenv.Campus(b, 3), 100, 20) })
	b.Run("sixteen", func(b *testing.B) { v.compare(b, testenv.Campus(b, 4), 100, 20) })
	b.Run("million", func(b *testing.B) { v.compare(b, testenv.Campus(b, 12), 40, 60) })
}

func (v versions) compare(b *testing.B, s *graphstore.Snapshot, queries, tripNodes int) {
	const capped = "--memory=64MiB"
	oldMemory := "--memory=none"
	if v.pages {
		oldMemory = capped
	}
	world := sim.NewWorld(s)
	w := workload{s: s, file: saved(b, s), world: world, places: world.LargestComponent(), queries: queries}
	w.tripNodes = tripNodes
	old := w.measure(b, v.old, oldMemory)
	today := w.measure(b, v.today, capped)
	for name, took := range today.times {
		b.ReportMetric(took.Seconds()/old.times[name].Seconds(), name+"/release")
		b.ReportMetric(1000*took.Seconds(), name+"-ms")
	}
	b.ReportMetric(float64(today.status.Counters["store_bytes"])/float64(s.Count(graphstore.Places)), "B/place")
	b.ReportMetric(float64(today.status.Memory.Peak)/(1<<20), "peak-MiB")
	for name, cost := range today.worstCosts {
		b.ReportMetric(cost, name+"-worst-cost")
	}
}

// workload is a map, and the queries that each binary answers on it.
type workload struct {
	s         *graphstore.Snapshot
	file      string
	world     *sim.World
	places    []graphstore.Index // connected
	queries   int                // of 1x1; there are fewer of 5x5
	tripNodes int                // the budget of 1x1
}

// figures are what one binary made of a workload.
type figures struct {
	times      map[string]time.Duration // of a restart by the clock, and of a query by the processor
	worstCosts map[string]float64       // a route's cost over the shortest, among the first few queries
	status     mqtt.Status              // in the end
}

func (w workload) measure(b *testing.B, binary, memory string) figures {
	const checkedQueries = 4
	data := b.TempDir()
	start(b, binary, data, memory, "--map="+w.file).stop()
	started := time.Now()
	r := start(b, binary, data, memory, "--deadline=1m")
	defer r.stop()
	f := figures{times: map[string]time.Duration{"restart": time.Since(started)}, worstCosts: map[string]float64{}}

	asked := 0
	for _, side := range []int{1, 5} {
		name := fmt.Sprintf("%dx%d", side, side)
		count := 5 * w.queries / (3 + 2*side)
		before := r.processorTime(b)
		for seed := range count {
			q := randomQuery(w.s, w.places, side, seed)
			if side == 1 {
				q.MaxNodes = w.tripNodes
			}
			got, err := r.Ask(b.Context(), "r1", q)
			check(b, err)
			if seed < checkedQueries {
				_, costs := got.Route(0, 0)
				_, shortest, err := w.world.Shortest(w.s.Find(q.Sources[0].ID), w.s.Find(q.Targets[0].ID))
				check(b, err)
				f.worstCosts[name] = max(f.worstCosts[name], costs[len(costs)-1]/shortest)
			}
		}
		f.times[name] = (r.processorTime(b) - before) / time.Duration(count)
		asked += count
	}
	f.status = r.await(b, "the status counts every query", func(s mqtt.Status) bool {
		return s.Counters["queries_answered"] == uint64(asked)
	})
	return f
}

// processorTime is counted by the kernel, for every thread.
func (r robot) processorTime(t testing.TB) (total time.Duration) {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", r.pid))
	check(t, err)
	for _, thread := range threads {
		var spent time.Duration
		text, _ := os.ReadFile(thread) // it may have ended
		_, _ = fmt.Sscan(string(text), &spent)
		total += spent
	}
	return total
}

// randomQuery has side sources and as many targets.
func randomQuery(s *graphstore.Snapshot, places []graphstore.Index, side, seed int) mqtt.Query {
	rng := rand.New(rand.NewPCG(uint64(seed), uint64(side)))
	ends := make([]mqtt.Terminal, 2*side)
	for n := range ends {
		ends[n].ID = s.ID(places[rng.IntN(len(places))])
	}
	return mqtt.Query{Sources: ends[:side], Targets: ends[side:], MaxNodes: 60}
}

// BenchmarkBurst sends 300 queries of 5x5 at once to an agent with 100,000 places in 64 MiB.
func BenchmarkBurst(b *testing.B) {
	s := building(b, 100_000)
	places := s.InLayer(graphstore.Places)
	r := start(b, testenv.Cairn(b), b.TempDir(), "--memory=64MiB", "--map="+saved(b, s))
	for b.Loop() {
		var refused atomic.Int32
		var asking sync.WaitGroup
		for seed := range 300 {
			asking.Go(func() {
				if _, err := r.Ask(b.Context(), "r1", randomQuery(s, places, 5, seed)); err != nil {
					refused.Add(1)
				}
			})
		}
		asking.Wait()
		if refused.Load() > 0 {
			b.Errorf("%d queries got no map", refused.Load())
		}
	}
}
