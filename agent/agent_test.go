package agent_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var algorithms = []string{"waypoint", "bud", "tod"}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

func code(err error) mqtt.Code {
	var refusal *mqtt.Error
	if errors.As(err, &refusal) {
		return refusal.Code
	}
	return ""
}

func building(t testing.TB, places int) *graphstore.Snapshot {
	s, err := sim.Building(sim.Options{Places: places, Seed: 1})
	must(t, err)
	return s
}

// testConfig is that of the robot r1, with a broker of its own on a free port.
func testConfig(t testing.TB) agent.Config {
	config := agent.DefaultConfig()
	config.ID, config.Data, config.Listen = "r1", t.TempDir(), "127.0.0.1:0"
	config.Memory, config.CommitInterval, config.Deadline = agent.NoLimit, 0, agent.Duration(time.Minute)
	return config
}

// start returns an online agent and a client of its broker.
func start(t testing.TB, config agent.Config) (*agent.Agent, *mqtt.Client) {
	t.Helper()
	a, err := agent.Start(t.Context(), config, slog.New(slog.NewTextHandler(t.Output(), nil)))
	must(t, err)
	t.Cleanup(func() { _ = a.Close() })
	must(t, a.Online(patience(t)))
	return a, dial(t, a.BrokerURL())
}

func dial(t testing.TB, broker string) *mqtt.Client {
	t.Helper()
	client, err := mqtt.Dial(patience(t), mqtt.Options{Broker: broker})
	must(t, err)
	t.Cleanup(client.Close)
	return client
}

func patience(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func awaitStatus(t testing.TB, client *mqtt.Client, what string, done func(mqtt.Status) bool) (status mqtt.Status) {
	t.Helper()
	testenv.Eventually(t, what, func() bool {
		team, err := client.Team(patience(t))
		must(t, err)
		if len(team) == 1 {
			status = team[0]
		}
		return len(team) == 1 && done(status)
	})
	return status
}

func between(from, to graphstore.ID) mqtt.Query {
	return mqtt.Query{Sources: []mqtt.Terminal{{ID: from}}, Targets: []mqtt.Terminal{{ID: to}}, MaxNodes: 20}
}
