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
	"github.com/cairn-robotics/cairn/spanner"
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
	b.Run("million", func(b *testing.B) {
		if worstCost := v.compare(b, testenv.Campus(b, 12), 40, 60); worstCost > 1.01 {
			b.Errorf("a reply states %.3f times the cost of the shortest way, want at most 1.01", worstCost)
		}
	})
}

// compare returns the worst cost of a pair in today's replies, over the shortest way.
func (v versions) compare(b *testing.B, s *graphstore.Snapshot, queries, tripNodes int) (worstCost float64) {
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

	places := sim.NewWorld(s).LargestComponent()
	w := workload{s: s, search: new(spanner.Search), places: places, old: old, today: today}
	fewer := 5 * queries / 13
	worstCost = w.measure(b, 1, tripNodes, queries)
	worstCost = max(worstCost, w.measure(b, 5, 60, fewer))
	status := today.await(b, "the status counts every query", func(s mqtt.Status) bool {
		return s.Counters["queries_answered"] == uint64(queries+fewer)
	})
	b.ReportMetric(float64(status.Counters["store_bytes"])/float64(s.Count(graphstore.Places)), "B/place")
	b.ReportMetric(float64(status.Memory.Peak)/(1<<20), "peak-MiB")
	return worstCost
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
	search     *spanner.Search
	places     []graphstore.Index // connected
	old, today robot
}

// measure asks both agents each query in turn, so that other load on the machine slows them alike. It reports their
// processor time, and the worst of the costs in today's replies over the shortest way.
func (w workload) measure(b *testing.B, side, nodes, queries int) (worstCost float64) {
	var oldTime, todayTime time.Duration
	var replies []*mqtt.Reply
	for seed := range queries {
		q := randomQuery(w.s, w.places, side, seed)
		q.MaxNodes = nodes
		oldTime += w.old.timeQuery(b, q)

		before := w.today.processorTime(b)
		got, err := w.today.Ask(b.Context(), "r1", q)
		check(b, err)
		todayTime += w.today.processorTime(b) - before
		replies = append(replies, got.Reply)
	}
	for _, reply := range replies {
		worstCost = max(worstCost, w.worstCost(b, reply))
	}
	name := fmt.Sprintf("%dx%d", side, side)
	report(b, name, todayTime/time.Duration(queries), oldTime/time.Duration(queries))
	b.ReportMetric(worstCost, name+"-worst-cost")
	return worstCost
}

// worstCost returns the most that a reply states for any pair, as a multiple of the cheapest way in the whole map.
func (w workload) worstCost(b *testing.B, reply *mqtt.Reply) (worst float64) {
	var targets []graphstore.Index
	for _, target := range reply.Targets {
		targets = append(targets, w.s.Find(target))
	}
	for n, source := range reply.Sources {
		scope := spanner.Scope{Sources: []graphstore.Index{w.s.Find(source)}, Targets: targets}
		check(b, w.search.Run(b.Context(), w.s, scope))
		for m, target := range targets {
			_, costs := reply.Route(n, m)
			if millimetres, _ := w.search.Cost(target); millimetres > 0 {
				worst = max(worst, 1000*costs[len(costs)-1]/float64(millimetres))
			}
		}
	}
	return worst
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
