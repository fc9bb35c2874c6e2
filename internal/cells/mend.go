package cells

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Conditions mostly change only a few metres of a crossing. This file ranks that part again, and keeps the rest.

// suspectLegs returns the legs of a stored crossing that the map's conditions may change. A leg is named by the
// position of the waypoint that it leads to.
func (m *Map) suspectLegs(view *level2View, c way.Crossing) (legs []int) {
	zones := m.zonesOn(view)
	var withChangedEdges []r3.Box
	for _, n := range view.cellNumbers {
		if m.cells[n].hasChangedEdges() {
			withChangedEdges = append(withChangedEdges, m.cells[n].stored().reach)
		}
	}
	for n := 1; n < len(c); n++ {
		leg := line{from: c[n-1].Pos, to: c[n].Pos}
		leg.bulge = way.Bulge(c[n].Length.Metres(), geom.Distance(leg.from, leg.to))
		mayEnter := func(z *Zone) bool { return leg.mayMeet(z.box) && leg.mayEnter(z) } // The box is quicker.
		if slices.ContainsFunc(zones, mayEnter) || slices.ContainsFunc(withChangedEdges, leg.mayMeet) {
			legs = append(legs, n)
		}
	}
	return legs
}

// mending adapts a crossing of the stored map to the conditions.
type mending struct {
	stored way.Crossing
	cost   uint32  // of the cheapest way between its ends under the conditions
	ground *Ground // under the conditions
}

// mend returns the crossing that takes the place of a stored one under the map's conditions, where it has some cost.
func (f *crossingFinder) mend(
	ctx context.Context, view *level2View, stored way.Crossing, cost uint32,
) (way.Crossing, error) {
	sub := f.m.newSubmap()
	for _, w := range stored {
		sub.addNode(graphstore.Node{ID: w.ID, Layer: graphstore.Places, Pos: w.Pos, Clearance: w.Clearance})
	}
	waypoints, err := sub.build()
	if err != nil {
		return nil, err
	}
	m := mending{stored: stored, cost: cost, ground: f.m.groundWithin(view, waypoints, f.radius)}

	changed := slices.DeleteFunc(f.m.suspectLegs(view, stored), m.legHolds)
	if len(changed) == 0 && costOf(stored) == uint64(cost) {
		return stored, m.ground.Err()
	}
	first, last := m.partToReplace(changed)
	part, err := f.rankOn(ctx, m.ground, stored[first].ID, stored[last].ID)
	if part == nil {
		return nil, err
	}
	return spliced(stored, first, last, part), err
}

// legHolds reports whether a leg still has its cost, and its straight line leads through no zone by mistake.
func (m *mending) legHolds(n int) bool {
	from, to := m.stored[n-1], m.stored[n]
	return m.ground.costsExactly(from.ID, to.ID, to.Cost) && !m.ground.Misleads(from.Pos, to.Pos, to.Cost)
}

// partToReplace returns two waypoints around some legs, such that a cheapest way still follows the stored crossing up
// to the first and from the last.
func (m *mending) partToReplace(legs []int) (first, last int) {
	end := len(m.stored) - 1
	if len(legs) == 0 {
		return 0, end // Another way has become cheaper.
	}
	first, last = legs[0]-1, legs[len(legs)-1]
	for step := 1; first > 0 || last < end; step *= 2 {
		kept := costOf(m.stored[:first+1]) + costOf(m.stored[last+1:])
		left := graphstore.Cost(uint64(m.cost) - min(kept, uint64(m.cost)))
		if m.ground.costsExactly(m.stored[first].ID, m.stored[last].ID, left) {
			break
		}
		first = max(first-step, 0)
		last = min(last+step, end)
	}
	return first, last
}

// spliced returns a crossing with another part from one of its waypoints to a later one.
//
// The part was ranked as if its ends were never omitted, so they must save at least as much as any waypoint between
// them does, or did.
func spliced(c way.Crossing, first, last int, part way.Crossing) way.Crossing {
	inner := part[1 : len(part)-1]
	var least way.Savings
	for _, w := range slices.Concat(inner, c[first+1:last]) {
		least = least.Max(w.Saves)
	}
	start, end := c[first], part[len(part)-1]
	start.Saves = c[first].Saves.Max(least)
	end.Saves = c[last].Saves.Max(least)
	return slices.Concat(c[:first], way.Crossing{start}, inner, way.Crossing{end}, c[last+1:])
}
