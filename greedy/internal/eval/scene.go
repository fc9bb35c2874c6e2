package eval

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/search"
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
	g, world := spanner.NewGraph(s), sim.NewWorld(s)
	sc := &Scene{
		snapshot: s, graph: g, world: world, places: world.LargestComponent(), nodes: s.InLayer(graphstore.Places),
		arcs: make(network, g.Slots()), children: make([][]graphstore.Index, g.Slots()),
	}
	for _, place := range sc.nodes {
		sc.arcs[place] = slices.Clone(s.Arcs(place))
	}
	for n := 0; n < len(sc.nodes) && g.Parent(sc.nodes[n]) != graphstore.None; n++ {
		i, parent := sc.nodes[n], g.Parent(sc.nodes[n])
		if sc.children[parent] = append(sc.children[parent], i); len(sc.children[parent]) == 1 {
			sc.nodes = append(sc.nodes, parent)
		}
		for _, arc := range sc.arcs[i] {
			if g.Layer(arc.To) == g.Layer(i) && g.Parent(arc.To) != parent && !sc.arcs.joins(parent, g.Parent(arc.To)) {
				if err := sc.join(ctx, parent, g.Parent(arc.To)); err != nil {
					return nil, err
				}
			}
		}
		if err := sc.join(ctx, i, parent); err != nil {
			return nil, err
		}
	}
	return sc, nil
}

func (sc *Scene) join(ctx context.Context, a, b graphstore.Index) error {
	weight, err := sc.graph.Weight(ctx, a, b)
	sc.arcs.join(a, b, weight)
	return err
}

// induced returns some nodes with all the edges between them.
func (sc *Scene) induced(keep func(graphstore.Index) bool) *greedy.Map {
	m, positions := new(greedy.Map), map[graphstore.Index]int{}
	for _, i := range sc.nodes {
		if !keep(i) {
			continue
		}
		for _, arc := range sc.arcs[i] {
			if other, kept := positions[arc.To]; kept {
				m.Edges = append(m.Edges, greedy.Edge{A: other, B: len(m.Nodes), Cost: arc.Cost})
			}
		}
		positions[i], m.Nodes = len(m.Nodes), append(m.Nodes, sc.graph.At(i))
	}
	return m
}

// Instance is one case of problem (1): a scene, terminals and a budget of nodes.
type Instance struct {
	*Scene
	request greedy.Request
	pairs   []spanner.Pair
	routes  []spanner.Route // a shortest for each pair, from its target
}

// Instance pairs every source with every target. They must be connected.
func (sc *Scene) Instance(ctx context.Context, sources, targets []graphstore.Index, budget int) (*Instance, error) {
	in := &Instance{Scene: sc, request: greedy.Request{Sources: sources, Targets: targets, MaxNodes: budget}}
	var search spanner.Search
	for _, target := range targets {
		if err := search.Run(ctx, sc.snapshot, spanner.Scope{Sources: []graphstore.Index{target}, Targets: sources}); err != nil {
			return nil, err
		}
		for _, source := range sources {
			route, connected := spanner.Route{Nodes: search.AppendPath(nil, source)}, false
			if route.Shortest, connected = search.Cost(source); !connected {
				return nil, fmt.Errorf("%v and %v are not connected", sc.graph.ID(source), sc.graph.ID(target))
			}
			for k := 1; k < len(route.Nodes); k++ {
				weight, _ := sc.graph.Weight(ctx, route.Nodes[k-1], route.Nodes[k]) // an edge of the map
				route.Heaviest = max(route.Heaviest, weight)
			}
			in.pairs, in.routes = append(in.pairs, spanner.Pair{Source: source, Target: target}), append(in.routes, route)
		}
	}
	return in, nil
}

// costs returns what each pair's best way costs in a compressed map.
func (in *Instance) costs(m *greedy.Map) []uint64 {
	arcs, costs := networkOf(m), slices.Repeat([]uint64{unreached}, len(in.pairs))
	position := func(i graphstore.Index) int {
		return slices.IndexFunc(m.Nodes, func(n graphstore.Node) bool { return n.ID == in.graph.ID(i) })
	}
	for n, pair := range in.pairs {
		if source, target := position(pair.Source), position(pair.Target); source >= 0 && target >= 0 {
			all := arcs.from(graphstore.Index(source))
			costs[n] = all[target]
		}
	}
	return costs
}

