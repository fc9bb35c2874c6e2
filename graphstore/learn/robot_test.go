package learn_test

import (
	"math"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// robot does with a Learner what the agent does.
type robot struct {
	learn.Learner
	s       *graphstore.Snapshot
	time    float64
	updates int // that were not empty
}

// observe updates the map after every 50 poses, and at the end until it is settled.
func (r *robot) observe(poses []graphstore.Pose) {
	for part := range slices.Chunk(poses, 50) {
		for _, p := range part {
			r.Observe(r.s, p)
			r.time = p.Time
		}
		r.update()
	}
	for range r.s.Slots() / 4096 {
		r.update()
	}
}

func (r *robot) update() {
	if u := r.Update(r.s); !u.Empty() {
		r.apply(u)
		r.updates++
	}
}

func (r *robot) apply(u graphstore.Update) { r.s = must(r.s.Apply(u)) }

// drive follows a path on the true map, from a moment after the last pose.
func (r *robot) drive(truth *graphstore.Snapshot, path []graphstore.Index, m sim.Motion) {
	m.Start = r.time + 0.2
	r.observe(sim.Walk(truth, path, m))
}

func (r *robot) restart() {
	state := must(r.MarshalBinary())
	r.Learner = learn.Learner{}
	must(0, r.UnmarshalBinary(state))
}

var ring = must(sim.Ring())

func laps(n int) []graphstore.Index {
	return append(ring.Lap[:1:1], slices.Repeat(ring.Lap[1:], n)...)
}

// slowRing has the room on the short side five times slower.
func slowRing() sim.Motion {
	return sim.Motion{Seed: 1, Noise: 0.02, SpeedNoise: 0.1, Slow: map[graphstore.ID]float64{ring.Short[0]: 5}}
}

// trained has driven five laps of the slow ring.
func trained() *robot {
	r := &robot{s: ring.Map}
	r.drive(ring.Map, laps(5), slowRing())
	return r
}

// longSide leads from To round the long side of the ring and back, n times.
func longSide(n int) []graphstore.Index {
	way := slices.Clone(ring.Lap[slices.Index(ring.Lap, ring.Map.Find(ring.To)):])
	back := slices.Clone(way[:len(way)-1])
	slices.Reverse(back)
	return append(way[:1:1], slices.Repeat(append(way[1:], back...), n)...)
}

// roomFactor returns cost over length for the edges of s inside a room of the ring.
func roomFactor(s *graphstore.Snapshot, room graphstore.ID) float64 {
	inside := func(i graphstore.Index) bool {
		in, _ := ring.Map.Room(ring.Map.Find(s.ID(i)))
		return ring.Map.ID(in) == room
	}
	var cost, length float64
	for i := range s.All() {
		for k, arc := range s.Arcs(i) {
			if inside(i) && inside(arc.To) {
				cost = cost + arc.Cost.Metres()
				length = length + s.ArcLength(i, k).Metres()
			}
		}
	}
	return cost / length
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s is %.3f, want %.3g within %.0f%%", what, got, want, 100*tolerance)
	}
}

func wantSlowRing(t *testing.T, s *graphstore.Snapshot) {
	t.Helper()
	wantNear(t, "the slow room's factor", roomFactor(s, ring.Short[0]), 5, 0.2)
	for _, room := range ring.Long {
		wantNear(t, "a usual room's factor", roomFactor(s, room), 1, 0.1)
	}
}

// unusual returns the number of nodes and edges whose factor is not Usual.
func unusual(s *graphstore.Snapshot) (count int) {
	for i := range s.All() {
		if s.At(i).Factor != graphstore.Usual {
			count++
		}
		for e := range s.EdgesAbove(i) {
			if e.Factor != graphstore.Usual {
				count++
			}
		}
	}
	return count
}

// editNodes returns the update that passes every node of s through edit.
func editNodes(s *graphstore.Snapshot, edit func(*graphstore.Node)) (u graphstore.Update) {
	for i := range s.All() {
		n := s.At(i)
		edit(&n)
		u.Nodes = append(u.Nodes, n)
	}
	return u
}
