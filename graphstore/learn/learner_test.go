package learn_test

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func nodeFactor(s *graphstore.Snapshot, id graphstore.ID) float64 {
	return float64(s.At(s.Find(id)).Factor) / 1000
}

func edgeBetween(s *graphstore.Snapshot, a, b graphstore.ID) graphstore.Edge {
	k, _ := s.ArcTo(s.Find(a), s.Find(b))
	return s.ArcEdge(s.Find(a), k)
}

func TestUpdate_LearnsEveryLayer(t *testing.T) {
	r := &robot{s: must(ring.Map.Apply(graphstore.Update{Edges: []graphstore.Edge{{A: ring.Short[0], B: ring.Long[0]}}}))}
	r.drive(ring.Map, laps(5), slowRing())
	wantSlowRing(t, r.s)
	wantNear(t, "the pace", r.s.Pace(), 1, 0.08)
	wantNear(t, "the room", nodeFactor(r.s, ring.Short[0]), 5, 0.15)
	wantNear(t, "the way to another room", float64(edgeBetween(r.s, ring.Short[0], ring.Long[0]).Factor), 3000, 0.15)
	building := slowRing().Seconds(ring.Map, ring.Lap) / sim.Motion{}.Seconds(ring.Map, ring.Lap)
	wantNear(t, "the building", nodeFactor(r.s, graphstore.NewID('B', 0)), building, 0.2)
}

func TestUpdate_SteadyDrivingChangesNothing(t *testing.T) {
	r := trained()
	r.drive(ring.Map, laps(5), slowRing())
	before := r.updates
	m := slowRing()
	m.Seed++
	r.drive(ring.Map, laps(30), m)
	if n := r.updates - before; n > 3 {
		t.Errorf("30 more laps changed the map %d times", n)
	}
}

func TestUpdate_AvoidedRoomFades(t *testing.T) {
	r := trained()
	const tripsAnHour = 55
	r.drive(ring.Map, longSide(tripsAnHour), sim.Motion{Interval: 1})
	wantNear(t, "after an hour, the room's factor", roomFactor(r.s, ring.Short[0]), 5, 0.25)
	r.drive(ring.Map, longSide(12*tripsAnHour), sim.Motion{Interval: 1})
	if n := unusual(r.s); n > 0 {
		t.Errorf("%d factors remain after half a day", n)
	}
}

func TestUpdate_WithoutRooms(t *testing.T) {
	r := &robot{s: must(ring.Map.Apply(graphstore.Update{RemoveNodes: idsOf(ring.Map, graphstore.Rooms)}))}
	r.drive(ring.Map, laps(5), slowRing())
	wantSlowRing(t, r.s)
}

func idsOf(s *graphstore.Snapshot, layer graphstore.Layer) (ids []graphstore.ID) {
	for _, i := range s.InLayer(layer) {
		ids = append(ids, s.ID(i))
	}
	return ids
}

// corridors returns parallel rows of 60 places, half a metre apart, that no edge joins.
func corridors(ys ...float64) (*graphstore.Snapshot, [][]graphstore.Index) {
	var u graphstore.Update
	for _, y := range ys {
		for x := range 60 {
			id := graphstore.NewID('p', uint64(len(u.Nodes)))
			u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Vec{X: float64(x) / 2, Y: y}})
			if x > 0 {
				u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
			}
		}
	}
	s := must(new(graphstore.Snapshot).Apply(u))
	return s, slices.Collect(slices.Chunk(s.InLayer(graphstore.Places), 60))
}

func TestUpdate_SlowPatchStaysOnItsSideOfAWall(t *testing.T) {
	s, rows := corridors(0, 1.5)
	r := &robot{s: s}
	for range 3 {
		r.drive(s, rows[0][:26], sim.Motion{})
		r.drive(s, rows[0][25:35], sim.Motion{Speed: 0.25})
		r.drive(s, rows[0][34:], sim.Motion{})
	}
	factor := func(row, x int) float64 { return float64(r.s.ArcEdge(rows[row][x], 0).Factor) / 1000 }
	wantNear(t, "the patch", factor(0, 30), 4, 0.2)
	wantNear(t, "further on", factor(0, 45), 1, 0)
	wantNear(t, "behind the wall", factor(1, 30), 1, 0)
}

func TestUpdate_SurvivesRenumberedRooms(t *testing.T) {
	r := trained()
	rooms := idsOf(r.s, graphstore.Rooms)
	next := func(id graphstore.ID) graphstore.ID {
		if n := slices.Index(rooms, id); n >= 0 {
			return rooms[(n+3)%len(rooms)]
		}
		return id
	}
	// The ids move round, so the old factor stays behind on another room.
	r.apply(editNodes(r.s, func(n *graphstore.Node) { n.ID, n.Parent, n.Factor = next(n.ID), next(n.Parent), 0 }))
	r.update()
	wantSlowRing(t, r.s)
	wantNear(t, "the room under its new id", nodeFactor(r.s, next(ring.Short[0])), 5, 0.15)
	wantNear(t, "the room that has its old id", nodeFactor(r.s, ring.Short[0]), 1, 0)
}

