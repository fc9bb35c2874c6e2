package sim_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func building(t rapid.TB, places int, seed uint64) *graphstore.Snapshot {
	t.Helper()
	s, err := sim.Building(sim.Options{Places: places, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestBuilding_ExactAndConnectedInOrderOfID(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 4000).Draw(t, "places")
		s := building(t, n, rapid.Uint64().Draw(t, "seed"))
		if got := s.Count(graphstore.Places); got != n {
			t.Fatalf("%d places", got)
		}
		for _, i := range s.InLayer(graphstore.Places)[1:] {
			if arcs := s.Arcs(i); len(arcs) == 0 || s.ID(arcs[0].To) > s.ID(i) {
				t.Fatalf("%v has no earlier neighbour", s.ID(i))
			}
		}
	})
}
