package prune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// gatherRemnants leaves with each kept place a sample of all that it stands for.
func (j *joiner) gatherRemnants() {
	leave := func(at graphstore.Index, pos r3.Vec) {
		left := &j.nodes[j.number[at]].remnants
		if *left = left.With(j.s.Pos(at), pos); len(*left) > way.MaxRemnantBytes {
			*left = spreadSample(*left, j.s.Pos(at))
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
	gaps := slices.Repeat([]float64{math.Inf(1)}, len(points))
	for last := origin; len(points) > 0 && len(sample) < way.MaxRemnantBytes*2/3; {
		furthest := 0
		for n, pos := range points {
			if gaps[n] = min(gaps[n], graphstore.SquaredDistance(pos, last)); gaps[n] > gaps[furthest] {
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

// heir returns the kept place that takes over a remnant of a dropped one: of
// the owners of that and of its neighbours, the one that seems nearest.
func (j *joiner) heir(dropped graphstore.Index, pos r3.Vec) graphstore.Index {
	guess := func(via graphstore.Arc) int64 {
		at := j.s.Pos(j.owner[via.To])
		detour := int64(via.Cost) + int64(j.search.Cost(via.To)) - int64(graphstore.Distance(j.s.Pos(dropped), at))
		return int64(graphstore.Distance(pos, at)) + detour/2
	}
	best, least := dropped, guess(graphstore.Arc{To: dropped})
	for _, arc := range j.s.Arcs(dropped) {
		if cost := guess(arc); cost < least {
			best, least = arc.To, cost
		}
	}
	return j.owner[best]
}