func TestUpdate_SurvivesLoopClosure(t *testing.T) {
	r := trained()
	r.apply(editNodes(r.s, func(n *graphstore.Node) { n.Pos = r3.Vec{X: 40 - n.Pos.Y, Y: n.Pos.X - 7, Z: n.Pos.Z} }))
	r.update()
	wantSlowRing(t, r.s)

	// Every place is merged into a new one, which has no factors.
	var u graphstore.Update
	twin := func(id graphstore.ID) graphstore.ID { return graphstore.NewID('q', id.Number()) }
	for _, i := range r.s.InLayer(graphstore.Places) {
		n := r.s.At(i)
		u.RemoveNodes = append(u.RemoveNodes, n.ID)
		n.ID, n.Pos.X = twin(n.ID), n.Pos.X+0.1
		u.Nodes = append(u.Nodes, n)
		for e := range r.s.EdgesAbove(i) {
			u.Edges = append(u.Edges, graphstore.Edge{A: twin(e.A), B: twin(e.B)})
		}
	}
	r.apply(u)
	r.update()
	inside := r.s.Children(r.s.Find(ring.Short[0]))
	wantNear(t, "a new edge in the slow room", float64(r.s.ArcEdge(inside[len(inside)/2], 0).Factor), 5000, 0.2)
}

func TestUpdate_SurvivesRestart(t *testing.T) {
	steady, restarted := trained(), trained()
	restarted.restart()
	if u := restarted.Update(restarted.s); !u.Empty() {
		t.Errorf("a restart changed %d edges", len(u.Edges))
	}
	for _, r := range []*robot{steady, restarted} {
		r.time += 60
		r.drive(ring.Map, laps(1), sim.Motion{})
	}
	if !graphstore.Diff(steady.s, restarted.s).Empty() {
		t.Error("the next lap teaches other costs after a restart")
	}
}

func TestUpdate_InheritsTheFactorsOfAMap(t *testing.T) {
	r := &robot{s: trained().s}
	r.drive(ring.Map, longSide(2), sim.Motion{})
	wantSlowRing(t, r.s)
	r.drive(ring.Map, laps(12), sim.Motion{})
	if factor := roomFactor(r.s, ring.Short[0]); factor > 4 {
		t.Errorf("the room's factor is still %.2f after fast laps", factor)
	}
}

func TestUpdate_LeavesAMapAloneWithoutPoses(t *testing.T) {
	var l learn.Learner
	if u := l.Update(trained().s); !u.Empty() {
		t.Errorf("%d edges were changed", len(u.Edges))
	}
}

func TestUpdate_Legs(t *testing.T) {
	// Prune by hand: the short side becomes one leg, with the cost that it had.
	r := trained()
	way := ring.Lap[:slices.Index(ring.Lap, ring.Map.Find(ring.To))+1]
	length := sim.Motion{}.Seconds(ring.Map, way)
	seconds := slowRing().Seconds(ring.Map, way)
	leg := graphstore.Edge{
		A: ring.From, B: ring.To, Way: "opaque", Clearance: 400, Factor: graphstore.Factor(1000 * seconds / length),
		Detour: graphstore.CostOf(length) - graphstore.Distance(ring.Map.Pos(way[0]), ring.Map.Pos(way[len(way)-1])),
	}
	u := graphstore.Update{Edges: []graphstore.Edge{leg}}
	for _, i := range ring.Map.InLayer(graphstore.Places) {
		if room, _ := ring.Map.Room(i); ring.Map.ID(room) == ring.Short[0] {
			u.RemoveNodes = append(u.RemoveNodes, ring.Map.ID(i))
		}
	}
	r.apply(u)
	r.update()
	r.restart()
	r.drive(ring.Map, longSide(3), sim.Motion{})
	if got := edgeBetween(r.s, ring.From, ring.To); got != leg {
		t.Fatalf("the pruner's leg %+v became %+v", leg, got)
	}
	for _, m := range []sim.Motion{{}, slowRing()} {
		r.drive(ring.Map, laps(10), m)
		got := edgeBetween(r.s, ring.From, ring.To)
		wantNear(t, "the driven leg's factor", float64(got.Factor), 1000*m.Seconds(ring.Map, way)/length, 0.25)
		got.Factor = leg.Factor
		if got != leg {
			t.Errorf("learning changed the leg %+v to %+v", leg, got)
		}
	}
}

