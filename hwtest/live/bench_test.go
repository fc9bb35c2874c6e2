package live

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

func medianMicros(times []time.Duration) float64 {
	slices.Sort(times)
	return float64(times[len(times)/2]) / float64(time.Microsecond)
}

// grower makes updates that each join 20 new places to a random old one.
type grower struct {
	s      *graphstore.Snapshot
	places int
	rng    *rand.Rand
	sent   uint64
}

func newGrower(places int) *grower {
	s := must(sim.Building(sim.Options{Places: places, Seed: 1}))
	return &grower{s: s, places: places, rng: rand.New(rand.NewPCG(1, 2))}
}

func (g *grower) anyPlace() graphstore.ID {
	return graphstore.NewID('p', g.rng.Uint64N(uint64(g.places)))
}

// next also returns the ends of a trip that only the update makes possible.
func (g *grower) next() (u graphstore.Update, from, to graphstore.ID) {
	from = g.anyPlace()
	first := graphstore.NewID('p', uint64(g.places)+g.sent*updateNodes)
	g.sent++
	room, _ := g.s.Room(g.s.Find(from))
	u = spur(first, g.s.Pos(g.s.Find(from)), g.s.ID(room))
	u.Edges = append(u.Edges, graphstore.Edge{A: from, B: first})
	return u, from, first + updateNodes - 1
}

func (g *grower) send(ctx context.Context, client *mqtt.Client, u graphstore.Update) error {
	message := mqtt.UpdateOf(u)
	message.Boot, message.Seq = "m", g.sent
	_, err := client.SendUpdate(ctx, robot, message)
	return err
}

