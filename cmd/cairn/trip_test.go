package main_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// saveGrid writes a grid of 8 by 4 m, and returns its path.
func saveGrid(t *testing.T, occupied func(x, y float64) bool) string {
	g := &grid.Grid{Width: 160, Height: 80, Resolution: 0.05, Cells: make([]int8, 160*80)}
	for n := range g.Cells {
		if occupied(float64(n%g.Width)*g.Resolution, float64(n/g.Width)*g.Resolution) {
			g.Cells[n] = grid.Occupied
		}
	}
	return testenv.SaveGrid(t, g)
}

func TestCompress_TellsTheWholeTrip(t *testing.T) {
	s := shell{testenv.Cairn(t), t.TempDir()}
	s.write(t, "map.json", "")
	twoDoors := saveGrid(t, func(x, y float64) bool {
		inDoor := y > 0.5 && y < 1.5 || y > 2.5 && y < 3.5
		return x > 3.9 && x < 4.1 && !inDoor
	})
	overNearDoorAndGoal := saveGrid(t, func(x, y float64) bool { return x > 3.5 && y < 1.8 })

	// The straight line is 6 m long, and the way through the far door at least 6.7 m.
	for flag, want := range map[string][2]float64{
		"":                                  {6, 6.5},
		" --avoid=4,1,0.6":                  {6.7, 8.5},
		" --keepout=" + overNearDoorAndGoal: {6.7, 8.5},
	} {
		out := s.expect(t, "compress "+twoDoors+" --from=1,1 --to=7,1 --json"+flag, 0, "")
		reply, err := mqtt.DecodeReply([]byte(strings.TrimSpace(out)))
		must(t, err)
		trip, found := reply.Trip(0, 0)
		if !found {
			t.Fatalf("%s: no route in %s", flag, out)
		}
		goal := trip.Points[len(trip.Points)-1]
		if goal != (r3.Vec{X: 7, Y: 1}) || trip.Length < want[0] || trip.Length > want[1] {
			t.Errorf("%s: %.2f m to %v, want %v m to (7, 1)", flag, trip.Length, goal, want)
		}
	}
}
