package learn_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func TestObserve_AnyRateSpeedAndNoise(t *testing.T) {
	for _, c := range []struct{ hertz, speed, noise float64 }{
		{0.5, 0.5, 0.02}, {0.5, 1, 0.02}, {1, 1, 0.05}, {5, 0.25, 0.03},
		{5, 1, 0.05}, {20, 2, 0.05}, {100, 0.5, 0.1}, {100, 1, 0},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			m := slowRing()
			m.Interval, m.Speed, m.Noise = 1/c.hertz, c.speed, c.noise
			s := must(learn.FromPoses(ring.Map, sim.Walk(ring.Map, laps(5), m)))
			wantSlowRing(t, s)
			wantNear(t, "the pace", s.Pace(), c.speed, 0.1)
		})
	}
}

func TestObserve_AnyHeight(t *testing.T) {
	for _, height := range []float64{-40, -1, 1.5, 12} {
		s := must(ring.Map.Apply(editNodes(ring.Map, func(n *graphstore.Node) { n.Pos.Z += height })))
		poses := sim.Walk(ring.Map, laps(3), slowRing())
		for n := range poses {
			poses[n].Pos.Z = 0
		}
		wantSlowRing(t, must(learn.FromPoses(s, poses)))
	}
}

func TestPlace_TellsStoreysApart(t *testing.T) {
	var u graphstore.Update
	for n, pos := range []r3.Vec{{X: 0.3, Z: 1.2}, {Z: 2.6}, {X: 0.3, Z: 4.2}} {
		u.Nodes = append(u.Nodes, graphstore.Node{ID: graphstore.NewID('p', uint64(n)), Layer: graphstore.Places, Pos: pos})
	}
	s := must(new(graphstore.Snapshot).Apply(u))
	for pos, want := range map[r3.Vec]string{{}: "p0", {Z: 3}: "p2", {X: 9}: "0"} {
		var l learn.Learner
		if _, known := l.Position(); known || l.Place(s) != graphstore.None {
			t.Fatal("a new Learner knows where the robot is")
		}
		l.Observe(s, graphstore.Pose{Pos: pos})
		if got, _ := l.Position(); got != pos || s.ID(l.Place(s)).String() != want {
			t.Errorf("a robot at %v is at %v, near %v; want %s", pos, got, s.ID(l.Place(s)), want)
		}
	}
}

// A mishap is given a pose, and returns the poses to put after it and an offset for all later ones.
type mishap func(rng *rand.Rand, at graphstore.Pose) (extra []graphstore.Pose, offset graphstore.Pose)

// linger stays for some seconds, with a sensor that swings on an arm.
func linger(seconds, arm, noise float64) mishap {
	return func(rng *rand.Rand, at graphstore.Pose) (extra []graphstore.Pose, _ graphstore.Pose) {
		for t := 0.1; t <= seconds; t += 0.1 {
			y, x := math.Sincos(2 * math.Pi * t / seconds)
			swing := r3.Vec{X: arm*(x-1) + noise*rng.NormFloat64(), Y: arm*y + noise*rng.NormFloat64()}
			extra = append(extra, graphstore.Pose{Time: at.Time + t, Pos: r3.Add(at.Pos, swing)})
		}
		return extra, graphstore.Pose{Time: seconds}
	}
}

func shift(by graphstore.Pose) mishap {
	return func(*rand.Rand, graphstore.Pose) ([]graphstore.Pose, graphstore.Pose) { return nil, by }
}

func stray(edit func(p *graphstore.Pose)) mishap {
	return func(_ *rand.Rand, at graphstore.Pose) ([]graphstore.Pose, graphstore.Pose) {
		at.Time += 0.05
		edit(&at)
		return []graphstore.Pose{at}, graphstore.Pose{}
	}
}

func jump(metres float64) mishap {
	return func(*rand.Rand, graphstore.Pose) ([]graphstore.Pose, graphstore.Pose) {
		metres = -metres // so that the robot stays on the map
		return nil, graphstore.Pose{Pos: r3.Vec{X: metres}}
	}
}

func TestObserve_MishapsTeachNothing(t *testing.T) {
	for name, happen := range map[string]mishap{
		"a pause":                  linger(2, 0, 0.01),
		"a longer pause":           linger(10, 0, 0.01),
		"parking":                  linger(120, 0, 0.02),
		"parking, poorly located":  linger(60, 0, 0.25),
		"turning on the spot":      linger(6, 0.15, 0.01),
		"turning with a long arm":  linger(8, 0.35, 0.01),
		"a small jump":             jump(0.6),
		"a jump":                   jump(2),
		"a gap":                    shift(graphstore.Pose{Time: 20}),
		"the clock steps forward":  shift(graphstore.Pose{Time: 2}),
		"the clock leaps forward":  shift(graphstore.Pose{Time: 1.7e9}),
		"the clock steps back":     shift(graphstore.Pose{Time: -1}),
		"the clock leaps back":     shift(graphstore.Pose{Time: -3600}),
		"an outlier":               stray(func(p *graphstore.Pose) { p.Pos.Y += 5 }),
		"a late pose":              stray(func(p *graphstore.Pose) { p.Time, p.Pos.X = p.Time-1, p.Pos.X-0.5 }),
		"a position that is NaN":   stray(func(p *graphstore.Pose) { p.Pos.X = math.NaN() }),
		"a time that is NaN":       stray(func(p *graphstore.Pose) { p.Time = math.NaN() }),
		"a time that is infinite":  stray(func(p *graphstore.Pose) { p.Time = math.Inf(1) }),
		"a time that is very late": stray(func(p *graphstore.Pose) { p.Time = 1e300 }),
	} {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			var poses []graphstore.Pose
			var offset graphstore.Pose
			for n, p := range sim.Walk(ring.Map, laps(3), sim.Motion{Speed: 0.6, Interval: 0.1, Noise: 0.01}) {
				p = graphstore.Pose{Time: p.Time + offset.Time, Pos: r3.Add(p.Pos, offset.Pos)}
				poses = append(poses, p)
				if n%97 == 96 {
					extra, by := happen(rng, p)
					poses = append(poses, extra...)
					offset = graphstore.Pose{Time: offset.Time + by.Time, Pos: r3.Add(offset.Pos, by.Pos)}
				}
			}
			s := must(learn.FromPoses(ring.Map, poses))
			if n := unusual(s); n > 0 {
				t.Errorf("%d factors were learned", n)
			}
			wantNear(t, "the pace", s.Pace(), 0.6, 0.05)
		})
	}
}

