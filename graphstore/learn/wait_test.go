package learn_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// row returns places along the x axis, with edges of the given lengths between them.
func row(t *testing.T, lengths ...float64) (*graphstore.Snapshot, []graphstore.Index) {
	u := graphstore.Update{Nodes: []graphstore.Node{{ID: 1, Layer: graphstore.Places}}}
	for n, length := range lengths {
		last := u.Nodes[n]
		pos := r3.Vec{X: last.Pos.X + length}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: last.ID + 1, Layer: graphstore.Places, Pos: pos})
		u.Edges = append(u.Edges, graphstore.Edge{A: last.ID, B: last.ID + 1})
	}
	s := testenv.Build(t, u)
	return s, s.InLayer(graphstore.Places)
}

// toAndFro follows a way forward and back, so many times.
func toAndFro(way []graphstore.Index, times int) []graphstore.Index {
	back := slices.Clone(way[:len(way)-1])
	slices.Reverse(back)
	return slices.Concat(way[:1], slices.Repeat(slices.Concat(way[1:], back), times))
}

// waitAt has the robot stand still for some seconds each time that it comes to a door.
func waitAt(poses []graphstore.Pose, door r3.Vec, seconds float64) (delayed []graphstore.Pose) {
	const nearMetres, awayMetres, interval = 0.1, 1, 0.25
	var delay float64
	open := false
	for _, p := range poses {
		metres := math.Hypot(p.Pos.X-door.X, p.Pos.Y-door.Y)
		if metres > awayMetres {
			open = false
		}
		if metres < nearMetres && !open {
			open = true
			for range int(seconds / interval) {
				delayed = append(delayed, graphstore.Pose{Time: p.Time + delay, Pos: p.Pos})
				delay += interval
			}
		}
		delayed = append(delayed, graphstore.Pose{Time: p.Time + delay, Pos: p.Pos})
	}
	return delayed
}

func secondsBetween(t *testing.T, s *graphstore.Snapshot, from, to graphstore.Index) float64 {
	_, metres := cheapest(t, s, from, to)
	return metres / s.Pace()
}

func TestObserve_AWaitStaysOnItsEdge(t *testing.T) {
	const door = 3 // the edge
	for _, length := range []float64{0.6, 1, 1.4, 1.6, 4, 9} {
		for _, c := range []struct{ speed, wait, beside float64 }{{0.2, 30, 1.2}, {0.2, 30, 3}, {0.5, 10, 1}, {1, 30, 6}} {
			s, places := row(t, 4, 4, c.beside, length, c.beside, 4, 4)
			poses := sim.Walk(s, toAndFro(places, 10), sim.Motion{Speed: c.speed, Interval: 0.1, Noise: 0.01})
			middle := r3.Vec{X: s.Pos(places[door]).X + length/2}
			learned := must(learn.FromPoses(s, waitAt(poses, middle, c.wait)))
			for n := 1; n < len(places)-2; n++ {
				want := (s.Pos(places[n+1]).X - s.Pos(places[n]).X) / c.speed
				if n == door {
					want += c.wait
				}
				what := fmt.Sprintf("with a door on %g m and %+v, the time of edge %d", length, c, n)
				wantNear(t, what, secondsBetween(t, learned, places[n], places[n+1]), want, 0.05)
			}
		}
	}
}

func TestObserve_NoRouteStepsAroundAWait(t *testing.T) {
	const speed, wait = 0.5, 30
	s := must(sim.Building(sim.Options{Places: 1000, Seed: 1}))
	world := sim.NewWorld(s)
	places := world.LargestComponent()
	for n := range 6 {
		way, metres, _ := world.Shortest(places[n*37], places[len(places)-1-n*41])
		poses := sim.Walk(s, toAndFro(way, 4), sim.Motion{Speed: speed, Interval: 0.1, Noise: 0.02})
		door := r3.Scale(0.5, r3.Add(s.Pos(way[len(way)/2]), s.Pos(way[len(way)/2+1])))
		learned := must(learn.FromPoses(s, waitAt(poses, door, wait)))
		delay := secondsBetween(t, learned, way[0], way[len(way)-1]) - metres/speed
		wantNear(t, fmt.Sprintf("the delay on a trip of %.0f m", metres), delay, wait, 0.1)
	}
}
