package learn_test

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/spanner"
)

var buildings = flag.Int("buildings", 1, "the number of buildings in TestAccuracy_HiddenSlowRooms")

// trip is a cost that a map predicted, and the time that the robot then took.
type trip struct{ metres, seconds float64 }

func meanError(trips []trip, speed float64) (seconds float64) {
	for _, t := range trips {
		seconds += math.Abs(t.metres/speed - t.seconds)
	}
	return seconds / float64(len(trips))
}

// trueSpeed is the average over the very trips to be predicted, which no robot could know.
func trueSpeed(trips []trip) float64 {
	var sum trip
	for _, t := range trips {
		sum = trip{sum.metres + t.metres, sum.seconds + t.seconds}
	}
	return sum.metres / sum.seconds
}

func cheapest(
	t *testing.T, s *graphstore.Snapshot, from, to graphstore.Index,
) (path []graphstore.Index, metres float64) {
	var q spanner.Search
	must(0, q.Run(t.Context(), s, spanner.Scope{Sources: []graphstore.Index{from}, Targets: []graphstore.Index{to}}))
	cost, _ := q.Cost(to)
	return q.AppendPath(nil, to), float64(cost) / 1000
}

// weighTrips drives, for each kind of weight, the ways that a map's weights stand for.
func weighTrips(t *testing.T, s *graphstore.Snapshot, m sim.Motion) map[string][]trip {
	g := spanner.NewGraph(s)
	h := graphstore.Complete(s)
	rng := rand.New(rand.NewPCG(m.Seed, 0))
	weight := func(a, b graphstore.Index) float64 { return must(g.Weight(t.Context(), a, b)).Metres() }
	central := func(x graphstore.Index) graphstore.Index {
		return slices.MinFunc(h.Children(x), func(a, b graphstore.Index) int {
			return cmp.Compare(weight(x, a), weight(x, b))
		})
	}
	drive := func(from, to graphstore.Index) float64 {
		path, _ := cheapest(t, s, from, to)
		m.Seed++
		poses := sim.Walk(s, path, m)
		return poses[len(poses)-1].Time
	}
	trips := map[string][]trip{}
	places, rooms := h.InLayer(graphstore.Places), h.InLayer(graphstore.Rooms)
	add := func(kind string, metres, seconds float64) { trips[kind] = append(trips[kind], trip{metres, seconds}) }
	for range 100 {
		place := places[rng.IntN(len(places))]
		room := h.Parent(place)
		lastBit := graphstore.Distance(s.Pos(room), s.Pos(central(room))).Metres() * cmp.Or(m.Slow[s.ID(room)], 1) / m.Speed
		add("place to room", weight(place, room), drive(place, central(room))+lastBit)
	}
	for n, room := range rooms {
		// A building's own centre may be in a wall, so the trip ends in its central room.
		building := h.Parent(room)
		other := rooms[(n+1+rng.IntN(len(rooms)-1))%len(rooms)]
		add("room to building", weight(room, building)-weight(central(building), building),
			drive(central(room), central(central(building))))
		add("room to room", weight(room, other), drive(central(room), central(other)))
	}
	return trips
}

func TestAccuracy_HiddenSlowRooms(t *testing.T) {
	priorErrors, learnedErrors := map[string]float64{}, map[string]float64{}
	for seed := range uint64(*buildings) {
		s := must(sim.Building(sim.Options{Places: 3000, Seed: seed}))
		rng := rand.New(rand.NewPCG(seed, 1))
		m := sim.Motion{Seed: seed, Speed: 0.7, Noise: 0.05, SpeedNoise: 0.2, Slow: map[graphstore.ID]float64{}}
		for _, room := range idsOf(s, graphstore.Rooms) {
			if rng.IntN(4) == 0 {
				m.Slow[room] = 2 + 3*rng.Float64()
			}
		}
		learned := must(learn.FromPoses(s, sim.Tour(s, 100, m)))
		m.Seed += 1 << 32
		before, after := weighTrips(t, s, m), weighTrips(t, learned, m)
		for kind := range before {
			priorErrors[kind] += meanError(before[kind], trueSpeed(before[kind])) / float64(*buildings)
			learnedErrors[kind] += meanError(after[kind], learned.Pace()) / float64(*buildings)
		}
	}
	for _, kind := range []string{"place to room", "room to building", "room to room"} {
		prior, learned := priorErrors[kind], learnedErrors[kind]
		t.Logf("%s: mean error %.2f s by Appendix B, %.2f s learned, ratio %.2f", kind, prior, learned, learned/prior)
		if !(learned < prior/2) {
			t.Errorf("%s: learning does not halve the error", kind)
		}
	}
}

