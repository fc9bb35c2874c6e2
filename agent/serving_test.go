package agent_test

import (
	"errors"
	"math"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestAgent_AnswersThroughABrokerElsewhere(t *testing.T) {
	address := testenv.FreeAddress(t)
	testenv.Broker(t, address)
	config := testConfig(t)
	config.Broker, config.Listen, config.Map = "tcp://"+address, "", buildingFile(t, 1000)
	a, client := start(t, config)
	for _, algorithm := range algorithms {
		q := between(p(0), p(999))
		q.Algorithm = algorithm
		reply, err := client.Ask(patience(t), "r1", q)
		if err != nil || reply.Algorithm != algorithm || len(reply.Nodes) < 2 || len(reply.Nodes) > q.MaxNodes {
			t.Errorf("%s: %+v, %v", algorithm, reply.Reply, err)
		}
	}
	must(t, a.Close())
	awaitStatus(t, client, "the robot is offline, with its last counts", func(s mqtt.Status) bool {
		return s.State == mqtt.Offline && s.Counters["queries_answered"] >= 3
	})
	if err := a.Update(t.Context(), graphstore.Update{}); !errors.Is(err, agent.ErrClosed) {
		t.Errorf("an update after Close gave %v", err)
	}
}

func TestAgent_RefusesAndKeepsServing(t *testing.T) {
	config := testConfig(t)
	config.Map = buildingFile(t, 300)
	_, client := start(t, config)
	for want, spoil := range map[mqtt.Code]func(*mqtt.Query){
		mqtt.UnknownTerminal: func(q *mqtt.Query) { q.Targets[0].ID = p(9999) },
		mqtt.BudgetTooSmall:  func(q *mqtt.Query) { q.MaxNodes = 1 },
		mqtt.FrameMismatch:   func(q *mqtt.Query) { q.Frame = "elsewhere" },
		mqtt.BadQuery:        func(q *mqtt.Query) { q.Targets[0] = mqtt.Terminal{Pos: r3.Vec{X: math.NaN()}} },
	} {
		q := between(p(0), p(299))
		spoil(&q)
		if _, err := client.Ask(patience(t), "r1", q); code(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
		_, err := client.Ask(patience(t), "r1", between(p(0), p(299)))
		must(t, err)
	}
}

func TestAgent_PassedDeadlineIsBusy(t *testing.T) {
	config := testConfig(t)
	config.Map, config.Deadline = buildingFile(t, 20_000), agent.Duration(time.Millisecond)
	_, client := start(t, config)
	q := between(p(0), p(19_999))
	q.Algorithm = "bud" // its first query builds a spanner of the whole map
	if _, err := client.Ask(patience(t), "r1", q); code(err) != mqtt.Busy {
		t.Errorf("got %v, want busy", err)
	}
}

func TestAgent_QueriesNeverSeeHalfAnUpdate(t *testing.T) {
	a, client := start(t, testConfig(t))
	// Each update replaces the one place between p0 and p1.
	bridge := func(n int) graphstore.Update {
		return graphstore.Update{
			RemoveNodes: []graphstore.ID{p(n - 1)}, Nodes: []graphstore.Node{place(0, 0), place(1, 2), place(n, 1)},
			Edges: []graphstore.Edge{{A: p(0), B: p(n)}, {A: p(n), B: p(1)}},
		}
	}
	must(t, a.Update(t.Context(), bridge(10)))
	var mapper sync.WaitGroup
	mapper.Go(func() {
		for n := 11; n < 60; n++ {
			if err := a.Update(t.Context(), bridge(n)); err != nil {
				t.Error(err)
			}
		}
	})
	defer mapper.Wait()
	for n := range 90 {
		q := between(p(0), p(1))
		q.Algorithm = algorithms[n%len(algorithms)]
		_, err := client.Ask(patience(t), "r1", q)
		must(t, err)
	}
}

func TestStart_SeedsOnlyAnEmptyStore(t *testing.T) {
	config := testConfig(t)
	for _, places := range []int{200, 300} {
		config.Map = buildingFile(t, places)
		a, _ := start(t, config)
		if got := a.Snapshot().Count(graphstore.Places); got != 200 {
			t.Errorf("given a seed of %d places the map has %d, want the first seed's 200", places, got)
		}
		must(t, a.Close())
	}
	copied := testConfig(t)
	copied.Map = config.Data
	if a, _ := start(t, copied); !graphstore.Diff(building(t, 200), a.Snapshot()).Empty() {
		t.Error("seeding from a data directory changed the map")
	}
}

func TestStart_SeedSparesAStoreWithoutPlaces(t *testing.T) {
	config := testConfig(t)
	a, _ := start(t, config)
	object := graphstore.Node{ID: graphstore.NewID('O', 7777), Layer: graphstore.Objects}
	must(t, errors.Join(a.Update(t.Context(), graphstore.Update{Nodes: []graphstore.Node{object}}), a.Close()))
	config.Map = buildingFile(t, 100)
	if a, _ = start(t, config); a.Snapshot().Find(object.ID) == graphstore.None {
		t.Error("the seed replaced an acknowledged update")
	}
}

func TestStart_Errors(t *testing.T) {
	config := testConfig(t)
	a, _ := start(t, config)
	if _, err := agent.Start(t.Context(), config, nil); !errors.Is(err, diskstore.ErrLocked) {
		t.Errorf("a second agent on one store: %v", err)
	}
	second := testConfig(t)
	second.Listen = strings.TrimPrefix(a.BrokerURL(), "tcp://")
	if _, err := agent.Start(t.Context(), second, nil); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a second broker on one port: %v", err)
	}
	second.Listen, second.Map = "127.0.0.1:0", buildingFile(t, 100)
	must(t, os.Truncate(second.Map, 5000))
	if _, err := agent.Start(t.Context(), second, nil); err == nil || !strings.Contains(err.Error(), "truncated") {
		t.Errorf("a truncated seed: %v", err)
	}
	second.Map = ""
	if a, _ := start(t, second); a.Snapshot().Count(graphstore.Places) != 0 {
		t.Error("a part of the truncated seed was stored")
	}
}
