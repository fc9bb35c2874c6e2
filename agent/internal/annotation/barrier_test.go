package annotation_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// drawnAnew returns another graph of a grid, with other ids. The places follow a lattice in the world, so the grid is
// moved and turned for the builder, and the places are moved back.
func drawnAnew(t *testing.T, g grid.Grid, random *rand.Rand) *graphstore.Snapshot {
	home := g
	g.Origin = r3.Vec{X: 1000 + random.Float64(), Y: random.Float64()}
	g.Yaw += random.Float64()
	built, err := grid.Build(t.Context(), &g, grid.Options{})
	must(t, err)
	var u graphstore.Update
	renamed := func(id graphstore.ID) graphstore.ID { return graphstore.NewID('q', id.Number()) }
	for _, i := range built.InLayer(graphstore.Places) {
		n := built.At(i)
		n.ID, n.Parent = renamed(n.ID), 0
		n.Pos = r3.Add(home.Origin, r3.Rotate(r3.Sub(n.Pos, g.Origin), home.Yaw-g.Yaw, up))
		u.Nodes = append(u.Nodes, n)
		for e := range built.EdgesAbove(i) {
			e.A, e.B = renamed(e.A), renamed(e.B)
			u.Edges = append(u.Edges, e)
		}
	}
	return testenv.Build(t, u)
}

func doorsOf(s *graphstore.Snapshot, room graphstore.Index) (u graphstore.Update) {
	for _, i := range s.Children(room) {
		for _, arc := range s.Arcs(i) {
			if s.Parent(arc.To) != room {
				u.RemoveEdges = append(u.RemoveEdges, [2]graphstore.ID{s.ID(i), s.ID(arc.To)})
			}
		}
	}
	return u
}

// Each room in turn has its doors closed by id. On a graph that is drawn anew it must still be shut off, and the trips
// between the other rooms must be as they were.
func TestBarriers_ShutTheSameDoorsOnAnotherGraph(t *testing.T) {
	for seed := range uint64(3) {
		plan := sim.FloorPlan(24, 16, seed)
		first, err := grid.Build(t.Context(), plan.Grid, grid.Options{})
		must(t, err)
		second := drawnAnew(t, *plan.Grid, rand.New(rand.NewPCG(seed, 1)))
		for n, inside := range plan.Rooms {
			s := &site{t: t, s: first, mapper: annotation.Grid}
			s.say(doorsOf(first, first.Parent(first.Nearest(inside, 3))), time.Hour)
			before := s.seen()
			s.redraw(second)
			after := s.seen()
			from := plan.Rooms[(n+1)%len(plan.Rooms)]
			for _, to := range plan.Rooms {
				want, got := metres(before, from, to), metres(after, from, to)
				if got != want && !(math.Abs(got-want) < 2+0.05*want) || math.IsInf(want, 1) != math.IsInf(got, 1) {
					t.Errorf("plan %d, with the room at %v closed: from %v to %v is %g m, and was %g",
						seed, inside, from, to, got, want)
				}
			}
		}
	}
}
