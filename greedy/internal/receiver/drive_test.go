package receiver_test

import (
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// The goal, 2, lies behind a wall, and the way to it is through 3.
// The aisle to 4 starts straight at the goal, and is a dead end.
func TestDrive_OnlyTheHopefulRobotPlansThroughUnseenWalls(t *testing.T) {
	for _, scale := range []float64{1, 10} {
		u := graphstore.Update{Edges: []graphstore.Edge{{A: 1, B: 3}, {A: 3, B: 2}, {A: 1, B: 4}}}
		for n, pos := range []r3.Vec{{}, {X: 3}, {X: 1.5, Y: -2}, {X: 8, Y: 1}} {
			id := graphstore.ID(n + 1)
			u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Scale(scale, pos)})
		}
		s := testenv.Build(t, u)
		aisle := int64(graphstore.Distance(s.Pos(s.Find(1)), s.Pos(s.Find(4))))
		var robot receiver.Robot
		robot.Enter(s, [receiver.Ranges]float64{1, 1, 1})
		for sensor := range receiver.Ranges {
			want := int64(5000 * scale)
			if sensor == receiver.Hopeful {
				want += 2 * aisle
			}
			robot.Start(sensor)
			got, ok := robot.Drive(s.Find(1), s.Find(2), 10*want)
			if !ok || got != want {
				t.Errorf("at %g times the size, robot %d drove %d mm (%v), want %d", scale, sensor, got, ok, want)
			}
		}
	}
}