// compareSizes runs a step on 10,000 and on 100,000 places in turn, and reports the medians.
func compareSizes(b *testing.B, prepare func(*grower) (step func())) {
	const steps = 100 // few enough to leave the sizes about as they are
	var small, large []time.Duration
	for b.Loop() {
		onSmall, onLarge := prepare(newGrower(10_000)), prepare(newGrower(100_000))
		for range steps {
			small, large = append(small, timed(onSmall)), append(large, timed(onLarge))
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(medianMicros(small), "µs@10k")
	b.ReportMetric(medianMicros(large), "µs@100k")
	b.ReportMetric(medianMicros(large)/medianMicros(small), "ratio")
}

// BenchmarkUpdate times a 20-node update together with a query that needs it.
func BenchmarkUpdate(b *testing.B) {
	b.Run("memory", func(b *testing.B) {
		compareSizes(b, func(g *grower) func() {
			var c greedy.Compressor
			return func() {
				u, from, to := g.next()
				g.s = must(g.s.Apply(u))
				must(c.Compress(b.Context(), g.s, greedy.Request{
					Sources: []graphstore.Index{g.s.Find(from)}, Targets: []graphstore.Index{g.s.Find(to)}, MaxNodes: 10,
				}))
			}
		})
	})
	b.Run("agent", func(b *testing.B) {
		compareSizes(b, func(g *grower) func() {
			_, client := startAgent(b, seeded(b, g.s))
			return func() {
				u, from, to := g.next()
				check(b, g.send(b.Context(), client, u))
				must(client.Ask(b.Context(), robot, mqtt.Query{Sources: terminals(from), Targets: terminals(to), MaxNodes: 10}))
			}
		})
	})
}

// BenchmarkQueryUnderUpdates compares the median round trip of 3x1 queries on
// 10,000 places, under ten updates a second and under none.
func BenchmarkQueryUnderUpdates(b *testing.B) {
	for _, algorithm := range algorithms {
		b.Run(algorithm, func(b *testing.B) {
			g := newGrower(10_000)
			a, client := startAgent(b, seeded(b, g.s))
			mapper := dial(b, a.BrokerURL())
			queries := make([]mqtt.Query, 16)
			for n := range queries {
				queries[n] = mqtt.Query{
					Sources:   terminals(g.anyPlace(), g.anyPlace(), g.anyPlace()),
					Targets:   terminals(g.anyPlace()),
					MaxNodes:  60,
					Algorithm: algorithm,
				}
			}
			askForASecond := func() (times []time.Duration) {
				for start := time.Now(); time.Since(start) < time.Second || len(times)%len(queries) != 0; {
					times = append(times, timed(func() { must(client.Ask(b.Context(), robot, queries[len(times)%len(queries)])) }))
				}
				return times
			}
			var quiet, busy []time.Duration
			for b.Loop() {
				for range 3 {
					quiet = append(quiet, askForASecond()...)
					stop := g.keepSending(b, mapper)
					busy = append(busy, askForASecond()...)
					stop()
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(medianMicros(quiet), "µs-quiet")
			b.ReportMetric(medianMicros(busy), "µs-busy")
			b.ReportMetric(medianMicros(busy)/medianMicros(quiet), "ratio")
		})
	}
}

func (g *grower) keepSending(b *testing.B, client *mqtt.Client) (stop func()) {
	ctx, cancel := context.WithCancel(b.Context())
	var sending sync.WaitGroup
	sending.Go(func() {
		for tick := time.Tick(time.Second / 10); ctx.Err() == nil; <-tick {
			u, _, _ := g.next()
			if err := g.send(b.Context(), client, u); err != nil {
				b.Error(err)
			}
		}
	})
	return func() {
		cancel()
		sending.Wait()
	}
}

// discover returns the update that adds what a robot at a pose sees of a building for the first time.
func discover(building, s *graphstore.Snapshot, pose graphstore.Pose) (u graphstore.Update) {
	const sight = 4
	seen := slices.Collect(building.Near(pose.Pos, sight))
	building.SortByID(seen)
	fresh := map[graphstore.ID]bool{}
	for _, place := range seen {
		isNew := func(id graphstore.ID) bool { return s.Find(id) == graphstore.None && !fresh[id] }
		for i := place; i != graphstore.None && isNew(building.ID(i)); i = building.Parent(i) {
			u.Nodes = append(u.Nodes, building.At(i))
			fresh[building.ID(i)] = true
			for k := range building.Arcs(i) {
				if e := building.ArcEdge(i, k); fresh[e.B] || s.Find(e.B) != graphstore.None {
					u.Edges = append(u.Edges, e)
				}
			}
		}
	}
	return u
}

// BenchmarkHourOfMapping counts the bytes written while a robot explores at
// 0.5 m/s for a simulated hour, saving as the agent does: each change of the
// map with the count of updates, and the evidence with each learned change.
func BenchmarkHourOfMapping(b *testing.B) {
	const posesASecond, hour = 5, 3600
	building := must(sim.Building(sim.Options{Places: 40_000, Seed: 1}))
	places := building.InLayer(graphstore.Places)
	world := sim.NewWorld(building)
	m := sim.Motion{Speed: 0.5, Noise: 0.02, SpeedNoise: 0.2, Slow: map[graphstore.ID]float64{}}
	for room := range slices.Chunk(building.InLayer(graphstore.Rooms), 8) {
		m.Slow[building.ID(room[0])] = 3
	}
	var path []graphstore.Index
	for n := 0; n+100 < len(places); n += 100 {
		way, _, _ := world.Shortest(places[n], places[n+100])
		path = append(path, way[:len(way)-1]...)
	}
	poses := sim.Walk(building, path, m)[:hour*posesASecond]

	for _, seconds := range []int{1, 10} {
		b.Run(fmt.Sprintf("every%ds", seconds), func(b *testing.B) {
			for b.Loop() {
				var l learn.Learner
				store := must(diskstore.Open(b.TempDir(), nil))
				s := must(store.Load())
				for batch := range slices.Chunk(poses, seconds*posesASecond) {
					for _, pose := range batch {
						s = must(s.Apply(discover(building, s, pose)))
						l.Observe(s, pose)
					}
					state := map[string][]byte{"sequences": fmt.Append(nil, s.Revision())}
					if u := l.Update(s); !u.Empty() {
						s, state["learner"] = must(s.Apply(u)), must(l.MarshalBinary())
					}
					check(b, store.Save(s, state))
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(store.Written())/1e6, "MB/hour")
				b.ReportMetric(float64(s.Count(graphstore.Places)), "places")
				b.ReportMetric(float64(store.Size())/1e6, "MB-file")
				check(b, store.Close())
			}
		})
	}
}
