package agent_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// With one queue, each light query would wait for a heavy one to end.
func TestQueries_LightOnesOvertakeHeavyOnes(t *testing.T) {
	const heavyQueries, lightQueries = 12, 12
	building, err := sim.Building(sim.Options{Places: 8000, Seed: 1})
	must(t, err)
	a, client := start(t, testConfig(t))
	must(t, a.Update(t.Context(), graphstore.Diff(new(graphstore.Snapshot), building)))
	var heavy mqtt.Query
	for n := range mqtt.MaxTerminals {
		heavy.Sources, heavy.Targets = append(
			heavy.Sources,
			mqtt.Terminal{ID: p(1 + 60*n)},
		), append(
			heavy.Targets,
			mqtt.Terminal{ID: p(30 + 60*n)},
		)
	}
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var ended atomic.Int32
	first, greedy := make(chan struct{}), dial(t, a.BrokerURL())
	for range heavyQueries {
		asking.Go(func() {
			if _, _ = greedy.Ask(ctx, "r1", heavy); ended.Add(1) == 1 {
				close(first)
			}
		})
	}
	<-first
	for range lightQueries {
		_, err := ask(t, client, mqtt.Query{}, "p1", "p2")
		must(t, err)
	}
	if ended.Load() > heavyQueries/2 {
		t.Errorf("%d heavy queries ended before %d light ones", ended.Load(), lightQueries)
	}
}
