package spanner

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// initial is the part of Algorithm 1 that does not depend on the query: the
// edges between places that lines 1 and 3 choose.
type initial struct {
	eps, alpha float64
	arcs       arcSet
	decided    int // edges that the greedy spanner has been through
	complete   bool
}

// initialArcs builds the initial edges once. If that is cancelled, the next
// call goes on from there, so that short deadlines still get a large map done.
func (g *Graph) initialArcs(ctx context.Context, p Params) (arcSet, error) {
	if err := g.building.Acquire(ctx, 1); err != nil {
		return arcSet{}, err
	}
	defer g.building.Release(1)
	if g.initial == nil || g.initial.eps != p.Eps || g.initial.alpha != p.Alpha {
		g.initial = &initial{eps: p.Eps, alpha: p.Alpha, arcs: newArcSet(g)}
	}
	if !g.initial.complete {
		if err := g.addGreedySpanner(ctx, g.initial); err != nil {
			return arcSet{}, err
		}
		g.addLightest(g.initial.arcs, int(power(g.size(), p.Eps)))
		g.initial.complete = true
	}
	return g.initial.arcs, nil
}

// addLightest adds the d lightest edges of every place.
func (g *Graph) addLightest(set arcSet, d int) {
	var arcs []graphstore.Arc
	for _, place := range g.places {
		arcs = append(arcs[:0], g.snapshot.Arcs(place)...)
		slices.SortStableFunc(arcs, func(a, b graphstore.Arc) int { return cmp.Compare(a.Cost, b.Cost) })
		for _, arc := range arcs[:min(d, len(arcs))] {
			set.add(g.snapshot, place, arc.To)
		}
	}
}

// addGreedySpanner is the construction of Althöfer et al.: from the lightest
// edge up, it adds each whose ends are not yet within alpha times its weight.
func (g *Graph) addGreedySpanner(ctx context.Context, in *initial) error {
	w := newSparseSearch(g.Slots())
	for _, edge := range g.edgesByWeight(in.arcs)[in.decided:] {
		from, arc := in.arcs.arc(g, uint32(edge))
		limit := uint64(in.alpha * float64(arc.Cost))
		spanned, err := g.spanned(ctx, w, in.arcs, from, arc.To, limit)
		if err != nil {
			return err
		}
		if !spanned {
			in.arcs.add(g.snapshot, from, arc.To)
		}
		in.decided++
	}
	return nil
}

// edgesByWeight returns the edges between places, the lightest first.
// Each has its cost in the high 32 bits, and the number of its first arc in the low 32.
func (g *Graph) edgesByWeight(set arcSet) []uint64 {
	edges := make([]uint64, 0, g.snapshot.EdgeCount(graphstore.Places))
	for _, place := range g.places {
		for k, arc := range g.snapshot.Arcs(place) {
			if set.first[place] < set.first[arc.To] {
				number := set.first[place] + uint32(k)
				edges = append(edges, uint64(arc.Cost)<<32|uint64(number))
			}
		}
	}
	slices.Sort(edges)
	return edges
}

// spanned reports whether a set of edges has a way that costs at most limit.
func (g *Graph) spanned(
	ctx context.Context, w *sparseSearch, set arcSet, from, to graphstore.Index, limit uint64,
) (bool, error) {
	w.start(g, from, to)
	for w.Within(limit) {
		i, err := w.pop(ctx)
		if err != nil {
			return false, err
		}
		for k, arc := range g.snapshot.Arcs(i) {
			cost := w.cost(i) + uint64(arc.Cost)
			if cost > limit || !set.has(i, k) {
				continue
			}
			if arc.To == to {
				return true, nil
			}
			w.offer(g, arc.To, cost)
		}
	}
	return false, nil
}
