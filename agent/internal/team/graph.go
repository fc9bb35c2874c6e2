package team

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// nowhere is the slot of a terminal that no map has.
const nowhere = -1

// graph holds the nodes of several robots, whose ids may clash. So a node is
// named by its slot, which is its position in nodes. The zero value is empty.
type graph struct {
	nodes     []node
	edges     []mqtt.Edge
	slots     map[origin]int
	linked    map[[2]int]bool // the ends of each edge, the lesser first
	terminals []int           // the slots of the sources, then of the targets
}

type node struct {
	mqtt.Node
	robot string
}

// origin identifies a node within the team.
type origin struct {
	robot string
	id    graphstore.ID
}

// slot returns the slot of a robot's node, adding the node if it is new.
func (g *graph) slot(robot string, n mqtt.Node) int {
	if g.slots == nil {
		g.slots = make(map[origin]int)
		g.linked = make(map[[2]int]bool)
	}
	slot, ok := g.slots[origin{robot, n.ID}]
	if !ok {
		slot = len(g.nodes)
		g.nodes = append(g.nodes, node{n, robot})
		g.slots[origin{robot, n.ID}] = slot
	}
	return slot
}

// copyNode returns the slot in g of a node of another graph, adding the node if it is new.
func (g *graph) copyNode(from *graph, slot int) int {
	if slot == nowhere {
		return nowhere
	}
	n := from.nodes[slot]
	return g.slot(n.robot, n.Node)
}

// add adds the nodes and edges of a robot's reply.
func (g *graph) add(robot string, r *mqtt.Reply) {
	slots := make([]int, len(r.Nodes))
	for i, n := range r.Nodes {
		slots[i] = g.slot(robot, n)
	}
	for _, e := range r.Edges {
		e.A, e.B = slots[e.A], slots[e.B]
		g.link(e)
	}
}

// link adds an edge, unless it is a loop or its ends are linked already.
func (g *graph) link(e mqtt.Edge) {
	e.A, e.B = min(e.A, e.B), max(e.A, e.B)
	ends := [2]int{e.A, e.B}
	if e.A != e.B && !g.linked[ends] {
		g.edges = append(g.edges, e)
		g.linked[ends] = true
	}
}

// join links two robots' nodes that share free space, at the cost of the straight line.
func (g *graph) join(a, b int) {
	centimetres := math.Ceil(geom.Distance(g.nodes[a].Pos, g.nodes[b].Pos) * 100)
	g.link(mqtt.Edge{A: a, B: b, Cost: max(1, centimetres) / 100, Join: true})
}

// reply returns the graph as a reply, given how many of its terminals are sources.
// If all nodes are one robot's they keep their ids. Otherwise they are numbered afresh.
func (g *graph) reply(sources int) *mqtt.Reply {
	r := &mqtt.Reply{Robot: g.nodes[0].robot, Status: mqtt.OK, Edges: slices.Clone(g.edges)}
	if slices.ContainsFunc(g.nodes, func(n node) bool { return n.robot != r.Robot }) {
		r.Robot = mqtt.All
	}
	for i, n := range g.nodes {
		n.Clearance = 0
		if r.Robot == mqtt.All {
			n.Origin = n.robot + "/" + n.ID.String()
			n.ID = graphstore.NewID(letterFor(n.Node), uint64(i+1))
		}
		r.Nodes = append(r.Nodes, n.Node)
	}
	ids := make([]graphstore.ID, len(g.terminals))
	for n, slot := range g.terminals {
		if slot != nowhere {
			ids[n] = r.Nodes[slot].ID
		}
	}
	r.Sources, r.Targets = ids[:sources:sources], ids[sources:]
	return r
}

func letterFor(n mqtt.Node) byte {
	if n.Layer == graphstore.Places {
		return 'p'
	}
	return n.ID.Letter()
}
