package greedy_test

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// unforeseenTrips asks the pruned map for the ways between the positions of
// random places among some, and has a robot without a map drive them in the full one.
func unforeseenTrips(
	t testing.TB, full, pruned *graphstore.Snapshot, among []graphstore.Index, count int,
) (trips []sim.Trip) {
	t.Helper()
	world, rng := sim.NewWorld(full), rand.New(rand.NewPCG(1, 2))
	if among == nil {
		among = world.LargestComponent()
	}
	var compressor greedy.Compressor
	for range count {
		var ends, matched [2]graphstore.Index
		for n := range ends {
			var err error
			ends[n] = among[rng.IntN(len(among))]
			if matched[n], err = greedy.Match(pruned, greedy.Terminal{Pos: full.Pos(ends[n])}, 0); err != nil {
				t.Fatal(err)
			}
		}
		r := greedy.Request{Sources: matched[:1], Targets: matched[1:], MaxNodes: 60}
		m, err := compressor.Compress(t.Context(), pruned, r)
		if err != nil {
			t.Fatal(err)
		}
		sketch := sim.Sketch{Nodes: m.Nodes}
		for _, e := range m.Edges {
			sketch.Edges = append(sketch.Edges, sim.Link(e))
		}
		trip, err := world.Follow(ends[0], sketch.Route(m.Sources[0], m.Targets[0]), ends[1])
		if err != nil {
			t.Fatal(err)
		}
		trips = append(trips, trip)
	}
	return trips
}

func TestPrune_OfficeToATenth(t *testing.T) {
	testenv.Data(t, "office.sparkdsg") // the limits are for that map
	full := testenv.Map(t, "office.sparkdsg")
	s, report := mustPrune(t, full, greedy.PruneOptions{Places: 718})
	nominal, driven, worst := sim.Stretch(unforeseenTrips(t, full, s, nil, 150))
	if report.Places != 718 || 4*report.Edges > report.EdgesBefore || driven > 1.10 || worst > 2 {
		t.Errorf("%+v: driven %.3f, worst %.2f", report, driven, worst)
	}
	if report.Stretch < nominal-0.03 || report.Stretch > nominal+0.03 {
		t.Errorf("the stretch is %.3f and was estimated as %.3f", nominal, report.Stretch)
	}
}

func TestPrune_ErrorDoesNotCompound(t *testing.T) {
	full, o := toPrune(t, 1500), greedy.PruneOptions{Places: 150}
	_, once, _ := sim.Stretch(unforeseenTrips(t, full, pruneInRounds(t, full, o, 1), nil, 200))
	_, often, _ := sim.Stretch(unforeseenTrips(t, full, pruneInRounds(t, full, o, 50), nil, 200))
	if often > 1.05*once {
		t.Errorf("a stretch of %.3f after 50 rounds and %.3f after one", often, once)
	}
}

// pruneWatched returns the most memory that a pruning was seen to hold.
func pruneWatched(t testing.TB, s *graphstore.Snapshot, o greedy.PruneOptions) int64 {
	watch := &pruneWatch{heapWatch: heapWatch{Context: t.Context()}, every: 1 + s.Slots()/8}
	before := watch.measure()
	next, _, err := greedy.Prune(watch, s, o)
	watch.measure()
	if err != nil {
		t.Fatal(err)
	}
	runtime.KeepAlive([]*graphstore.Snapshot{s, next})
	return watch.peak - before
}

// pruneWatch also looks at even intervals, since a pruning holds most near its end.
type pruneWatch struct {
	heapWatch
	every int
}

func (w *pruneWatch) Err() error {
	if w.looks%w.every == 0 {
		w.measure()
	}
	return w.heapWatch.Err()
}

func TestPruneFootprint_IsABound(t *testing.T) {
	building := toPrune(t, 6000)
	for name, c := range map[string]struct {
		s *graphstore.Snapshot
		o greedy.PruneOptions
	}{
		"by bytes":  {building, greedy.PruneOptions{Bytes: building.Bytes() / 2}},
		"by places": {building, greedy.PruneOptions{Places: 300}},
		"a row":     {dliteRow(t, 20_000, 0.5, 20_000), greedy.PruneOptions{Bytes: 2048}},
		"no edges":  {dliteRow(t, 10_000, 1, 1), greedy.PruneOptions{Bytes: 100_000}},
	} {
		if held, bound := pruneWatched(t, c.s, c.o), greedy.PruneFootprint(c.s, c.o); held > bound {
			t.Errorf("%s: %d bytes held, over the bound of %d", name, held, bound)
		}
	}
}

// BenchmarkPrune_Quality prunes maps to a tenth, and reports how much further robots drive.
func BenchmarkPrune_Quality(b *testing.B) {
	const trips, sample = 3000, 60
	names := []string{"office.sparkdsg", "apartment-igx.json", "grids/willow-2010-02-18-0.10.yaml", "generated"}
	for _, name := range names {
		b.Run(name, func(b *testing.B) {
			full := toPrune(b, 10_000)
			if name != "generated" {
				full = testenv.Map(b, name)
			}
			o := greedy.PruneOptions{Places: full.Count(graphstore.Places) / 10}
			for b.Loop() {
				once := pruneInRounds(b, full, o, 1)
				all, missed := unforeseenTrips(b, full, once, nil, trips), 0
				for n := 0; n < trips; n += sample {
					if _, driven, worst := sim.Stretch(all[n : n+sample]); driven > 1.10 || worst > 2 {
						missed++
					}
				}
				_, driven, worst := sim.Stretch(all)
				_, often, _ := sim.Stretch(unforeseenTrips(b, full, pruneInRounds(b, full, o, 50), nil, trips))
				b.ReportMetric(float64(once.EdgeCount(graphstore.Places)), "edges")
				b.ReportMetric(float64(once.Bytes())/float64(full.Bytes()), "of-the-bytes")
				b.ReportMetric(driven, "driven")
				b.ReportMetric(worst, "worst")
				b.ReportMetric(float64(missed), "of-50-samples-missed")
				b.ReportMetric(often, "driven-after-50-rounds")
				b.ReportMetric(drivenBetweenPins(b, full, o), "driven-between-pins")
			}
		})
	}
}

func drivenBetweenPins(b *testing.B, full *graphstore.Snapshot, o greedy.PruneOptions) float64 {
	places := sim.NewWorld(full).LargestComponent()
	rand.New(rand.NewPCG(3, 4)).Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
	for _, i := range places[:20] {
		o.Keep = append(o.Keep, full.ID(i))
	}
	_, driven, _ := sim.Stretch(unforeseenTrips(b, full, pruneInRounds(b, full, o, 1), places[:20], 500))
	return driven
}

// BenchmarkPrune_Size prunes generated maps to two fifths of their bytes.
func BenchmarkPrune_Size(b *testing.B) {
	for _, places := range []int{10_000, 80_000} {
		b.Run(strconv.Itoa(places), func(b *testing.B) {
			s := toPrune(b, places)
			o := greedy.PruneOptions{Bytes: s.Bytes() * 2 / 5}
			for b.Loop() {
				mustPrune(b, s, o)
			}
			b.ReportMetric(float64(b.Elapsed()/time.Microsecond)/float64(b.N*places), "µs/place")
			b.ReportMetric(float64(s.Bytes())/(1<<20), "MiB-map")
			b.ReportMetric(float64(pruneWatched(b, s, o))/(1<<20), "MiB-held")
			b.ReportMetric(float64(greedy.PruneFootprint(s, o))/(1<<20), "MiB-bound")
		})
	}
}
