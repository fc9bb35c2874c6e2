package agent_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestPruning_PastTheDiskBudget(t *testing.T) {
	const places = 110_000
	full := building(t, places)
	dock := full.At(full.Find(p(40)))
	dock.Name = "dock"
	full, err := full.Apply(graphstore.Update{Nodes: []graphstore.Node{dock}})
	must(t, err)
	config, source := testConfig(t), t.TempDir()
	store, err := diskstore.Open(source, nil)
	must(t, err)
	must(t, errors.Join(store.Save(full, nil), store.Close()))
	config.Map, config.Disk, config.Keep = source, 1<<20, []string{p(places - 7).String()}
	a, client := start(t, config)
	status := awaitStatus(t, client, "the map is pruned", func(s mqtt.Status) bool { return s.Pruning != nil })
	if size := agent.Size(
		status.Counters["store_bytes"],
	); size > config.Disk ||
		status.Pruning.RemovedPlaces != places-status.StoredPlaces {
		t.Errorf("the store takes %v with %d places, after the pruning %+v", size, status.StoredPlaces, status.Pruning)
	}
	path, shortest, err := sim.NewWorld(full).Shortest(full.Find(dock.ID), full.Find(p(places-7)))
	must(t, err)
	before := metres(t, client, "dock", config.Keep[0])
	if before < shortest || before > 1.05*shortest {
		t.Errorf("from the name to the pin is %g m, and was %g", before, shortest)
	}

	// What is left is a subgraph, so closures act on it as on any map.
	kept, _, err := diskstore.Read(config.Data)
	must(t, err)
	rng := rand.New(rand.NewPCG(1, 1))
	for range 8 {
		var edges []graphstore.Edge
		for i := range full.Near(full.Pos(path[10+rng.IntN(len(path)-20)]), 2) {
			edges = slices.AppendSeq(edges, full.EdgesAbove(i))
		}
		must(t, a.Update(t.Context(), closing(edges...)))
		closed, err := kept.Apply(closing(edges...))
		must(t, err)
		_, want, err := sim.NewWorld(closed).Shortest(closed.Find(dock.ID), closed.Find(p(places-7)))
		if got := metres(t, client, "dock", config.Keep[0]); err != nil && got != -1 || err == nil && math.Abs(got-want) > 1 {
			t.Errorf("past a closure the trip is %g m, want %g (%v)", got, want, err)
		}
		must(t, a.Update(t.Context(), graphstore.Update{Edges: edges}))
		wantTrip(t, client, "dock", config.Keep[0], before)
	}

	gone := p(0)
	for kept.Find(gone) != graphstore.None {
		gone++
	}
	ack := send(t, client, 1, graphstore.Update{Edges: []graphstore.Edge{{A: gone, B: dock.ID}}})
	if ack.Status != mqtt.OK || !strings.Contains(string(ack.Warnings), gone.String()+" was pruned") {
		t.Errorf("an edge to a forgotten place gives %+v", ack)
	}
}
