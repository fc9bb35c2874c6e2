package eval

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
)

// Bound compares Proposition 1 with one run of BUD as the paper has it.
type Bound struct {
	Iterations int     // k; the proposition says nothing if it is 0
	TopLayer   int     // the proposition's l_max, with the places as layer 0
	Claimed    float64 // metres that no pair's way is said to exceed
	Floored    float64 // the same, if a negative number of edges is read as none
	Measured   float64 // metres of the longest
}

// layerBounds are the quantities of Assumption 1 that do not depend on the
// pairs. Weights are in metres, and 0 where there is no such edge.
type layerBounds struct {
	within, down weightRange // edges in the layer, and to the one below
	diameter     int         // the least of a node's
}

type weightRange struct{ least, most float64 }

func (r *weightRange) include(weight graphstore.Cost) {
	r.least, r.most = min(cmp.Or(r.least, math.Inf(1)), weight.Metres()), max(r.most, weight.Metres())
}

// Bound evaluates Proposition 1 as it is printed. Where that reaches below the
// places or above the top, the missing layer's terms are left out.
func (in *Instance) Bound(ctx context.Context) (b Bound, err error) {
	r := in.request
	r.Algorithm = greedy.BUD
	c := greedy.Compressor{DLite: greedy.DLiteOptions{NoRefund: true}}
	m, err := c.Compress(ctx, in.snapshot, r)
	if err != nil {
		return b, err
	}
	if b.Iterations, err = c.Iterations(ctx, in.snapshot, r); err != nil {
		return b, err
	}
	b.Measured = float64(slices.Max(in.costs(m))) / 1000

	layers, nodes := in.layerBounds(), in.fewestNodes()
	b.TopLayer = in.firstLayer(in.graph.Beta(c.DLite.Params), nodes)
	steps := float64(b.Iterations) / float64(len(in.pairs))
	for ; b.TopLayer+1 < len(layers) && steps > nodes[b.TopLayer]; b.TopLayer++ {
		steps -= nodes[b.TopLayer]
	}
	alpha, top := math.Ceil(steps), layers[b.TopLayer]
	both, rest := alpha*top.within.most, 0.0
	for _, layer := range layers[:b.TopLayer+1] {
		both += 2 * layer.down.most
	}
	if below := b.TopLayer - 1; below >= 0 {
		rest = (nodes[below] - alpha*float64(top.diameter)) * layers[below].within.most
	}
	b.Claimed, b.Floored = both+rest, both+max(0, rest)
	return b, nil
}

// firstLayer is l_0: the highest layer that the spanner's distortion might allow.
func (in *Instance) firstLayer(beta float64, nodes []float64) (first int) {
	allowed, climb := math.Inf(1), 0.0
	for _, route := range in.routes {
		allowed = min(allowed, float64(route.Shortest)/1000+beta*route.Heaviest.Metres())
	}
	for n, layer := range in.layerBounds() {
		if climb += layer.down.least; allowed >= 2*climb+nodes[n]*layer.within.least {
			first = n
		}
	}
	return first
}

// fewestNodes is u_min for each layer: the fewest nodes on a shortest path
// between the ancestors of a pair.
func (in *Instance) fewestNodes() []float64 {
	fewest := slices.Repeat([]float64{math.Inf(1)}, len(in.layerBounds()))
	from := map[graphstore.Index][]int{}
	for _, pair := range in.pairs {
		source, target := pair.Source, pair.Target
		for n := range fewest {
			if from[source] == nil {
				_, from[source] = in.arcs.from(source)
			}
			fewest[n] = min(fewest[n], float64(from[source][target]))
			source, target = in.graph.Parent(source), in.graph.Parent(target)
		}
	}
	return fewest
}

func (sc *Scene) layerBounds() []layerBounds {
	if sc.layers != nil {
		return sc.layers
	}
	sc.layers = make([]layerBounds, sc.graph.Top()-graphstore.Places+1)
	for _, i := range sc.nodes {
		layer := &sc.layers[sc.graph.Layer(i)-graphstore.Places]
		for _, arc := range sc.arcs[i] {
			switch sc.graph.Layer(arc.To) {
			case sc.graph.Layer(i):
				layer.within.include(arc.Cost)
			case sc.graph.Layer(i) - 1:
				layer.down.include(arc.Cost)
			}
		}
		layer.diameter = sc.diameter(i, cmp.Or(layer.diameter, math.MaxInt))
	}
	return sc.layers
}

// diameter returns the most nodes on a shortest path between two children, or
// limit if that is less.
func (sc *Scene) diameter(i graphstore.Index, limit int) (diameter int) {
	for _, child := range sc.children[i] {
		_, nodes := sc.arcs.from(child)
		for _, other := range sc.children[i] {
			if diameter = max(diameter, nodes[other]); diameter >= limit {
				return limit
			}
		}
	}
	return diameter
}
