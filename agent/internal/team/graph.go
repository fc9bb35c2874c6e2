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

// graph holds nodes of several robots side by side. The zero value is empty.
type graph struct {
	nodes     []node
	edges     []mqtt.Edge
	slots     map[origin]int
	linked    map[[2]int]bool
	terminals []int // the slots of the sources, then of the targets
}

type node struct {
	mqtt.Node
	robot string
}

type origin struct {
	robot string
	id    graphstore.ID
}

// slot returns where a robot's node is, adding it if it is new.
func (g *graph) slot(robot string, n mqtt.Node) int {
	if g.slots == nil {
		g.slots, g.linked = make(map[origin]int), make(map[[2]int]bool)
	}
	slot, ok := g.slots[origin{robot, n.ID}]
	if !ok {
		slot, g.nodes = len(g.nodes), append(g.nodes, node{n, robot})
		g.slots[origin{robot, n.ID}] = slot
	}
	return slot
}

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

func (g *graph) link(e mqtt.Edge) {
	e.A, e.B = min(e.A, e.B), max(e.A, e.B)
	if ends := [2]int{e.A, e.B}; e.A != e.B && !g.linked[ends] {
		g.edges, g.linked[ends] = append(g.edges, e), true
	}
}

// join links two nodes that share free space.
func (g *graph) join(a, b int) {
	centimetres := math.Ceil(geom.Distance(g.nodes[a].Pos, g.nodes[b].Pos) * 100)
	g.link(mqtt.Edge{A: a, B: b, Cost: max(1, centimetres) / 100, Join: true})
}

// reply returns the graph with its first so many terminals as sources. The
// nodes of one robot keep their ids; those of several are numbered afresh.
func (g *graph) reply(sources int) *mqtt.Reply {
	r := &mqtt.Reply{Robot: g.nodes[0].robot, Status: mqtt.OK, Edges: slices.Clone(g.edges)}
	if slices.ContainsFunc(g.nodes, func(n node) bool { return n.robot != r.Robot }) {
		r.Robot = mqtt.All
	}
	for i, n := range g.nodes {
		if n.Clearance = 0; r.Robot == mqtt.All {
			n.Origin, n.ID = n.robot+"/"+n.ID.String(), graphstore.NewID(letterFor(n.Node), uint64(i+1))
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
