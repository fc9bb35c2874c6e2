package skeleton

import (
	"errors"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// errOverCeiling says that the map which is left takes more bytes than it may.
var errOverCeiling = errors.New("the pruned map is over its size")

// rebuild returns a new map with the nodes that stay and the legs.
func (f *fitter) rebuild() (*graphstore.Snapshot, error) {
	f.findOwners()
	remnants := f.gatherRemnants()
	next := graphstore.NewBuilder()
	next.SetRevision(f.s.Revision() + 1)
	if err := next.SetPace(f.s.Pace()); err != nil {
		return nil, err
	}
	for layer := graphstore.MaxLayer; layer >= graphstore.Objects; layer-- { // Parents come first.
		nodes := slices.DeleteFunc(f.s.InLayer(layer), func(i index) bool { return !f.stays(i) })
		for _, i := range nodes {
			n := f.s.At(i)
			n.Parent = f.s.ID(f.parentOf(i))
			if err := f.check(next, next.AddNode(n)); err != nil {
				return nil, err
			}
		}
		for _, i := range nodes {
			for _, e := range f.edgesAbove(i, remnants) {
				if err := f.check(next, next.AddEdge(e)); err != nil {
					return nil, err
				}
			}
		}
	}
	return next.Build()
}

// check returns the error of a step in building, or else any other reason to stop.
func (f *fitter) check(next *graphstore.Builder, err error) error {
	if err != nil {
		return err
	}
	if next.Bytes() > f.target.ceiling(f.s) {
		return errOverCeiling
	}
	return f.ctx.Err()
}

// stays reports whether a node of any layer goes into the new map.
func (f *fitter) stays(i index) bool {
	if i == graphstore.None {
		return false
	}
	return f.is(i, kept) || !f.isPlace(i) && !f.is(i, forgotten)
}

// parentOf returns a node's parent in the new map. An object moves to the owner of its place.
func (f *fitter) parentOf(i index) index {
	parent := f.s.Parent(i)
	switch {
	case f.isPlace(parent):
		return f.owner[parent]
	case f.stays(parent):
		return parent
	}
	return graphstore.None
}

// edgesAbove returns the new map's edges from a node to those with greater ids.
func (f *fitter) edgesAbove(i index, remnants map[index]way.Remnants) (edges []graphstore.Edge) {
	if !f.isPlace(i) {
		edges = slices.Collect(f.s.EdgesAbove(i))
		return slices.DeleteFunc(edges, func(e graphstore.Edge) bool { return !f.stays(f.s.Find(e.B)) })
	}
	for _, link := range f.links[i] {
		if f.s.ID(i) > f.s.ID(link.To) {
			continue
		}
		e, chain := f.edgeWithChain(f.legs[[2]index{i, link.To}])
		parts := way.Parts{Chain: chain}
		if f.carrier(i) == link.To {
			parts.OfA = remnants[i]
		}
		if f.carrier(link.To) == i {
			parts.OfB = remnants[link.To]
		}
		edges = append(edges, parts.Into(e))
	}
	return edges
}

// edgeWithChain returns the edge for a leg, from the end with the lesser id, and the chain of places that it passes.
func (f *fitter) edgeWithChain(l leg) (e graphstore.Edge, chain string) {
	path := l.path
	if f.s.ID(path[0]) > f.s.ID(path[l.hops()]) {
		slices.Reverse(path)
	}
	from, to := path[0], path[l.hops()]
	if l.hops() == 1 {
		k, _ := f.s.ArcTo(from, to)
		e = f.s.ArcEdge(from, k)
		return e, way.Split(e).Chain
	}
	var hops []way.Hop
	for n, i := range path[:l.hops()] {
		k, _ := f.s.ArcTo(i, path[n+1])
		hops = way.Append(hops, f.s, i, k)
		hops = way.Thin(hops, 8*way.MaxHops) // This bounds the buffer, and Encode thins it further.
	}
	hops, saved := way.Untangle(f.s.ID(from), hops)
	if saved > 0 { // The path went into a spur on one old leg and out again on the next.
		shorter := l.length - min(saved, l.length)
		l.cost = uint64(float64(l.cost) / float64(l.length) * float64(shorter))
		l.length = shorter
	}
	e = way.LegOf(l.cost, l.length, graphstore.Distance(f.s.Pos(from), f.s.Pos(to)))
	e.A, e.B = f.s.ID(from), f.s.ID(to)
	e.Clearance = l.clearance()
	return e, way.Encode(e.A, hops)
}
