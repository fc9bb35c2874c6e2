package sim_test

import (
	"fmt"
	"hash/crc32"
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
func TestBuilding_LooksLikeHydra(t *testing.T) {
	const places = 5000
	s := building(t, places, 1)
	var roomless, labelled int
	for i := range s.All() {
		switch n := s.At(i); {
		case n.Layer == graphstore.Places && n.Clearance == 0, n.Layer == graphstore.Rooms && (n.Name == "" || n.Parent == 0):
			t.Fatalf("%+v is incomplete", n)
		case n.Layer == graphstore.Places && n.Parent == 0:
			roomless++
		case n.Layer == graphstore.Objects && n.Label != "" && n.Parent != 0:
			labelled++
		}
	}
	if edges := float64(s.EdgeCount(graphstore.Places)) / places; edges < 2.3 || edges > 2.7 {
		t.Errorf("%.2f edges a place", edges)
	}
	if roomless < places/20 || roomless > places/2 || labelled < 50 {
		t.Errorf("%d places without a room, %d labelled objects", roomless, labelled)
	}
	if rooms, doors := s.Count(graphstore.Rooms), s.EdgeCount(graphstore.Rooms); rooms < 50 || doors < rooms {
		t.Errorf("%d rooms and %d edges between them leave no loop", rooms, doors)
	}
}

func TestBuilding_ErrSize(t *testing.T) {
	for _, places := range []int{-1, 0, sim.MaxPlaces + 1} {
		if _, err := sim.Building(sim.Options{Places: places}); err == nil {
			t.Errorf("%d places were accepted", places)
		}
	}
}

func TestExplore_AddsUpToBuilding(t *testing.T) {
	const places = 14_000 // more than one building
	s := &graphstore.Snapshot{}
	for piece := range sim.Explore(sim.Options{Places: places, Seed: 3}) {
		var err error
		if s, err = s.Apply(piece); err != nil {
			t.Fatal(err)
		}
	}
	if diff := graphstore.Diff(s, building(t, places, 3)); !diff.Empty() || s.Count(graphstore.Buildings) < 2 {
		t.Errorf("%d buildings; they differ by %+v", s.Count(graphstore.Buildings), diff)
	}
}

// The checksum was taken on amd64, arm64 and armv7. Figures in the docs depend
// on these maps, so a change to it means measuring them again.
func TestSeed_SameBitsEverywhere(t *testing.T) {
	sum := crc32.NewIEEE()
	for piece := range sim.Explore(sim.Options{Places: 2000, Seed: 7}) {
		fmt.Fprint(sum, piece)
	}
	fmt.Fprint(sum, sim.Tour(building(t, 2000, 7), 5, sim.Motion{Seed: 7, Speed: 0.7, Noise: 0.05, SpeedNoise: 0.1}))
	if got, want := sum.Sum32(), uint32(0x6af117e9); got != want {
		t.Errorf("checksum %#x, want %#x", got, want)
	}
}

func BenchmarkBuilding(b *testing.B) {
	for b.Loop() {
		building(b, 100_000, 1)
	}
}