// Distortion returns the beta of problem (1) for a compressed map, which is
// infinite if the map leaves a pair apart.
func (in *Instance) Distortion(m *greedy.Map) (beta float64) {
	for n, cost := range in.costs(m) {
		if cost == unreached {
			return math.Inf(1)
		}
		beta = max(beta, in.routes[n].Distortion(cost))
	}
	return beta
}

// ShortestPaths is the baseline that sends a shortest path for each pair, whatever the budget.
func (in *Instance) ShortestPaths() *greedy.Map {
	on := map[graphstore.Index]bool{}
	for _, route := range in.routes {
		for _, i := range route.Nodes {
			on[i] = true
		}
	}
	return in.induced(func(i graphstore.Index) bool { return on[i] })
}

// Full is the baseline that sends the whole map.
func (in *Instance) Full() *greedy.Map {
	return in.induced(func(graphstore.Index) bool { return true })
}

// piecePlaces is the size of map on which cbc mostly finishes within seconds.
const piecePlaces = 150

// drawPiece returns 3x1 terminals on the part of the map around a random place,
// under a budget of two thirds of the nodes on their shortest paths.
func (r *report) drawPiece(ctx context.Context) (*Instance, error) {
	piece, err := r.scene.piece(r.pick(r.scene.places, 1)[0])
	if err != nil {
		return nil, err
	}
	scene, err := NewScene(ctx, piece)
	if err != nil {
		return nil, err
	}
	instances, err := r.draw(ctx, scene, size{3, 1, 0}, 1)
	if err != nil {
		return nil, err
	}
	const alwaysEnough = 9 // for the terminals, their rooms and a building
	instances[0].request.MaxNodes = max(alwaysEnough, len(instances[0].ShortestPaths().Nodes)*2/3)
	return instances[0], nil
}

// piece keeps the places nearest to one, and moves each room to the middle of
// what is left of it. Buildings are left for the hierarchy to invent.
func (sc *Scene) piece(centre graphstore.Index) (*graphstore.Snapshot, error) {
	s := sc.snapshot
	costs := sc.arcs.from(centre)
	places := slices.SortedStableFunc(slices.Values(sc.places), func(a, b graphstore.Index) int {
		return cmp.Compare(costs[a], costs[b])
	})
	var u graphstore.Update
	kept, rooms := map[graphstore.ID]bool{}, map[graphstore.Index][]r3.Vec{}
	for _, place := range places[:min(piecePlaces, len(places))] {
		n := s.At(place)
		room, _ := s.Room(place)
		n.Parent, kept[n.ID] = s.ID(room), true
		u.Nodes, rooms[room] = append(u.Nodes, n), append(rooms[room], n.Pos)
		for k := range s.Arcs(place) {
			if edge := s.ArcEdge(place, k); kept[edge.B] {
				u.Edges = append(u.Edges, edge)
			}
		}
	}
	for _, room := range s.InLayer(graphstore.Rooms) {
		n := graphstore.Node{ID: s.ID(room), Layer: graphstore.Rooms}
		for _, pos := range rooms[room] {
			n.Pos = r3.Add(n.Pos, r3.Scale(1/float64(len(rooms[room])), pos))
		}
		if len(rooms[room]) > 0 {
			u.Nodes = append(u.Nodes, n)
		}
	}
	return new(graphstore.Snapshot).Apply(u)
}

// network lists the arcs of each node of a graph.
type network [][]graphstore.Arc

const unreached = math.MaxUint64 / 4 // sums of a few do not overflow

func networkOf(m *greedy.Map) network {
	n := make(network, len(m.Nodes))
	for _, e := range m.Edges {
		n.join(graphstore.Index(e.A), graphstore.Index(e.B), e.Cost)
	}
	return n
}

func (n network) join(a, b graphstore.Index, cost graphstore.Cost) {
	n[a] = append(n[a], graphstore.Arc{To: b, Cost: cost})
	n[b] = append(n[b], graphstore.Arc{To: a, Cost: cost})
}

func (n network) joins(a, b graphstore.Index) bool {
	return slices.ContainsFunc(n[a], func(arc graphstore.Arc) bool { return arc.To == b })
}

// from returns the cost of the best way to each node.
func (n network) from(source graphstore.Index) []uint64 {
	costs, ways := slices.Repeat([]uint64{unreached}, len(n)), search.New[graphstore.Index, uint64](len(n))
	for ways.Offer(source, 0, source); ways.Queued(); {
		i := ways.Next()
		costs[i] = ways.Cost(i)
		for _, arc := range n[i] {
			ways.Offer(arc.To, costs[i]+uint64(arc.Cost), i)
		}
	}
	return costs
}
