package cells

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Between returns the places of the cheapest way from one place to another, or none if that costs more than limit.
// Of equal ways it takes the one that a search of the whole map would.
func (g *Ground) Between(from, to graphstore.Index, limit graphstore.Cost) []graphstore.Index {
	ends := [2]graphstore.Index{min(from, to), max(from, to)}
	if limit < g.leastCosts[ends] {
		return nil
	}
	limit = min(limit, math.MaxUint32-1) // Labels are one more than costs.
	defer g.clearLabels()
	g.labelWays(from, to, limit)
	if g.places[to].label == 0 || g.exhausted {
		g.leastCosts[ends] = limit + 1
		return nil
	}
	return g.wayBack(to)
}

// costsExactly reports whether the cheapest way between two places of the routes has some cost.
func (g *Ground) costsExactly(from, to id, cost graphstore.Cost) bool {
	defer g.clearLabels()
	goal := g.routes.Find(to)
	cost = min(cost, math.MaxUint32-1)
	g.labelWays(g.routes.Find(from), goal, cost)
	return g.places[goal].label == cost+1
}

// labelWays labels every cheapest way between two places that costs at most limit. It is A*.
func (g *Ground) labelWays(from, to graphstore.Index, limit graphstore.Cost) {
	goal := g.Pos(to)
	bound := uint64(limit) + 1
	estimate := func(i graphstore.Index) uint64 { return lowerBound(geom.Distance(g.Pos(i), goal), g.m.costPerMetre) }
	offer := func(i graphstore.Index, label uint64) {
		old := uint64(g.places[i].label)
		if old != 0 && old <= label {
			return
		}
		key := label + estimate(i)
		if key > bound {
			return
		}
		if old == 0 {
			g.labelled = append(g.labelled, i)
		}
		g.places[i].label = graphstore.Cost(label)
		g.queue.Push(key, i)
		if i == to {
			bound = label
		}
	}

	var arcs []graphstore.Arc
	g.queue.Reset()
	offer(from, 1)
	for g.queue.Len() > 0 && !g.exhausted {
		key, at := g.queue.Pop()
		if key > bound {
			break
		}
		label := uint64(g.places[at].label)
		if key > label+estimate(at) {
			continue // The place was queued again with a lower label.
		}
		arcs = g.appendArcs(arcs[:0], at)
		for _, a := range arcs {
			offer(a.To, label+uint64(a.Cost))
		}
	}
}

// wayBack returns the way that the labels give to a place. At each place it goes back to the least id.
func (g *Ground) wayBack(at graphstore.Index) []graphstore.Index {
	places := []graphstore.Index{at}
	var arcs []graphstore.Arc
	for g.places[at].label > 1 {
		arcs = g.appendArcs(arcs[:0], at)
		k := slices.IndexFunc(arcs, func(a graphstore.Arc) bool {
			before := g.places[a.To].label
			return before != 0 && before+a.Cost == g.places[at].label
		})
		if k < 0 {
			return nil // A cell could not be read again.
		}
		at = arcs[k].To
		places = append(places, at)
	}
	slices.Reverse(places)
	return places
}

func (g *Ground) clearLabels() {
	for _, i := range g.labelled {
		g.places[i].label = 0
	}
	g.labelled = g.labelled[:0]
}
