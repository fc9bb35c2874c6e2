package learn_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// side says which way round the ring a reply goes.
func side(t *testing.T, c *greedy.Compressor, s *graphstore.Snapshot, algorithm greedy.Algorithm) string {
	t.Helper()
	reply := must(c.Compress(t.Context(), s, greedy.Request{
		Sources: []graphstore.Index{s.Find(ring.From)}, Targets: []graphstore.Index{s.Find(ring.To)},
		Algorithm: algorithm, MaxNodes: 30,
	}))
	sketch := sim.Sketch{Nodes: reply.Nodes}
	for _, e := range reply.Edges {
		sketch.Edges = append(sketch.Edges, sim.Link(e))
	}
	route := sketch.Route(ring.From, ring.To)
	if len(route) == 0 {
		t.Fatalf("%s gives no route", algorithm)
	}
	for _, n := range route {
		if room, _ := s.Room(s.Find(n.ID)); slices.Contains(ring.Long, n.ID) || slices.Contains(ring.Long, s.ID(room)) {
			return "long"
		}
	}
	return "short"
}

func TestRing_RepliesAvoidTheSlowRoomAndReturn(t *testing.T) {
	var c greedy.Compressor
	r := &robot{s: ring.Map}
	want := func(when, want string) {
		t.Helper()
		for _, algorithm := range []greedy.Algorithm{greedy.Waypoint, greedy.BUD, greedy.TOD} {
			if got := side(t, &c, r.s, algorithm); got != want {
				t.Errorf("%s, %s takes the %s side", when, algorithm, got)
			}
		}
		t.Logf("%s: the room's factor is %.2f; replies take the %s side", when, roomFactor(r.s, ring.Short[0]), want)
	}
	want("at first", "short")
	m := slowRing()
	r.drive(ring.Map, laps(5), m)
	want("after five slow laps", "long")
	m.Slow = nil
	r.drive(ring.Map, laps(5), m)
	want("after five fast laps", "short")
}

func TestRing_LearningGoesOnAfterPruning(t *testing.T) {
	for _, share := range []int{3, 10, 20} {
		var c greedy.Compressor
		r := trained()
		want := func(when, want string, seconds float64) {
			t.Helper()
			_, cost := cheapest(t, r.s, r.s.Find(ring.From), r.s.Find(ring.To))
			wantNear(t, fmt.Sprintf("with 1/%d of the places, %s, the time", share, when), cost/r.s.Pace(), seconds, 0.25)
			if got := side(t, &c, r.s, greedy.Waypoint); got != want {
				t.Errorf("with 1/%d of the places, %s, the reply takes the %s side", share, when, got)
			}
		}
		_, short := cheapest(t, ring.Map, ring.Map.Find(ring.From), ring.Map.Find(ring.To))
		_, long := cheapest(t, r.s, r.s.Find(ring.From), r.s.Find(ring.To))
		pruned, _, err := greedy.Prune(t.Context(), r.s, greedy.PruneOptions{
			Places: r.s.Count(graphstore.Places) / share, Keep: []graphstore.ID{ring.From, ring.To},
		})
		r.s = must(pruned, err)
		r.drive(ring.Map, longSide(2), sim.Motion{})
		want("after pruning", "long", long)
		wantNear(t, "the slow room", nodeFactor(r.s, ring.Short[0]), 5, 0.2)
		r.drive(ring.Map, laps(10), sim.Motion{})
		want("after fast laps", "short", short)
		r.drive(ring.Map, laps(5), slowRing())
		want("after slow laps", "long", long)
	}
}
