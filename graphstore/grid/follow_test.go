package grid_test

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// robot follows live grids as the agent does.
type robot struct {
	t       rapid.TB
	builder grid.Builder
	stored  *graphstore.Snapshot
	present *graphstore.Snapshot // without the blocked edges
	writes  int                  // the updates that were not empty, after the first grid
}

func newRobot(t rapid.TB, first *grid.Grid) *robot {
	r := &robot{t: t, stored: new(graphstore.Snapshot)}
	r.see(first)
	r.writes = 0
	return r
}

func (r *robot) see(g *grid.Grid) grid.Change {
	return r.apply(must(r.builder.Follow(context.Background(), r.stored, g)))
}

func (r *robot) settle() { r.apply(must(r.builder.Settle(context.Background(), r.stored))) }

func (r *robot) apply(change grid.Change) grid.Change {
	if !change.Update.Empty() {
		r.writes++
	}
	r.stored = must(r.stored.Apply(change.Update))
	r.present = must(r.stored.Apply(graphstore.Update{RemoveEdges: change.Blocked}))
	return change
}

func (r *robot) restart() {
	saved := must(r.builder.MarshalBinary())
	r.builder = grid.Builder{}
	if err := r.builder.UnmarshalBinary(saved); err != nil {
		r.t.Fatal(err)
	}
}

func (r *robot) canCross() bool { return !math.IsInf(route(r.present, west, east), 1) }

func shut(g *grid.Grid) *grid.Grid { return paint(clone(g), 6.01, 0, 6.11, 6, grid.Occupied) }

func TestFollow_AShutDoorBlocksAtOnceAndIsBuiltInTheEnd(t *testing.T) {
	opened := twoRooms(0.05, 1)
	r := newRobot(t, opened)
	change := r.see(shut(opened))
	if r.canCross() || len(change.Obstacles) != 10 {
		t.Errorf("blocked %v by %v, want the door by a point every 0.1 m", change.Blocked, change.Obstacles)
	}
	r.settle()
	r.see(opened) // which starts its time again
	if !r.canCross() || !r.builder.Settled() {
		t.Error("the door stays blocked")
	}
	r.see(shut(opened))
	r.settle()
	if r.canCross() || r.writes != 0 {
		t.Errorf("%d writes within one interval, or the door is open", r.writes)
	}
	r.settle() // with no further grid, as from a map server
	if r.writes != 1 || !r.builder.Settled() || !math.IsInf(route(r.stored, west, east), 1) {
		t.Errorf("%d writes after a whole interval, or the stored door is open", r.writes)
	}
	r.see(opened)
	if !r.canCross() {
		t.Error("the door does not open at once")
	}
}

func TestFollow_PeopleLeaveTheMapAlone(t *testing.T) {
	plan := sim.FloorPlan(24, 16, 1)
	r := newRobot(t, plan.Grid)
	random := rand.New(rand.NewPCG(1, 1))
	blocked := 0
	for n := range 100 {
		blocked += len(r.see(sim.WithPeople(plan.Grid, sim.FreeSpots(plan.Grid, random, 5)...)).Blocked)
		if n%12 == 0 {
			r.settle()
		}
		if n%30 == 0 {
			r.restart()
		}
	}
	if r.writes != 0 || blocked < 100 {
		t.Errorf("%d writes, and %d blocked edges", r.writes, blocked)
	}
}

func TestFollow_APersonCutsACorridorOnlyIfTheRobotCannotPass(t *testing.T) {
	for _, c := range []struct {
		width float64
		open  bool
	}{{1.6, true}, {2.5, true}, {1.2, false}} {
		g := paint(open(12, 6), 0, 0, 12, 6, grid.Occupied)
		paint(g, 0.2, 3.01-c.width/2, 11.8, 3.01+c.width/2, grid.Free)
		r := newRobot(t, g)
		for x := 4.5; x < 7.5; x += 0.13 {
			r.see(sim.WithPeople(g, r3.Vec{X: x, Y: 3}))
			if r.canCross() != c.open {
				t.Errorf("a person at %.2f in a corridor of %g m: passable is %t", x, c.width, !c.open)
			}
		}
	}
}