// Averaged over a moment, a jump can look like even, fast motion.
func TestObserve_JumpsAcrossASlowRoomLeaveItSlow(t *testing.T) {
	r := trained()
	way := ring.Lap[slices.Index(ring.Lap, ring.Map.Find(ring.To)):]
	for n := range 40 {
		r.drive(ring.Map, way, sim.Motion{Speed: 1 + float64(n)/500})
	}
	wantSlowRing(t, r.s)
}

func TestObserve_ParkingLeavesTheStateAlone(t *testing.T) {
	r := trained()
	pos, _ := r.Position()
	poses, _ := linger(3600, 0, 0.05)(rand.New(rand.NewPCG(1, 2)), graphstore.Pose{Time: r.time, Pos: pos})
	r.observe(poses[:20])
	s := r.s
	state := must(r.MarshalBinary())
	r.observe(poses[20:])
	if r.s != s || !bytes.Equal(must(r.MarshalBinary()), state) {
		t.Error("an hour of parking changed the map or the state")
	}
}

func (r *robot) frame(poses []graphstore.Pose) {
	var trajectory learn.Trajectory
	for _, p := range poses {
		trajectory.Add(p)
	}
	r.ObserveTrajectory(r.s, &trajectory)
}

func TestObserveTrajectory_CountsEachPoseOnce(t *testing.T) {
	m := slowRing()
	m.Interval = 0.05
	poses := sim.Walk(ring.Map, laps(6), m)
	if len(poses) <= learn.MaxTrajectory {
		t.Fatalf("%d poses do not fill a Trajectory", len(poses))
	}
	r := &robot{s: ring.Map}
	for n := len(poses) % 500; n <= len(poses); n += 500 {
		r.frame(poses[:n])
		r.frame(poses[:n])
	}
	r.update()
	if want := must(learn.FromPoses(ring.Map, poses)); !graphstore.Diff(r.s, want).Empty() {
		t.Error("growing frames teach other costs than their poses do once")
	}

	state := must(r.MarshalBinary())
	r.restart()
	r.frame(poses)
	if !bytes.Equal(must(r.MarshalBinary()), state) || r.Place(r.s) == graphstore.None {
		t.Error("after a restart, the same frame changed the state or gave no place")
	}
}

func TestObserveTrajectory_MapperStartsItsClockAgain(t *testing.T) {
	m := slowRing()
	m.Start = 1e6
	r := &robot{s: ring.Map}
	r.frame(sim.Walk(ring.Map, laps(2), m))
	fast := sim.Walk(ring.Map, laps(10), sim.Motion{})
	r.frame(slices.Clip(fast[:10]))
	r.frame(fast)
	r.update()
	wantNear(t, "the room's factor", roomFactor(r.s, ring.Short[0]), 1, 0.3)
}

// lanes returns places in a row, and the poses of driving to and fro with a stop at one x.
func lanes(t *testing.T, spacing, stopAt, seconds float64) *graphstore.Snapshot {
	const metres, speed, interval = 24, 0.5, 0.2
	var u graphstore.Update
	for n := 0; float64(n)*spacing <= metres; n++ {
		id := graphstore.NewID('p', uint64(n+1))
		pos := r3.Vec{X: float64(n) * spacing}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	var poses []graphstore.Pose
	for step := range 16 * int(metres/speed/interval) {
		x := math.Abs(math.Mod(float64(step)*speed*interval+metres, 2*metres) - metres)
		for stayed := 0.0; stayed == 0 || math.Abs(x-stopAt) < 0.01 && stayed < seconds; stayed += interval {
			poses = append(poses, graphstore.Pose{Time: float64(len(poses)) * interval, Pos: r3.Vec{X: x}})
		}
	}
	return must(learn.FromPoses(testenv.Build(t, u), poses))
}

func TestObserve_CountsWaitingButNotWork(t *testing.T) {
	for _, spacing := range []float64{1, 4, 12} {
		for _, c := range []struct {
			what                string
			at, seconds, wanted float64
		}{
			{"a door", 10, 20, 68},
			{"a lift at a place", 12, 60, 108},
			{"parking on the way", 10, 600, 48},
			{"work at the end", 24, 40, 48},
		} {
			s := lanes(t, spacing, c.at, c.seconds)
			seconds := 0.0
			for i := range s.All() {
				for _, arc := range s.Arcs(i) {
					seconds += arc.Cost.Metres() / s.Pace() / 2
				}
			}
			wantNear(t, fmt.Sprintf("the trip past %s, with places %g m apart,", c.what, spacing), seconds, c.wanted, 0.2)
		}
	}
}
