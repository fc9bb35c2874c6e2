package agent_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestAgent_FollowsAGridAndKeepsNames(t *testing.T) {
	plan := sim.FloorPlan(24, 16, 1)
	config := testConfig(t)
	kitchen := plan.Rooms[len(plan.Rooms)-1]
	config.Map = testenv.SaveGrid(t, plan.Grid)
	config.Names = []string{"dock=1,1"}
	config.RoomNames = []string{fmt.Sprintf("kitchen=%g,%g", kitchen.X+1, kitchen.Y+1)}
	trip := mqtt.Query{Sources: []mqtt.Terminal{{Name: "dock"}}, Targets: []mqtt.Terminal{{Name: "Kitchen"}}}
	arrives := func(a *agent.Agent, client *mqtt.Client) {
		t.Helper()
		answer, err := client.Ask(patience(t), "r1", trip)
		must(t, err)
		if s := a.Snapshot(); s.Parent(s.Find(answer.Targets[0])) != s.Parent(s.Nearest(kitchen, 3)) {
			t.Errorf("the kitchen is at %v", answer.Targets)
		}
	}
	a, client := start(t, config)
	arrives(a, client)
	revision := a.Snapshot().Revision()
	must(t, a.Close())

	a, client = start(t, config)
	must(t, a.UpdateGrid(patience(t), plan.Grid))
	if a.Snapshot().Revision() != revision {
		t.Error("the same grid has changed the map")
	}
	plan.Origin.X += 0.32 // a loop closure, by no whole number of cells
	must(t, a.UpdateGrid(patience(t), plan.Grid))
	arrives(a, client)
	if a.Snapshot().Revision() == revision {
		t.Error("a new grid changes nothing")
	}
	if err := a.UpdateGrid(patience(t), &grid.Grid{}); !errors.Is(err, grid.ErrInvalid) {
		t.Errorf("an empty grid: %v", err)
	}
	must(t, a.Close())

	config.Names = nil
	_, client = start(t, config)
	if _, err := client.Ask(patience(t), "r1", trip); code(err) != mqtt.UnknownTerminal {
		t.Errorf("a name that the config has dropped: %v", err)
	}
}
