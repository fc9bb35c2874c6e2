package sim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func ring(t *testing.T) sim.RingMap {
	t.Helper()
	r, err := sim.Ring()
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestRing_SlowRoomMakesTheLongSideFaster(t *testing.T) {
	r := ring(t)
	turn := slices.Index(r.Lap, r.Map.Find(r.To))
	short, long := r.Lap[:turn+1], r.Lap[turn:]
	usual := sim.Motion{}
	slow := sim.Motion{Slow: map[graphstore.ID]float64{r.Short[0]: 5}}
	if a, b := usual.Seconds(r.Map, short), usual.Seconds(r.Map, long); 1.5*a > b {
		t.Errorf("the short side takes %.0f s and the long one %.0f s", a, b)
	}
	if a, b := slow.Seconds(r.Map, short), slow.Seconds(r.Map, long); a < 1.5*b {
		t.Errorf("the slow short side takes %.0f s and the long one %.0f s", a, b)
	}
}

func TestWalk_TimesAndNoise(t *testing.T) {
	r := ring(t)
	m := sim.Motion{Start: 100, Speed: 0.5, Slow: map[graphstore.ID]float64{r.Short[0]: 3}}
	exact := sim.Walk(r.Map, r.Lap, m)
	first := exact[0]
	last := exact[len(exact)-1]
	if first.Time != 100 || first.Pos != last.Pos || math.Abs(last.Time-100-m.Seconds(r.Map, r.Lap)) > 1e-6 {
		t.Errorf("the lap runs from %v to %v", first, last)
	}
	m.Noise = 0.1
	var errs []float64
	for n, pose := range sim.Walk(r.Map, r.Lap, m) {
		errs = append(errs, pose.Pos.X-exact[n].Pos.X)
	}
	if mean, deviation := stat.MeanStdDev(errs, nil); math.Abs(mean) > 0.02 || math.Abs(deviation-0.1) > 0.02 {
		t.Errorf("the noise has mean %.3f and deviation %.3f", mean, deviation)
	}
}

func TestTour_StaysOnTheMap(t *testing.T) {
	s := building(t, 500, 1)
	poses := sim.Tour(s, 10, sim.Motion{Seed: 1})
	if len(poses) < 100 {
		t.Fatalf("%d poses", len(poses))
	}
	for n, pose := range poses[1:] {
		if step := graphstore.Distance(pose.Pos, poses[n].Pos); step > 201 || s.Nearest(pose.Pos, 0.8) == graphstore.None {
			t.Fatalf("pose %d is at %v after a step of %d mm", n+1, pose.Pos, step)
		}
	}
}
