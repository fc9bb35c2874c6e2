package cells_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
)

const benchPlaces = 40_000

func building(t testing.TB) *graphstore.Snapshot {
	s, err := sim.Building(sim.Options{Places: benchPlaces, Seed: 1})
	must(t, err)
	return s
}

func pagedMap(t testing.TB, s *graphstore.Snapshot) *cells.Map {
	limits := &cells.Limits{CellPlaces: 512, StepPlaces: 4096, CacheBytes: 32 << 20, ScratchDir: t.TempDir()}
	m, err := cells.New(s, limits).Balanced()
	must(t, err)
	return m
}

// randomTrip returns a trip between two places of the building.
func randomTrip(rng *rand.Rand) cells.Trips {
	return cells.Trips{
		Sources:    []graphstore.ID{p(rng.IntN(benchPlaces))},
		Targets:    []graphstore.ID{p(rng.IntN(benchPlaces))},
		MostPlaces: benchPlaces,
	}
}

func BenchmarkPage(b *testing.B) {
	s := building(b)
	for b.Loop() {
		pagedMap(b, s)
	}
}

func BenchmarkCosts(b *testing.B) {
	m := pagedMap(b, building(b))
	rng := rand.New(rand.NewPCG(1, 1))
	for b.Loop() {
		trip := randomTrip(rng)
		_, err := m.CostsAmong(b.Context(), slices.Concat(trip.Targets, trip.Sources), 0)
		must(b, err)
	}
}

func BenchmarkCorridor(b *testing.B) {
	m := pagedMap(b, building(b))
	for name, bareAbove := range map[string]int{"bare": 0, "wide": benchPlaces} {
		b.Run(name, func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 1))
			for b.Loop() {
				trip := randomTrip(rng)
				trip.BareAbove = bareAbove
				_, err := m.Corridor(b.Context(), trip)
				must(b, err)
			}
		})
	}
}
