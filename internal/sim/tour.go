package sim

import (
	"cmp"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Motion says how a robot moves. The zero value is a steady 1 m/s with five
// exact poses a second.
type Motion struct {
	Seed     uint64
	Start    float64 // the time of the first pose
	Speed    float64 // metres a second
	Interval float64 // seconds between poses

	// Slow gives how many times longer some rooms take. Half of an edge lies
	// in the room of each end, as Snapshot.Room gives it.
	Slow map[graphstore.ID]float64

	Noise      float64 // the standard deviation of x and y, in metres
	SpeedNoise float64 // that of the time on each edge, as a fraction of it
}

// Tour returns the poses of a robot that makes a number of trips, each by the
// shortest way to a random place of the map's largest component.
func Tour(s *graphstore.Snapshot, trips int, m Motion) []graphstore.Pose {
	w := NewWorld(s)
	rng := newRand(^m.Seed)
	places := w.LargestComponent()
	if len(places) == 0 {
		return nil
	}
	path := []graphstore.Index{places[rng.IntN(len(places))]}
	for range trips {
		way, _, _ := w.Shortest(path[len(path)-1], places[rng.IntN(len(places))]) // they are connected
		path = append(path, way[1:]...)
	}
	return Walk(s, path, m)
}

// Walk returns the poses of a robot that goes straight from each place to the
// next. The first pose is at the first place and the last at the last.
func Walk(s *graphstore.Snapshot, path []graphstore.Index, m Motion) []graphstore.Pose {
	if len(path) == 0 {
		return nil
	}
	rng := newRand(m.Seed)
	interval := cmp.Or(m.Interval, 0.2)
	var poses []graphstore.Pose
	record := func(elapsed float64, p r3.Vec) {
		p.X += float64(m.Noise * gaussian(rng))
		p.Y += float64(m.Noise * gaussian(rng))
		poses = append(poses, graphstore.Pose{Time: m.Start + elapsed, Pos: p})
	}
	due := func() float64 { return float64(float64(len(poses)) * interval) }
	var clock float64
	for n := 1; n < len(path); n++ {
		a, b := s.Pos(path[n-1]), s.Pos(path[n])
		luck := max(0.2, 1+float64(m.SpeedNoise*gaussian(rng)))
		for half, place := range path[n-1 : n+1] {
			seconds := float64(m.halfway(s, place, a, b) * luck)
			for due() < clock+seconds {
				record(due(), geom.Between(a, b, (float64(half)+(due()-clock)/seconds)/2))
			}
			clock += seconds
		}
	}
	record(clock, s.Pos(path[len(path)-1]))
	return poses
}

// Seconds returns the time that Walk takes without noise.
func (m Motion) Seconds(s *graphstore.Snapshot, path []graphstore.Index) (seconds float64) {
	for n := 1; n < len(path); n++ {
		a, b := s.Pos(path[n-1]), s.Pos(path[n])
		seconds += m.halfway(s, path[n-1], a, b) + m.halfway(s, path[n], a, b)
	}
	return seconds
}

// halfway returns the seconds for half the way from a to b in the room of a place.
func (m Motion) halfway(s *graphstore.Snapshot, place graphstore.Index, a, b r3.Vec) float64 {
	room, _ := s.Room(place)
	return geom.Distance(a, b) * cmp.Or(m.Slow[s.ID(room)], 1) / (2 * cmp.Or(m.Speed, 1))
}

// gaussian sums uniform integers, as NormFloat64 uses math.Exp, which differs
// by architecture. The result has variance 1 and is within ±6.
func gaussian(rng *rand.Rand) float64 {
	const steps = 1 << 16
	sum := -6 * (steps - 1)
	for range 12 {
		sum += rng.IntN(steps)
	}
	return float64(float64(sum) / steps)
}
