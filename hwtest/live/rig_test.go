// Package live has no code, only the tests and benchmarks that need updates,
// storage and learning to work together in a running agent.
package live

import (
	"context"
	"os/exec"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	robot       = "r1"
	updateNodes = 20
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// patience ends a wait that would otherwise last until the test is killed.
func patience(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func dial(t testing.TB, broker string) *mqtt.Client {
	t.Helper()
	client, err := mqtt.Dial(patience(t), mqtt.Options{Broker: broker})
	check(t, err)
	t.Cleanup(client.Close)
	return client
}

// startAgent runs an agent with its own broker, which commits without delay.
func startAgent(t testing.TB, dir string) (*agent.Agent, *mqtt.Client) {
	t.Helper()
	config := agent.DefaultConfig()
	config.ID, config.Data, config.Listen = robot, dir, "127.0.0.1:0"
	config.CommitInterval, config.Memory = 0, agent.NoLimit
	a, err := agent.Start(patience(t), config, nil)
	check(t, err)
	t.Cleanup(func() { check(t, a.Close()) })
	return a, dial(t, a.BrokerURL())
}

// spawn starts a process, and returns a function that sends it SIGKILL and
// fails the test if it had ended by itself.
func spawn(t *testing.T, process *exec.Cmd) (kill func()) {
	t.Helper()
	process.Stderr = t.Output()
	check(t, process.Start())
	return func() {
		_ = process.Process.Kill()
		_ = process.Wait()
		if process.ProcessState.Exited() {
			t.Fatalf("the process ended before it was killed: %v", process.ProcessState)
		}
	}
}

// spur returns an update of 20 places in a row from a position, the first with the given id.
func spur(first graphstore.ID, from r3.Vec, room graphstore.ID) (u graphstore.Update) {
	for n := range updateNodes {
		id := first + graphstore.ID(n)
		pos := r3.Add(from, r3.Vec{X: 0.2 * float64(n+1), Z: 0.1})
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos, Parent: room})
		if n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	return u
}
