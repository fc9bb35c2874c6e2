package prune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// gatherRemnants gives each kept place a sample of the positions that it stands for:
// its own old remnants, the places that it owns, and their remnants.
func (j *joiner) gatherRemnants() {
	leave := func(at graphstore.Index, pos r3.Vec) {
		node := &j.nodes[j.number[at]]
		node.remnants = node.remnants.With(j.s.Pos(at), pos)
		if len(node.remnants) > way.MaxRemnantBytes {
			node.remnants = spreadSample(node.remnants, j.s.Pos(at))
		}
	}
	for _, i := range j.places {
		if j.is(i, markKept) {
			j.nodes[j.number[i]].remnants = way.RemnantsOf(j.s, i)
		}
	}
	for _, i := range j.places {
		if j.is(i, markKept|markForgotten) {
			continue
		}
		leave(j.owner[i], j.s.Pos(i))
		for pos := range way.RemnantsOf(j.s, i).From(j.s.Pos(i)) {
			leave(j.heir(i, pos), pos)
		}
	}
}

// spreadSample keeps about two thirds of the remnants, each time the one furthest from those before.
func spreadSample(all way.Remnants, origin r3.Vec) (sample way.Remnants) {
	points := slices.AppendSeq(make([]r3.Vec, 0, way.MaxRemnantBytes/3+1), all.From(origin))
	gaps := slices.Repeat([]float64{math.Inf(1)}, len(points)) // squared metres to the nearest that was taken
	last := origin
	for len(points) > 0 && len(sample) < way.MaxRemnantBytes*2/3 {
		furthest := 0
		for n, pos := range points {
			gaps[n] = min(gaps[n], graphstore.SquaredDistance(pos, last))
			if gaps[n] > gaps[furthest] {
				furthest = n
			}
		}
		if gaps[furthest] == 0 {
			break
		}
		last = points[furthest]
		sample = sample.With(origin, last)
	}
	return sample
}

// heir returns the kept place that takes over a remnant of a dropped place. The candidates are the owners of that
// place and of its neighbours. The map has no way to the remnant itself, so each is judged by its straight distance
// to the remnant, plus half of the detour on its way to the dropped place.
func (j *joiner) heir(dropped graphstore.Index, pos r3.Vec) graphstore.Index {
	guess := func(via graphstore.Arc) int64 {
		at := j.s.Pos(j.owner[via.To])
		cost := int64(via.Cost) + int64(j.search.Cost(via.To))
		detour := cost - int64(graphstore.Distance(j.s.Pos(dropped), at))
		return int64(graphstore.Distance(pos, at)) + detour/2
	}
	best := dropped
	least := guess(graphstore.Arc{To: dropped})
	for _, arc := range j.s.Arcs(dropped) {
		if cost := guess(arc); cost < least {
			best, least = arc.To, cost
		}
	}
	return j.owner[best]
}
