package main

import (
	"bytes"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

var algorithms = []string{"waypoint", "bud", "tod"}

func place(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

// building is a generated map. Its random queries are the same on every target.
type building struct {
	*graphstore.Snapshot
	random *rand.Rand
}

func (s *scene) building(places int) building {
	m, err := sim.Building(sim.Options{Places: places, Seed: 1})
	s.must(err, "generating a map")
	return building{m, rand.New(rand.NewPCG(1, 2))}
}

func (s *scene) encode(m *graphstore.Snapshot) []byte {
	var file bytes.Buffer
	s.must(sparkdsg.Write(&file, m), "writing the map")
	return file.Bytes()
}

// mapFlag copies a map to the target, for an agent to start with.
func (s *scene) mapFlag(m *graphstore.Snapshot) string {
	return "--map=" + s.upload("map.json", s.encode(m))
}

func (b building) terminals(count int) []mqtt.Terminal {
	terminals := make([]mqtt.Terminal, count)
	for i := range terminals {
		terminals[i].ID = place(b.random.IntN(b.Count(graphstore.Places)))
	}
	return terminals
}

func (b building) query(sources, targets, nodes int, algorithm string) mqtt.Query {
	return mqtt.Query{
		Sources:   b.terminals(sources),
		Targets:   b.terminals(targets),
		MaxNodes:  nodes,
		Algorithm: algorithm,
	}
}

func between(from, to graphstore.ID) mqtt.Query {
	return mqtt.Query{Sources: []mqtt.Terminal{{ID: from}}, Targets: []mqtt.Terminal{{ID: to}}, MaxNodes: 60}
}

// follow drives every trip of a reply, with a robot that has nothing else.
func (s *scene) follow(world *sim.World, reply *mqtt.Reply) []sim.Trip {
	var sketch sim.Sketch
	for _, n := range reply.Nodes {
		sketch.Nodes = append(sketch.Nodes, graphstore.Node{ID: n.ID, Layer: n.Layer, Pos: n.Pos})
	}
	for _, e := range reply.Edges {
		sketch.Edges = append(sketch.Edges, sim.Link{A: e.A, B: e.B, Cost: graphstore.CostOf(e.Cost)})
	}
	trips, err := world.Score(sketch, reply.Sources, reply.Targets)
	s.must(err, "driving a reply of "+reply.Algorithm)
	return trips
}

// corridor is a straight line of places a metre apart, mapped a few at a time.
// Its length shows whether every update is there.
type corridor struct{ places int }

func (c *corridor) extend(places int) (change graphstore.Update) {
	for range places {
		n := c.places
		c.places++
		node := graphstore.Node{ID: place(n), Layer: graphstore.Places, Pos: r3.Vec{X: float64(n)}}
		change.Nodes = append(change.Nodes, node)
		if n > 0 {
			change.Edges = append(change.Edges, graphstore.Edge{A: place(n - 1), B: place(n)})
		}
	}
	return change
}

// verify asks the way from end to end, and checks its length.
func (c *corridor) verify(p *peer) {
	metres := 0.0
	for _, e := range p.ask(between(place(0), place(c.places-1))).Edges {
		metres += e.Cost
	}
	want := c.places - 1
	p.s.check(math.Abs(metres-float64(want)) < 0.5, "the corridor has %.2f m, and should have %d", metres, want)
}