func TestFollow_RoutesGoRoundAPersonInTheOpen(t *testing.T) {
	g := open(12, 6)
	r := newRobot(t, g)
	for x := 5.0; x < 7; x += 0.3 {
		person := r3.Vec{X: x, Y: 3}
		r.see(sim.WithPeople(g, person))
		s := r.present
		tree := path.DijkstraFrom(s.Node(int64(s.ID(s.Nearest(west, 3)))), s)
		nodes, _ := tree.To(int64(s.ID(s.Nearest(east, 3))))
		if len(nodes) < 2 {
			t.Fatalf("no route past %v", person)
		}
		pos := func(n int) r3.Vec { return s.Pos(s.Find(graphstore.ID(nodes[n].ID()))) }
		for n := range nodes[1:] {
			if gap := geom.ToSegment(person, pos(n), pos(n+1)); gap < 0.4 {
				t.Errorf("the route passes %v at %.2f m", person, gap)
			}
		}
	}
}

func TestFollow_NoCrowdOpensAShutDoor(t *testing.T) {
	opened := twoRooms(0.05, 1)
	r := newRobot(t, opened)
	random := rand.New(rand.NewPCG(2, 2))
	for range 300 {
		var people []r3.Vec
		for range 1 + random.IntN(3) {
			people = append(people, r3.Vec{X: 5 + 2*random.Float64(), Y: 2.3 + 1.4*random.Float64()})
		}
		r.see(sim.WithPeople(shut(opened), people...))
		if r.canCross() {
			t.Fatalf("a route through the door, with people at %v", people)
		}
	}
}

func TestFollow_APersonInTheFirstGridLeavesNoScar(t *testing.T) {
	g := twoRooms(0.05, 1)
	clean := newRobot(t, g).stored
	for _, start := range []r3.Vec{{X: 5.6, Y: 3}, {X: 6.05, Y: 3}, {X: 4, Y: 2}} {
		r := newRobot(t, sim.WithPeople(g, start))
		for step := range 15 { // the person walks slowly away
			r.see(sim.WithPeople(g, r3.Add(start, r3.Vec{X: -0.2 * float64(step+1)})))
			if step == 4 {
				r.writes = 0
			}
		}
		r.see(g)
		checkGraph(t, g, r.stored, grid.DefaultRadius)
		extraPlaces := r.stored.Count(graphstore.Places) - clean.Count(graphstore.Places)
		extraMetres := route(r.stored, west, east) - route(clean, west, east)
		if r.writes > 0 || extraPlaces > 4 || extraMetres > 1 || r.stored.Count(graphstore.Rooms) != 2 {
			t.Errorf("from %v: %d late writes, %d more places, %.2f m more, %d rooms",
				start, r.writes, extraPlaces, extraMetres, r.stored.Count(graphstore.Rooms))
		}
	}
}

func TestFollow_NewGroundIsBuiltAtOnce(t *testing.T) {
	whole := twoRooms(0.05, 1)
	r := newRobot(t, paint(clone(whole), 6.5, 0, 12, 6, grid.Unknown))
	under := r.stored.Nearest(r3.Vec{X: 5.7, Y: 3.4}, 3)
	id := r.stored.ID(under)
	r.see(sim.WithPeople(whole, r.stored.Pos(under)))
	if math.IsInf(route(r.stored, west, r3.Vec{X: 11, Y: 5}), 1) || r.stored.Find(id) == graphstore.None {
		t.Errorf("the new room is missing, or the place %v, on which a person stands", id)
	}
}

