package agent_test

import (
	"errors"
	"math/rand/v2"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// liveRobot is an agent that follows grids, on a clock that the test moves.
type liveRobot struct {
	*agent.Agent
	t      *testing.T
	client *mqtt.Client
	now    time.Time
}

func startLiveRobot(t *testing.T, config agent.Config) *liveRobot {
	// The clock is ahead of the real one, so that the agent's own upkeep never finds anything due.
	r := &liveRobot{t: t, now: time.Now().Add(24 * time.Hour)}
	r.Agent, r.client = start(t, config)
	r.wait(0)
	return r
}

func (r *liveRobot) see(g *grid.Grid) {
	r.t.Helper()
	must(r.t, r.UpdateGrid(patience(r.t), g))
}

// wait lets time pass, and returns the bytes that the store has written since the agent started.
func (r *liveRobot) wait(d time.Duration) int64 {
	r.t.Helper()
	r.now = r.now.Add(d)
	written, err := r.SettleGrid(patience(r.t), r.now)
	must(r.t, err)
	return written
}

// canPassDoor reports whether there is a route between the two ends of a hallway.
func (r *liveRobot) canPassDoor() bool {
	r.t.Helper()
	_, err := r.client.Ask(patience(r.t), "r1", mqtt.Query{
		Sources: []mqtt.Terminal{{Pos: r3.Vec{X: 1, Y: 0.8}}},
		Targets: []mqtt.Terminal{{Pos: r3.Vec{X: 11, Y: 0.8}}},
	})
	if code(err) != mqtt.NoRoute {
		must(r.t, err)
	}
	return err == nil
}

// hallway returns a grid of 12 by 1.7 m, with a door across its middle.
func hallway(door int8) *grid.Grid {
	g := &grid.Grid{Width: 240, Height: 34, Resolution: 0.05, Cells: make([]int8, 240*34)}
	for y := range g.Height {
		g.Cells[y*g.Width+g.Width/2] = door
	}
	return g
}

func TestUpdateGrid_AShutDoorBlocksAtOnceAndIsStoredInTheEnd(t *testing.T) {
	config := testConfig(t)
	r := startLiveRobot(t, config)
	r.see(hallway(grid.Free))
	written := r.wait(0)

	r.see(sim.WithPeople(hallway(grid.Free), r3.Vec{X: 6, Y: 0.85}))
	if !r.canPassDoor() {
		t.Error("one person cuts the hallway")
	}
	r.see(hallway(grid.Occupied))
	if r.canPassDoor() {
		t.Error("a route through a door that has just been shut")
	}
	r.see(hallway(grid.Free))
	if !r.canPassDoor() {
		t.Error("no route through a door that is open again")
	}

	r.see(hallway(grid.Occupied)) // and no grid after it
	r.wait(time.Minute)
	if r.wait(59*time.Second) != written || r.canPassDoor() {
		t.Error("the door is stored too soon, or opens by itself")
	}
	r.wait(time.Second)
	must(t, r.Close())
	r = startLiveRobot(t, config)
	if r.canPassDoor() {
		t.Error("a door that stayed shut is open after a restart")
	}
	r.see(hallway(grid.Free))
	if !r.canPassDoor() {
		t.Error("the stored door does not open")
	}
}

// TestUpdateGrid_PeopleWriteLittle sends a grid every 5 s, each with five people
// at new spots, the first included. The agent restarts halfway.
func TestUpdateGrid_PeopleWriteLittle(t *testing.T) {
	const grids, people = 500, 5
	lab, err := grid.Load(testenv.Data(t, "growing/intel-12.yaml"), nil)
	must(t, err)
	random := rand.New(rand.NewPCG(1, 1))
	crowded := func() *grid.Grid { return sim.WithPeople(lab, sim.FreeSpots(lab, random, people)...) }
	config := testConfig(t)
	r := startLiveRobot(t, config)
	r.see(crowded())
	first := r.Snapshot().Count(graphstore.Places)
	written := -r.wait(0)
	var revision uint64
	for n := range grids {
		if n == grids/2 {
			written += r.wait(0)
			must(t, r.Close())
			r = startLiveRobot(t, config)
		}
		r.see(crowded())
		r.wait(5 * time.Second)
		if n == 1 { // the people of the first grid have gone
			revision = r.Snapshot().Revision()
		}
	}
	written += r.wait(0)
	last := r.Snapshot().Count(graphstore.Places)
	t.Logf("%d bytes written a grid; %d places at first, and %d at the end", written/grids, first, last)
	if written/grids >= 3000 || 50*max(last-first, first-last) > first {
		t.Error("want under 3,000 bytes, and the places within 2%")
	}
	if now := r.Snapshot().Revision(); now != revision {
		t.Errorf("people have taken the stored map from revision %d to %d", revision, now)
	}
}

func TestUpdateGrid_ARefusalSpeaksOfTheGrid(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1)) // the agent sets the process's
	config := testConfig(t)
	config.Memory = 32 << 20
	r := startLiveRobot(t, config)
	wide := &grid.Grid{Width: 500, Height: 500, Resolution: 1, Cells: make([]int8, 500*500)}
	err := r.UpdateGrid(patience(t), wide)
	if !errors.Is(err, grid.ErrTooLarge) || !strings.Contains(err.Error(), "raise --memory") {
		t.Errorf("got %v", err)
	}
	r.see(hallway(grid.Free))
	if !r.canPassDoor() {
		t.Error("no route on the next grid")
	}
}
