package spanner

import (
	"context"
	"errors"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ErrNoEdge is wrapped by the error for two nodes that no edge could join.
var ErrNoEdge = errors.New("no such edge")

// Weight returns the cost of the edge between two nodes, in either order:
//
//   - Between places it is the map's.
//   - From x to its child y it is |x-y0| + d(y0, y), as in Appendix B of the
//     D-Lite paper, where y0 is the child nearest to the children's centroid.
//     The first term is scaled by the learned factor of x.
//   - Between two connected nodes of a higher layer, whether or not the mapper
//     joined them, it is the straight line, scaled by the factor of the map's
//     edge if that was learned and otherwise by the mean of the nodes' own.
//
// It departs from the paper in that the last is never less than the way between
// the places at the two centres, which is also what d means above the places.
// No way through a room or a building is therefore a shortcut.
//
// The first call for a parent searches until it has reached all the children.
func (g *Graph) Weight(ctx context.Context, a, b graphstore.Index) (graphstore.Cost, error) {
	switch {
	case a == graphstore.None || b == graphstore.None: // no edge
	case g.parents[a] == b:
		return g.weightToParent(ctx, a)
	case g.parents[b] == a:
		return g.weightToParent(ctx, b)
	case g.isPlace(a):
		if k, found := g.snapshot.ArcTo(a, b); found {
			return g.snapshot.Arcs(a)[k].Cost, nil
		}
	case a != b && g.Layer(a) == g.Layer(b) && g.Connected(a, b):
		span, err := g.span(ctx, g.anchor(a), g.anchor(b))
		return max(span, g.straight(a, b)), err
	}
	return 0, fmt.Errorf("%w: %v-%v", ErrNoEdge, g.ID(a), g.ID(b))
}

// weightToParent returns the weight of the edge from a node to its parent.
func (g *Graph) weightToParent(ctx context.Context, child graphstore.Index) (graphstore.Cost, error) {
	parent := g.groups[g.parents[child]]
	if !parent.weighed.Load() {
		if err := g.weigh(ctx, parent); err != nil {
			return 0, err
		}
	}
	way := g.reach[child]
	if child != parent.centre && !g.isPlace(child) {
		way = max(way, g.straight(parent.centre, child))
	}
	offset := parent.node.Factor.Scale(graphstore.Distance(parent.node.Pos, g.pos(parent.centre)))
	return saturate(uint64(offset) + uint64(way)), nil
}

// straight returns the learned cost of the line between two nodes above the places.
func (g *Graph) straight(a, b graphstore.Index) graphstore.Cost {
	x, y := &g.groups[a].node, &g.groups[b].node
	factor := graphstore.Factor((int(x.Factor) + int(y.Factor)) / 2)
	if !g.invented(a) && !g.invented(b) {
		if k, found := g.snapshot.ArcTo(a, b); found {
			if own := g.snapshot.ArcEdge(a, k).Factor; own != graphstore.Usual {
				factor = own
			}
		}
	}
	return factor.Scale(graphstore.Distance(x.Pos, y.Pos))
}

// span returns the cost of the best way between two connected places.
func (g *Graph) span(ctx context.Context, a, b graphstore.Index) (graphstore.Cost, error) {
	if err := g.weighing.Acquire(ctx, 1); err != nil {
		return 0, err
	}
	defer g.weighing.Release(1)
	key := [2]graphstore.Index{min(a, b), max(a, b)}
	if cost, known := g.spans[key]; known {
		return cost, nil
	}
	defer g.weightSearch.Forget()
	scope := Scope{Sources: []graphstore.Index{a}, Targets: []graphstore.Index{b}}
	if err := g.weightSearch.Run(ctx, g.snapshot, scope); err != nil {
		return 0, err
	}
	if len(g.spans) >= spansPerGroup*len(g.groups) {
		clear(g.spans)
	}
	g.spans[key] = g.measured(b)
	return g.spans[key], nil
}

// spansPerGroup bounds the spans that are remembered. Rooms on one floor touch
// in under three pairs for each room, as in any planar graph.
const spansPerGroup = 4

// weigh finds the reach of a group's children.
func (g *Graph) weigh(ctx context.Context, parent *group) error {
	if err := g.weighing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer g.weighing.Release(1)
	if parent.weighed.Load() {
		return nil
	}
	defer g.weightSearch.Forget()
	anchors := parent.children
	if parent.node.Layer > graphstore.Rooms {
		anchors = make([]graphstore.Index, len(parent.children))
		for n, child := range parent.children {
			anchors[n] = g.anchor(child)
		}
	}
	scope := Scope{Sources: []graphstore.Index{g.anchor(parent.centre)}, Targets: anchors}
	if err := g.weightSearch.Run(ctx, g.snapshot, scope); err != nil {
		return err
	}
	for n, child := range parent.children {
		g.reach[child] = g.measured(anchors[n])
	}
	if parent.node.Layer == graphstore.Rooms {
		parent.dependencies = g.digestsReached(mostDependencies(parent))
	}
	parent.weighed.Store(true)
	return nil
}

// measured returns the cost of a place in the last run of weightSearch.
func (g *Graph) measured(place graphstore.Index) graphstore.Cost {
	cost, _ := g.weightSearch.Cost(place)
	return saturate(cost)
}

func saturate(cost uint64) graphstore.Cost {
	return graphstore.Cost(min(cost, uint64(graphstore.MaxCost)))
}