func load(t *testing.T, name string) (s *graphstore.Snapshot, poses []graphstore.Pose) {
	file := must(os.Open(testenv.Data(t, name)))
	defer file.Close() //nolint:errcheck // only read
	s, _, err := sparkdsg.Load(file, &sparkdsg.Options{OnPose: func(p graphstore.Pose) { poses = append(poses, p) }})
	return must(s, err), poses
}

// The office's places fill its rooms up to the ceiling, and the robot stays on the floor.
func TestAccuracy_SlowRoomInTheOffice(t *testing.T) {
	s, _ := load(t, "office.sparkdsg")
	slow := s.InLayer(graphstore.Rooms)[2]
	flat := must(s.Apply(editNodes(s, func(n *graphstore.Node) { n.Pos.Z = 0 })))
	motion := sim.Motion{Noise: 0.02, Slow: map[graphstore.ID]float64{s.ID(slow): 4}}
	learned := must(learn.FromPoses(s, sim.Tour(flat, 30, motion)))
	for _, room := range s.InLayer(graphstore.Rooms) {
		var cost, length float64
		for _, i := range s.Children(room) {
			for k, arc := range learned.Arcs(i) {
				cost = cost + arc.Cost.Metres()
				length = length + s.ArcLength(i, k).Metres()
			}
		}
		// Seen from the floor, rooms overlap at their doors, so a small neighbour gets some blame.
		want := 1.0
		if room == slow {
			want = 4
		}
		wantNear(t, "the factor of the edges in "+s.ID(room).String(), cost/length, want, 0.3)
	}
}

func TestAccuracy_RealPoses(t *testing.T) {
	s, poses := load(t, "apartment-igx.json")
	train := poses[:len(poses)/2]
	rest := poses[len(poses)/2:]
	learned := must(learn.FromPoses(s, train))
	placeOf := func(p graphstore.Pose) graphstore.Index {
		var l learn.Learner
		l.Observe(s, p)
		return l.Place(s)
	}

	// A trip is eight seconds in which the robot got at least 2 m further; one starts each second.
	const posesASecond, tripPoses = 5, 40
	for _, c := range []struct {
		name      string
		maxDetour float64
	}{{"all trips", math.Inf(1)}, {"trips whose way the map has", 1.5}} {
		var before, after []trip
		for n := 0; n+tripPoses < len(rest); n += posesASecond {
			from, to := rest[n], rest[n+tripPoses]
			straight := r3.Norm(r3.Sub(to.Pos, from.Pos))
			path, length := cheapest(t, s, placeOf(from), placeOf(to))
			if len(path) > 0 && straight >= 2 && length < c.maxDetour*straight {
				_, cost := cheapest(t, learned, placeOf(from), placeOf(to))
				before, after = append(before, trip{length, to.Time - from.Time}), append(after, trip{cost, to.Time - from.Time})
			}
		}
		atPace, got := meanError(before, learned.Pace()), meanError(after, learned.Pace())
		t.Logf("%s (%d): mean error %.2f s by Appendix B at their true %.2f m/s, "+
			"%.2f s at the learned %.2f m/s; %.2f s learned",
			c.name, len(before), meanError(before, trueSpeed(before)), trueSpeed(before), atPace, learned.Pace(), got)
		if len(before) < 10 || !(got < 1.1*atPace) {
			t.Errorf("%s: they are few, or the learned factors do harm", c.name)
		}
	}
	wantNear(t, "the pace of a walk through a flat", learned.Pace(), 0.5, 0.15)
}
