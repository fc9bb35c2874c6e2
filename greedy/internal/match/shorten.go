package match

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/spanner"
)

// End is a terminal of a trip, with the place that it was matched to.
type End struct {
	Place      graphstore.Index
	Pos        r3.Vec
	IsPosition bool // the terminal was given as Pos, and not as a node or a name
}

// Shorten moves each position among ends to the place in its sight from which the ways to the other ends are
// shortest, counting the step to that place. It takes one search for each of the others. With more than a few it does
// nothing, since ways in many directions agree on no better place.
func Shorten(ctx context.Context, search *spanner.Search, s *graphstore.Snapshot, ends, others []End) error {
	const (
		mostOthers = 3
		leastGain  = 100 // the millimetres that a move must save on each way
	)
	if len(others) > mostOthers {
		return nil
	}
	choices := make([][]graphstore.Index, len(ends)) // for each end; the matched place comes first
	totals := make([][]int64, len(ends))             // for each choice, the millimetres to all the others
	var all []graphstore.Index
	for n, end := range ends {
		if !end.IsPosition {
			continue
		}
		places := position{s: s, pos: end.Pos}.choices(end.Place)
		if len(places) > 1 {
			choices[n] = places
			totals[n] = make([]int64, len(places))
			all = append(all, places...)
		}
	}
	if all == nil {
		return nil
	}
	for _, other := range others {
		if other.Place == graphstore.None {
			continue
		}
		scope := spanner.Scope{Sources: []graphstore.Index{other.Place}, Targets: all}
		if err := search.Run(ctx, s, scope); err != nil {
			return err
		}
		for n, places := range choices {
			for k, i := range places {
				cost, reached := search.Cost(i)
				if !reached {
					continue // edges join an end's choices, so none of them was reached
				}
				step := graphstore.CostOf(geom.PlanarDistance(ends[n].Pos, s.Pos(i)))
				totals[n][k] += int64(cost) + int64(step)
				if k > 0 {
					totals[n][k] += leastGain
				}
			}
		}
	}
	for n, sums := range totals {
		if sums != nil {
			best := slices.Index(sums, slices.Min(sums))
			ends[n].Place = choices[n][best]
		}
	}
	return nil
}

// choices returns the place that a position was matched to, and then those of its neighbours that a robot at the
// position could drive straight to.
func (p position) choices(matched graphstore.Index) []graphstore.Index {
	const (
		mostChoices    = 8
		furthestMetres = 2.5
		onEdgeMetres   = 0.3 // a position this close to an edge lies on it
		atEndMetres    = 1   // a position this close to the matched place is not taken to be along an edge
	)
	choices := []graphstore.Index{matched}
	if matched == graphstore.None {
		return choices
	}
	p.pos.Z = p.s.Pos(matched).Z

	// For a position along a long edge, either end will do.
	if p.planarMetresTo(matched) > atEndMetres {
		for k, arc := range p.s.Arcs(matched) {
			aside := geom.ToSegment(p.pos, p.s.Pos(matched), p.s.Pos(arc.To))
			if aside < onEdgeMetres && !p.s.ArcEdge(matched, k).IsLeg() {
				choices = append(choices, arc.To)
			}
		}
	}
	if !onFloorPlan(p.s, matched) {
		return choices
	}
	around := p.levelWith(matched)
	free := freeSpace(p.s, around)
	for _, i := range around {
		if len(choices) >= mostChoices || p.planarMetresTo(i) > furthestMetres {
			break
		}
		_, adjacent := p.s.ArcTo(matched, i)
		if adjacent && p.sees(i, matched, free) {
			choices = append(choices, i)
		}
	}
	return choices
}
