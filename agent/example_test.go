package agent_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// lane returns places a metre apart along x, numbered by where they are.
func lane(from, to int) (u graphstore.Update) {
	for x := from; x <= to; x++ {
		id := graphstore.NewID('p', uint64(x))
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Vec{X: float64(x)}})
		if x > from {
			u.Edges = append(u.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	return u
}

// trip asks the way between two points of a lane.
func trip(from, to float64) mqtt.Query {
	return mqtt.Query{Sources: []mqtt.Terminal{{Pos: r3.Vec{X: from}}}, Targets: []mqtt.Terminal{{Pos: r3.Vec{X: to}}}}
}

func fatalIf(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A robot serves its map through a broker of its own, and a teammate asks it the way.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "cairn")
	fatalIf(err)
	defer func() { _ = os.RemoveAll(dir) }()

	config := agent.DefaultConfig()
	config.ID, config.Data, config.Listen, config.Memory = "r1", dir, "127.0.0.1:0", agent.NoLimit
	robot, err := agent.Start(ctx, config, nil)
	fatalIf(err)
	defer func() { fatalIf(robot.Close()) }()
	fatalIf(robot.Update(ctx, lane(0, 30)))

	teammate, err := mqtt.Dial(ctx, mqtt.Options{Broker: robot.BrokerURL()})
	fatalIf(err)
	defer teammate.Close()
	answer, err := teammate.Ask(ctx, "r1", trip(2, 27))
	fatalIf(err)
	_, costs := answer.Route(0, 0)
	fmt.Println(costs[len(costs)-1], "m")
	// Output: 25 m
}

// An Answerer gives a robot's reply without a robot or a network.
func ExampleAnswerer() {
	s, err := new(graphstore.Snapshot).Apply(lane(0, 30))
	fatalIf(err)
	answerer, err := agent.NewAnswerer(s, agent.Compression{})
	fatalIf(err)

	q := trip(2, 27)
	q.MaxBytes = 100
	answer := answerer.Answer(context.Background(), q)
	fatalIf(answer.Err())
	fmt.Println(answer.Sources, answer.Targets, len(answer.Payload) <= 100)
	// Output: [p2] [p27] true
}

// The asker knows the first half of a lane and a teammate the second. Neither knows the whole way.
func ExampleAskTeam() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "cairn")
	fatalIf(err)
	defer func() { _ = os.RemoveAll(dir) }()

	config := agent.DefaultConfig()
	config.ID, config.Data, config.Listen, config.Memory = "r2", dir, "127.0.0.1:0", agent.NoLimit
	teammate, err := agent.Start(ctx, config, nil)
	fatalIf(err)
	defer func() { fatalIf(teammate.Close()) }()
	fatalIf(teammate.Update(ctx, lane(20, 60)))

	s, err := new(graphstore.Snapshot).Apply(lane(0, 30))
	fatalIf(err)
	own, err := agent.NewAnswerer(s, agent.Compression{})
	fatalIf(err)
	client, err := mqtt.Dial(ctx, mqtt.Options{Broker: teammate.BrokerURL()})
	fatalIf(err)
	defer client.Close()

	answer, err := agent.AskTeam(ctx, client, trip(0, 60), agent.TeamOptions{Own: own, Timeout: time.Minute})
	fatalIf(err)
	_, costs := answer.Route(0, 0)
	fmt.Printf("%.0f m\n", costs[len(costs)-1])
	// Output: 60 m
}