func TestFollow_ASmallShiftOfTheOriginChangesNothing(t *testing.T) {
	g := twoRooms(0.05, 1)
	r := newRobot(t, g)
	for _, shift := range []float64{0.02, -0.02, 0.001} {
		g.Origin = r3.Vec{X: shift, Y: -shift}
		r.restart()
		r.see(g)
		if r.writes != 0 || !r.builder.Settled() {
			t.Errorf("a shift of %g m changes the map", shift)
		}
	}
}

func TestFollow_FlickeringWallsChangeNothing(t *testing.T) {
	g := paint(twoRooms(0.05, 1), 5.9, 0, 6.2, 2.5, grid.Occupied)
	r := newRobot(t, g)
	random := rand.New(rand.NewPCG(3, 3))
	for n := range 50 {
		next := clone(g)
		for k := range g.Cells[1:] {
			if g.Cells[k] != g.Cells[k+1] && random.IntN(5) == 0 {
				next.Cells[k] = g.Cells[k+1]
			}
		}
		if change := r.see(next); len(change.Blocked) > 0 || r.writes > 0 {
			t.Fatalf("grid %d: %+v", n, change)
		}
		if n%12 == 0 {
			r.settle()
		}
	}
}

func TestFollow_AWallThatMovesIsNeverOpen(t *testing.T) {
	for _, shift := range []float64{0.05, 0.1, 0.15, 0.3, 1} {
		wallAt := func(x float64) *grid.Grid { return paint(open(12, 6), x+0.01, 0, x+0.06, 6, grid.Occupied) }
		r := newRobot(t, wallAt(6))
		r.see(wallAt(6 + shift))
		if !math.IsInf(route(r.stored, west, east), 1) {
			t.Errorf("a wall that moved by %g m is open in the stored map", shift)
		}
	}
}

func TestFollow_SettlesOnTheLastGrid(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := open(7, 6)
		g.Yaw = rapid.SampledFrom([]float64{0, 0.4}).Draw(t, "yaw")
		r := newRobot(t, g)
		for range 3 {
			for range 3 {
				x, y := rapid.Float64Range(0, 7).Draw(t, "x"), rapid.Float64Range(0, 6).Draw(t, "y")
				width := rapid.Float64Range(0.1, 4).Draw(t, "width")
				height := rapid.Float64Range(0.1, 2).Draw(t, "height")
				paint(g, x, y, x+width, y+height, rapid.SampledFrom([]int8{grid.Free, grid.Occupied}).Draw(t, "value"))
			}
			if rapid.Bool().Draw(t, "restart") {
				r.restart()
			}
			r.see(g)
		}
		r.settle()
		r.settle()
		checkGraph(t, g, r.stored, grid.DefaultRadius)
		if change := r.see(g); !change.Update.Empty() || !r.builder.Settled() {
			t.Fatal("the same grid changes the map again")
		}
	})
}

func TestBuilder_ReadsAStateWithoutGround(t *testing.T) {
	g := twoRooms(0.05, 1)
	r := newRobot(t, g)
	// The first version is the second without what follows the doors.
	const headerBytes, tileBytes, doorBytes = 9, 12, 32
	saved := must(r.builder.MarshalBinary())
	tiles, doors := binary.LittleEndian.Uint32(saved[1:]), binary.LittleEndian.Uint32(saved[5:])
	old := slices.Clone(saved[:headerBytes+tiles*tileBytes+doors*doorBytes])
	old[0] = 1
	if err := r.builder.UnmarshalBinary(old); err != nil {
		t.Fatal(err)
	}
	r.restart()
	r.see(g)
	r.see(shut(g))
	if r.writes != 0 || r.canCross() {
		t.Errorf("%d writes, or the door is open", r.writes)
	}
	for end := 1; end < len(saved); end++ {
		if err := r.builder.UnmarshalBinary(saved[:end]); err == nil {
			t.Errorf("%d of a state's %d bytes are accepted", end, len(saved))
		}
	}
}