// explorer has driven all over a building whose first room is slow, without an Update.
func explorer(size int) (r *robot, slow graphstore.ID) {
	s := must(sim.Building(sim.Options{Places: size, Seed: 1}))
	places := s.InLayer(graphstore.Places)
	world := sim.NewWorld(s)
	room, _ := s.Room(places[0])
	var path []graphstore.Index
	for n := 0; n+60 < len(places); n += 60 {
		way, _, _ := world.Shortest(places[n], places[n+60])
		path = append(path, way[:len(way)-1]...)
	}
	r = &robot{s: s}
	motion := sim.Motion{Speed: 2, Interval: 0.4, Slow: map[graphstore.ID]float64{s.ID(room): 5}}
	for _, p := range sim.Walk(s, path, motion) {
		r.Observe(s, p)
	}
	return r, s.ID(room)
}

func TestLearner_StaysBoundedOnALargeMap(t *testing.T) {
	r, slow := explorer(40_000)
	for range 12 {
		r.update()
	}
	if state := must(r.MarshalBinary()); len(state) < 80_000 || len(state) > 140_000 || r.Bytes() > learn.MaxBytes/2 {
		t.Errorf("a full Learner has a state of %d bytes, and holds %d", len(state), r.Bytes())
	}
	if factor := nodeFactor(r.s, slow); factor < 3 {
		t.Errorf("the slow room at the start has the factor %.2f", factor)
	}
}

func TestUpdate_KeepsUpWithTheRobotOnALargeMap(t *testing.T) {
	s := must(sim.Building(sim.Options{Places: 40_000, Seed: 1}))
	places := s.InLayer(graphstore.Places)
	way, _, _ := sim.NewWorld(s).Shortest(places[0], places[len(places)-1])
	slow, _ := s.Room(way[len(way)*3/4])
	r := &robot{s: s}
	for n, p := range sim.Walk(s, way, sim.Motion{Speed: 0.5, Slow: map[graphstore.ID]float64{s.ID(slow): 5}}) {
		r.Observe(r.s, p)
		if n%5 == 0 {
			r.update()
		}
	}
	wantNear(t, "the slow room", nodeFactor(r.s, s.ID(slow)), 5, 0.25)
	wantNear(t, "an edge in it", float64(r.s.ArcEdge(way[len(way)*3/4], 0).Factor), 5000, 0.3)
}

// The digest is the same on amd64, arm64 and armv7. It changes with the model or the format of the state.
func TestLearner_SameBitsOnEveryArchitecture(t *testing.T) {
	s, _ := corridors(0)
	r := &robot{s: s}
	rng := rand.New(rand.NewPCG(1, 2))
	var poses []graphstore.Pose
	for step, mm := 0, 0; step < 9000; step++ {
		x := max(mm%58_000-29_000, 29_000-mm%58_000)
		pos := r3.Vec{X: float64(x) / 1000, Y: float64(rng.IntN(70)) / 1000}
		poses = append(poses, graphstore.Pose{Time: float64(step) / 7, Pos: pos})
		mm += 20 + x/200 + rng.IntN(30)
	}
	r.observe(poses)
	digest := crc32.ChecksumIEEE(fmt.Append(must(r.MarshalBinary()), graphstore.Diff(s, r.s)))
	if want := uint32(0x7089950b); digest != want || unusual(r.s) == 0 {
		t.Errorf("the digest of %d factors is %#x, want %#x", unusual(r.s), digest, want)
	}
}

func FuzzUnmarshalBinary(f *testing.F) {
	r := trained()
	state := must(r.MarshalBinary())
	for _, seed := range [][]byte{state, state[:20], state[:len(state)-1], append([]byte{2}, state[1:]...)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		l := &robot{s: r.s}
		must(0, l.UnmarshalBinary(state))
		if err := l.UnmarshalBinary(data); err != nil {
			if !errors.Is(err, learn.ErrState) || !bytes.Equal(must(l.MarshalBinary()), state) {
				t.Fatalf("%v, and the Learner must be unchanged", err)
			}
			return
		}
		l.drive(ring.Map, ring.Lap[:20], sim.Motion{})
		l.restart()
	})
}

// BenchmarkUpdate is the longest call: all the evidence that a Learner can hold, and a map that keeps changing.
func BenchmarkUpdate(b *testing.B) {
	r, _ := explorer(100_000)
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		r.apply(graphstore.Update{Nodes: []graphstore.Node{{ID: 1, Layer: graphstore.Objects, Pos: r3.Vec{X: float64(n)}}}})
		r.update()
	}
}

func BenchmarkObserve(b *testing.B) {
	var l learn.Learner
	poses := sim.Walk(ring.Map, laps(1), slowRing())
	for n := 0; b.Loop(); n++ {
		l.Observe(ring.Map, poses[n%len(poses)])
	}
}
