package release_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var zoneOffices = flag.Int("zone-offices", 12, "the offices along each side of the map of BenchmarkZones")

// BenchmarkZones runs two agents in 64 MiB on the same million places, and gives one of them 200 zones. Both answer the
// same trips, none of them twice. It fails if that one passes its cap.
func BenchmarkZones(b *testing.B) {
	const capMiB = 64
	s := testenv.Campus(b, *zoneOffices)
	places := sim.NewWorld(s).LargestComponent()
	cairn, memory := testenv.Cairn(b), fmt.Sprintf("--memory=%dMiB", capMiB)
	data, copied := b.TempDir(), b.TempDir()
	start(b, cairn, data, memory, "--map="+saved(b, s)).stop()
	check(b, os.CopyFS(copied, os.DirFS(data)))
	plain := start(b, cairn, data, memory, "--deadline=1m")
	zoned := start(b, cairn, copied, memory, "--deadline=1m")

	before := zoned.processorTime(b)
	sent := time.Now()
	_, err := zoned.SendUpdate(b.Context(), "r1", &mqtt.Update{Boot: "b", Seq: 1, Zones: scatteredZones(s, places, 200)})
	check(b, err)
	b.ReportMetric(1000*(zoned.processorTime(b)-before).Seconds(), "set-ms")
	b.ReportMetric(1000*time.Since(sent).Seconds(), "ack-ms")

	asked := 0
	for _, round := range []struct {
		name          string
		side, queries int
	}{{"first-1x1", 1, 40}, {"1x1", 1, 120}, {"5x5", 5, 30}} {
		var times [2]time.Duration
		for range round.queries {
			asked++
			for n, r := range []robot{plain, zoned} {
				times[n] += r.timeQuery(b, randomQuery(s, places, round.side, asked))
			}
		}
		b.ReportMetric(times[1].Seconds()/times[0].Seconds(), round.name+"/plain")
	}
	status := zoned.await(b, "the status counts every query", func(s mqtt.Status) bool {
		return s.Counters["queries_answered"]+s.Counters["queries_refused"] == uint64(asked)
	})
	b.ReportMetric(float64(status.Counters["queries_refused"]), "no-route")
	b.ReportMetric(float64(status.Memory.Peak)/(1<<20), "peak-MiB")
	if status.Memory.Peak > capMiB<<20 {
		b.Errorf("the peak of %d bytes is over the cap", status.Memory.Peak)
	}
}

// scatteredZones returns squares of 1 to 4 m around random places. Half are closed, and half three times as dear.
func scatteredZones(s *graphstore.Snapshot, places []graphstore.Index, count int) (zones []mqtt.Zone) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := range count {
		middle := s.Pos(places[random.IntN(len(places))])
		half := 0.5 + 1.5*random.Float64()
		left, right, bottom, top := middle.X-half, middle.X+half, middle.Y-half, middle.Y+half
		z := mqtt.Zone{Name: fmt.Sprint("zone ", n), Closed: n%2 == 0}
		z.Area = [][2]float64{{left, bottom}, {right, bottom}, {right, top}, {left, top}}
		if !z.Closed {
			z.Factor = 3
		}
		zones = append(zones, z)
	}
	return zones
}

// timeQuery returns the processor time of a query, which a zone may leave without a route.
func (r robot) timeQuery(b *testing.B, q mqtt.Query) time.Duration {
	before := r.processorTime(b)
	_, err := r.Ask(b.Context(), "r1", q)
	if refusal, refused := errors.AsType[*mqtt.Error](err); !refused || refusal.Code != mqtt.NoRoute {
		check(b, err)
	}
	return r.processorTime(b) - before
}
