package greedy_test

import (
	"math/rand/v2"
	"os"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
)

// driveAllTrips drives every trip of a reply. To save time it drives each leg only once in each direction.
func driveAllTrips(t *testing.T, s *graphstore.Snapshot, m *greedy.Map) (trips []sim.Trip) {
	world, sketch := sim.NewWorld(s), waypointSketch(m)
	legs := map[[2]graphstore.Index]float64{}
	drive := func(ends [2]graphstore.Index) float64 {
		if _, driven := legs[ends]; !driven {
			metres, err := world.Drive(ends[:])
			if err != nil {
				t.Fatal(err)
			}
			legs[ends] = metres
		}
		return legs[ends]
	}
	search := way.NewSearch(s.Slots())
	for _, source := range m.Sources {
		search.Restart(s.Find(source))
		search.Spread(s, way.Far)
		for _, target := range m.Targets {
			trip := sim.Trip{Shortest: graphstore.Cost(search.Cost(s.Find(target))).Metres()}
			route := sketch.Route(source, target)
			for n := 1; n < len(route); n++ {
				trip.Driven += drive([2]graphstore.Index{s.Find(route[n-1].ID), s.Find(route[n].ID)})
			}
			trips = append(trips, trip)
		}
	}
	return trips
}

// A large query runs out of work before it runs out of nodes.
// The legs that only one receiver drove well must still be mended.
func TestWaypoint_LargeQueriesLeaveNoTripToLuck(t *testing.T) {
	file, err := os.Open(testenv.Data(t, "office.sparkdsg"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // only read
	s, _, err := sparkdsg.Load(file, nil)
	if err != nil {
		t.Fatal(err)
	}
	places := sim.NewWorld(s).LargestComponent()
	random := rand.New(rand.NewPCG(1, 1))
	var trips []sim.Trip
	for range 8 {
		m := mustCompress(t, s, dliteRandomRequest(random, places, 25, 25, 150))
		trips = append(trips, driveAllTrips(t, s, m)...)
	}
	long := 0
	for n := range trips {
		if _, _, worst := sim.Stretch(trips[n : n+1]); worst > 1.25 {
			long++
		}
	}
	_, total, worst := sim.Stretch(trips)
	t.Logf("%d trips: driven %.3f in all and %.2f at worst; %d are over 1.25", len(trips), total, worst, long)
	if total > 1.03 || worst > 1.5 || long > len(trips)/1000 {
		t.Error("want at most 1.03 in all, 1.5 at worst, and one trip in 1,000 over 1.25")
	}
}
