package spanner

import (
	"golang.org/x/sync/semaphore"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Graph is the weighted, layered graph that D-Lite compresses: a snapshot's
// places under its completed hierarchy. It is safe for concurrent use.
//
// It differs from [graphstore.Complete] in one way. A room or building whose
// places are not all connected is split into one node for each component, so
// that no way through it joins what cannot be driven. The part with the most
// places keeps the id and the index; the others are invented nodes.
type Graph struct {
	snapshot *graphstore.Snapshot
	*layers
}

// layers is all that a Graph derives from its snapshot. It does not refer to
// the snapshot, so that a Cache can outlive one.
type layers struct {
	top     graphstore.Layer
	places  []graphstore.Index // in order of id
	parents []graphstore.Index
	groups  map[graphstore.Index]*group

	// reach is the cost from the anchor of a node's parent to the node's own.
	// It may be read once the parent is weighed.
	reach []graphstore.Cost

	weighing     *semaphore.Weighted // guards the next two
	weightSearch Search
	spans        map[[2]graphstore.Index]graphstore.Cost // the costs of ways between anchors, as span found them

	building *semaphore.Weighted
	initial  *initial // guarded by building until it is complete
}

// NewGraph completes a snapshot's hierarchy, in O(n log n). Weights are
// computed when they are first asked for, a room at a time.
func NewGraph(s *graphstore.Snapshot) *Graph { return newGraph(s, false) }

// newGraph is NewGraph. With split, it also cuts oversized rooms into regions.
func newGraph(s *graphstore.Snapshot, split bool) *Graph {
	h := graphstore.Complete(s)
	g := &Graph{s, &layers{
		top:      h.Top(),
		places:   h.InLayer(graphstore.Places),
		parents:  make([]graphstore.Index, h.Slots()),
		groups:   map[graphstore.Index]*group{},
		spans:    map[[2]graphstore.Index]graphstore.Cost{},
		weighing: semaphore.NewWeighted(1),
		building: semaphore.NewWeighted(1),
	}}
	g.addGroups(h, split)
	g.reach = make([]graphstore.Cost, g.Slots())
	return g
}

// Slots returns the length of an array that every Index of the graph fits.
// A node of the snapshot has the same Index here.
func (g *Graph) Slots() int { return len(g.parents) }

// Top returns the highest layer, which is Buildings or above.
func (g *Graph) Top() graphstore.Layer { return g.top }

// Parent returns a node's parent in the next layer. It is None in the top
// layer, and for objects and rooms without places, which are not in the graph.
func (g *Graph) Parent(i graphstore.Index) graphstore.Index { return g.parents[i] }

// At returns a node, with the parent that the mapper gave it.
func (g *Graph) At(i graphstore.Index) graphstore.Node {
	if g.invented(i) {
		return g.groups[i].node
	}
	return g.snapshot.At(i)
}

// ID returns a node's id.
func (g *Graph) ID(i graphstore.Index) graphstore.ID {
	if g.invented(i) {
		return g.groups[i].node.ID
	}
	return g.snapshot.ID(i)
}

// Layer returns a node's layer.
func (g *Graph) Layer(i graphstore.Index) graphstore.Layer {
	if g.invented(i) {
		return g.groups[i].node.Layer
	}
	return g.snapshot.Layer(i)
}

// Connected reports whether the map has a way between two nodes of the graph.
// Nothing is connected to None.
func (g *Graph) Connected(a, b graphstore.Index) bool {
	x, y := g.groupAround(a), g.groupAround(b)
	if x == nil || y == nil {
		return false
	}
	return x.component == y.component
}

func (g *Graph) invented(i graphstore.Index) bool { return int(i) >= g.snapshot.Slots() }

func (g *Graph) isPlace(i graphstore.Index) bool { return g.snapshot.Layer(i) == graphstore.Places }

// groupAround returns a place's room, or a higher node's own group.
func (g *Graph) groupAround(i graphstore.Index) *group {
	if g.isPlace(i) {
		i = g.parents[i]
	}
	return g.groups[i]
}

// anchor returns the place that a robot heads for when sent to a node.
func (g *Graph) anchor(i graphstore.Index) graphstore.Index {
	for !g.isPlace(i) {
		i = g.groups[i].centre
	}
	return i
}
