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
	file := saved(b, s)
	old, oldRestart := restarted(b, v.old, oldMemory, file)
	defer old.stop()
	today, restart := restarted(b, v.today, capped, file)
	defer today.stop()
	report(b, "restart", restart, oldRestart)

	world := sim.NewWorld(s)
	w := workload{s: s, world: world, places: world.LargestComponent(), old: old, today: today}
	fewer := 5 * queries / 13
	w.measure(b, 1, tripNodes, queries)
	w.measure(b, 5, 60, fewer)
	status := today.await(b, "the status counts every query", func(s mqtt.Status) bool {
		return s.Counters["queries_answered"] == uint64(queries+fewer)
	})
	b.ReportMetric(float64(status.Counters["store_bytes"])/float64(s.Count(graphstore.Places)), "B/place")
	b.ReportMetric(float64(status.Memory.Peak)/(1<<20), "peak-MiB")
}

// restarted has a binary take in a map file and start again. It also returns how long that second start took.
func restarted(b *testing.B, binary, memory, file string) (robot, time.Duration) {
	data := b.TempDir()
	start(b, binary, data, memory, "--map="+file).stop()
	started := time.Now()
	r := start(b, binary, data, memory, "--deadline=1m")
	return r, time.Since(started)
}

func report(b *testing.B, name string, today, old time.Duration) {
	b.ReportMetric(today.Seconds()/old.Seconds(), name+"/release")
	b.ReportMetric(1000*today.Seconds(), name+"-ms")
}

// workload is a map, and the two agents that have it.
type workload struct {
	s          *graphstore.Snapshot
	world      *sim.World
	places     []graphstore.Index // connected
	old, today robot
}

// measure asks both agents each query in turn, so that other load on the machine slows them alike. It reports their
// processor time, and the worst cost of a route over the shortest among today's first few replies.
func (w workload) measure(b *testing.B, side, nodes, queries int) {
	const checkedQueries = 4
	var oldTime, todayTime time.Duration
	worstCost := 1.0
	for seed := range queries {
		q := randomQuery(w.s, w.places, side, seed)
		q.MaxNodes = nodes
		oldTime += w.old.timeQuery(b, q)

		before := w.today.processorTime(b)
		got, err := w.today.Ask(b.Context(), "r1", q)
		check(b, err)
		todayTime += w.today.processorTime(b) - before
		if seed < checkedQueries {
			_, costs := got.Route(0, 0)
			_, shortest, err := w.world.Shortest(w.s.Find(q.Sources[0].ID), w.s.Find(q.Targets[0].ID))
			check(b, err)
			worstCost = max(worstCost, costs[len(costs)-1]/shortest)
		}
	}
	name := fmt.Sprintf("%dx%d", side, side)
	report(b, name, todayTime/time.Duration(queries), oldTime/time.Duration(queries))
	b.ReportMetric(worstCost, name+"-worst-cost")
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
