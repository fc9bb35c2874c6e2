package agent_test

import (
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestPruning_KeepsPinsAndSurroundingsWhileTheMapGrows(t *testing.T) {
	const places, most = 2500, 800
	full := building(t, places)
	home := full.Pos(full.Find(p(40)))
	config := testConfig(t)
	config.MaxPlaces, config.Keep, config.KeepRadius = most, []string{"p3"}, 2
	a, client := start(t, config)
	a.Pose(graphstore.Pose{Pos: home})
	for u := range sim.Explore(sim.Options{Places: places, Seed: 1}) {
		must(t, a.Update(t.Context(), u))
		if a.Snapshot().Revision() == 1 {
			_, err := client.Pin(patience(t), "r1", mqtt.Pin{Pin: []graphstore.ID{p(4)}})
			must(t, err)
		}
	}
	status := awaitStatus(t, client, "the map is pruned", func(s mqtt.Status) bool {
		return s.Revision == a.Snapshot().Revision() && s.Places <= most && s.Pruning != nil
	})
	if status.Pruning.RemovedPlaces < most/4 || status.Pruning.Stretch < 1 || status.Pins != 2 {
		t.Errorf("the status has %d pins and the pruning %+v", status.Pins, status.Pruning)
	}
	must(t, a.Close())

	a, client = start(t, config)
	kept := []graphstore.ID{p(3), p(4)}
	for i := range full.Near(home, 1.5) {
		kept = append(kept, full.ID(i))
	}
	for _, id := range kept {
		if a.Snapshot().Find(id) == graphstore.None {
			t.Errorf("%v was pruned", id)
		}
	}
	for n := 0; n < places; n += 97 { // most of these are gone, and the ledger finds their stand-ins
		if _, err := client.Ask(patience(t), "r1", between(p(n), p(3))); err != nil {
			t.Errorf("from p%d: %v", n, err)
		}
	}
	if err := a.Pin(t.Context(), []graphstore.ID{p(9999)}, nil); err == nil {
		t.Error("an unknown node was pinned")
	}
}

func TestPruning_SaysWhenPinsDoNotFit(t *testing.T) {
	config := testConfig(t)
	config.Map, config.MaxPlaces = buildingFile(t, 200), 10
	for n := range 20 {
		config.Keep = append(config.Keep, p(n*10).String())
	}
	_, client := start(t, config)
	status := awaitStatus(t, client, "the failure is told", func(s mqtt.Status) bool { return s.LastError != "" })
	if !strings.Contains(status.LastError, "pin") || status.Places != 200 {
		t.Errorf("%d places are left, with the error %q", status.Places, status.LastError)
	}
}

func TestPruning_AtTheDiskLimit(t *testing.T) {
	config := testConfig(t)
	config.Map, config.Disk = buildingFile(t, 24_000), 1<<20
	_, client := start(t, config)
	status := awaitStatus(t, client, "the map is pruned", func(s mqtt.Status) bool { return s.Pruning != nil })
	if size := agent.Size(status.Counters["store_bytes"]); size > config.Disk {
		t.Errorf("the store takes %v, over the limit of %v", size, config.Disk)
	}
}
