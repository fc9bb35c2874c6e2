package release_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// saved writes a map as a file.
func saved(t testing.TB, s *graphstore.Snapshot) string {
	path := filepath.Join(t.TempDir(), "map.json")
	file, err := os.Create(path)
	check(t, err)
	check(t, errors.Join(sparkdsg.Write(file, s), file.Close()))
	return path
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

func randomQuery(s *graphstore.Snapshot, places []graphstore.Index, side, seed int) mqtt.Query {
	rng, ends := rand.New(rand.NewPCG(uint64(seed), uint64(side))), make([]mqtt.Terminal, 2*side)
	for n := range ends {
		ends[n].ID = s.ID(places[rng.IntN(len(places))])
	}
	return mqtt.Query{Sources: ends[:side], Targets: ends[side:], MaxNodes: 60}
}

// BenchmarkBeside runs today's agent in 64 MiB beside the release without a cap, on copies of the office.
func BenchmarkBeside(b *testing.B) {
	v := build(b)
	b.Run("office", func(b *testing.B) { v.compare(b, testenv.Campus(b, 1), 200) })
	b.Run("million", func(b *testing.B) { v.compare(b, testenv.Campus(b, 12), 40) })
}

func (v versions) compare(b *testing.B, s *graphstore.Snapshot, queries int) {
	world, file := sim.NewWorld(s), saved(b, s)
	places, worst := world.LargestComponent(), 1.0
	var figures [2]map[string]float64
	for n, binary := range []string{v.old, v.cairn} {
		data, memory := b.TempDir(), []string{"--memory=none", "--memory=64MiB"}[n]
		start(b, binary, data, memory, "--map="+file).stop()
		started := time.Now()
		r := start(b, binary, data, memory, "--deadline=1m")
		figures[n] = map[string]float64{"restart": time.Since(started).Seconds()}
		for _, side := range []int{1, 5} {
			count, before := 5*queries/(3+2*side), r.processorTime(b)
			for seed := range count {
				q := randomQuery(s, places, side, seed)
				got, err := r.Ask(b.Context(), "r1", q)
				if check(b, err); n == 1 && seed < 4 {
					_, costs := got.Route(0, 0)
					_, shortest, _ := world.Shortest(s.Find(q.Sources[0].ID), s.Find(q.Targets[0].ID))
					worst = max(worst, costs[len(costs)-1]/shortest)
				}
			}
			figures[n][fmt.Sprintf("%dx%d", side, side)] = (r.processorTime(b) - before).Seconds() / float64(count)
		}
		r.await(b, "the status is told", func(status mqtt.Status) bool {
			figures[n]["disk"], figures[n]["peak"] = float64(status.Counters["store_bytes"]), float64(status.Memory.Peak)
			return status.Counters["queries_answered"] == uint64(queries+5*queries/13)
		})
		r.stop()
	}
	for _, name := range []string{"restart", "1x1", "5x5"} {
		b.ReportMetric(figures[1][name]/figures[0][name], name+"/release")
		b.ReportMetric(1000*figures[1][name], name+"-ms")
	}
	b.ReportMetric(figures[1]["disk"]/float64(s.Count(graphstore.Places)), "B/place")
	b.ReportMetric(figures[1]["peak"]/(1<<20), "peak-MiB")
	b.ReportMetric(worst, "worst-cost")
}

// BenchmarkBurst sends 300 queries of 5x5 at once to an agent with 100,000 places in 64 MiB.
func BenchmarkBurst(b *testing.B) {
	s, err := sim.Building(sim.Options{Places: 100_000, Seed: 1})
	check(b, err)
	r, places := start(b, testenv.Cairn(b), b.TempDir(), "--memory=64MiB", "--map="+saved(b, s)), s.InLayer(graphstore.Places)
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
		if asking.Wait(); refused.Load() > 0 {
			b.Errorf("%d queries got no map", refused.Load())
		}
	}
}

// migration kills today's agent again and again as it takes over the release's store.
func (v versions) migration(t *testing.T) {
	s, err := sim.Building(sim.Options{Places: 12_000, Seed: 1})
	check(t, err)
	old := t.TempDir()
	start(t, v.old, old, "--map="+saved(t, s)).stop()
	for _, memory := range []string{"--max-places=500", "--disk=1MiB"} { // the second is too small to load it whole
		data := t.TempDir()
		check(t, os.CopyFS(data, os.DirFS(old)))
		for delay, migrated := time.Duration(0), false; !migrated; delay += 20*time.Millisecond + delay/8 {
			process := exec.CommandContext(t.Context(), v.cairn, "run", "--data="+data, "--listen=127.0.0.1:0", memory)
			check(t, process.Start())
			time.Sleep(delay)
			_, _ = process.Process.Kill(), process.Wait()
			got, _, err := diskstore.Read(data)
			if check(t, err); !graphstore.Diff(got, s).Empty() || delay > 20*time.Second {
				t.Fatalf("after a kill at %v the map has %d places", delay, got.Count(graphstore.Places))
			}
			refusal, _ := exec.CommandContext(t.Context(), v.old, "info", data).CombinedOutput()
			migrated = bytes.Contains(refusal, []byte("newer release"))
		}
	}
}
