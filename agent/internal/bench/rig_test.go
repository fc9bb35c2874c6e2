// Package bench measures the default compression as a whole: how fast a query
// is answered, how large the reply is, and how far a teammate drives with it.
// It holds only tests and benchmarks.
package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// shape is the size of a query.
type shape struct{ sources, targets, nodes int }

func (s shape) String() string { return fmt.Sprintf("%dx%d-in-%d", s.sources, s.targets, s.nodes) }

// site is a map and the places among which queries are drawn.
type site struct {
	*graphstore.Snapshot
	world  *sim.World
	places []graphstore.Index
}

// open returns the real map of a name, or for a name such as building-5000 a generated one.
func open(t testing.TB, name string) site {
	t.Helper()
	var s *graphstore.Snapshot
	var places int
	if _, err := fmt.Sscanf(name, "building-%d", &places); err == nil {
		s = must(sim.Building(sim.Options{Places: places, Seed: 1}))
	} else {
		s = must(mapfile.Load(testenv.Data(t, name+".json"), mapfile.Options{})).Map
	}
	return siteOf(s)
}

// query draws terminals that all differ.
func (s site) query(random *rand.Rand, shape shape) mqtt.Query {
	var terminals []mqtt.Terminal
	for len(terminals) < shape.sources+shape.targets {
		if t := (mqtt.Terminal{ID: s.ID(s.places[random.IntN(len(s.places))])}); !slices.Contains(terminals, t) {
			terminals = append(terminals, t)
		}
	}
	return mqtt.Query{Sources: terminals[:shape.sources], Targets: terminals[shape.sources:], MaxNodes: shape.nodes}
}

func mustBeOK(t testing.TB, reply *mqtt.Reply) {
	t.Helper()
	if reply.Status != mqtt.OK {
		t.Fatalf("the reply is %s: %v", reply.Status, reply.Error)
	}
}
