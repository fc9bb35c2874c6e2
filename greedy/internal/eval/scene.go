package eval

import (
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/spanner"
)

// Scene is a map with every edge of the paper's graph G spelled out: those
// between places, those to parents, and those between higher nodes that touch.
type Scene struct {
	snapshot *graphstore.Snapshot
	graph    *spanner.Graph
	arcs     network
	nodes    []graphstore.Index   // layer by layer, from the places up
	children [][]graphstore.Index // of each node
	world    *sim.World
	places   []graphstore.Index // of the largest component
}

// NewScene weighs all of a map.
func NewScene(ctx context.Context, s *graphstore.Snapshot) (*Scene, error) {
	g := spanner.NewGraph(s)
	world := sim.NewWorld(s)
	sc := &Scene{
		snapshot: s,
		graph:    g,
		arcs:     make(network, g.Slots()),
		nodes:    s.InLayer(graphstore.Places),
		children: make([][]graphstore.Index, g.Slots()),
		world:    world,
		places:   world.LargestComponent(),
	}
	for _, place := range sc.nodes {
		sc.arcs[place] = slices.Clone(s.Arcs(place))
	}
	// The list grows by each parent as it is met, until the top layer is reached.
	for n := 0; n < len(sc.nodes) && g.Parent(sc.nodes[n]) != graphstore.None; n++ {
		if err := sc.addToParent(ctx, sc.nodes[n]); err != nil {
			return nil, err
		}
	}
	return sc, nil
}

// addToParent joins a node to its parent, and that parent to the parents of the node's neighbours.
func (sc *Scene) addToParent(ctx context.Context, i graphstore.Index) error {
	g := sc.graph
	parent := g.Parent(i)
	if len(sc.children[parent]) == 0 {
		sc.nodes = append(sc.nodes, parent)
	}
	sc.children[parent] = append(sc.children[parent], i)
	for _, arc := range sc.arcs[i] {
		other := g.Parent(arc.To)
		if g.Layer(arc.To) != g.Layer(i) || other == parent || sc.arcs.joins(parent, other) {
			continue
		}
		if err := sc.join(ctx, parent, other); err != nil {
			return err
		}
	}
	return sc.join(ctx, i, parent)
}

func (sc *Scene) join(ctx context.Context, a, b graphstore.Index) error {
	weight, err := sc.graph.Weight(ctx, a, b)
	if err != nil {
		return err
	}
	sc.arcs.join(a, b, weight)
	return nil
}

// induced returns some nodes with all the edges between them.
func (sc *Scene) induced(keep func(graphstore.Index) bool) *greedy.Map {
	m := new(greedy.Map)
	positions := map[graphstore.Index]int{}
	for _, i := range sc.nodes {
		if !keep(i) {
			continue
		}
		for _, arc := range sc.arcs[i] {
			if other, kept := positions[arc.To]; kept {
				m.Edges = append(m.Edges, greedy.Edge{A: other, B: len(m.Nodes), Cost: arc.Cost})
			}
		}
		positions[i] = len(m.Nodes)
		m.Nodes = append(m.Nodes, sc.graph.At(i))
	}
	return m
}
