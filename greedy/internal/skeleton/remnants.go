package skeleton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// gatherRemnants returns, for each kept place, a sample of the positions that it stands for: its own old remnants, the
// places that it owns, and their remnants. It needs the owners to have just been found.
func (f *fitter) gatherRemnants() map[index]way.Remnants {
	remnants := map[index]way.Remnants{}
	leave := func(at index, pos r3.Vec) {
		remnants[at] = remnants[at].With(f.s.Pos(at), pos)
		if len(remnants[at]) > way.MaxRemnantBytes {
			remnants[at] = spreadSample(remnants[at], f.s.Pos(at))
		}
	}
	for _, i := range f.placesThatAre(kept) {
		remnants[i] = way.RemnantsOf(f.s, i)
	}
	for _, i := range f.places {
		if f.is(i, kept|forgotten) {
			continue
		}
		leave(f.owner[i], f.s.Pos(i))
		for pos := range way.RemnantsOf(f.s, i).From(f.s.Pos(i)) {
			leave(f.heir(i, pos), pos)
		}
	}
	return remnants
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
func (f *fitter) heir(dropped index, pos r3.Vec) index {
	guess := func(via graphstore.Arc) int64 {
		at := f.s.Pos(f.owner[via.To])
		cost := int64(via.Cost) + int64(f.overMap.Cost(via.To))
		detour := cost - int64(graphstore.Distance(f.s.Pos(dropped), at))
		return int64(graphstore.Distance(pos, at)) + detour/2
	}
	best := dropped
	least := guess(graphstore.Arc{To: dropped})
	for _, arc := range f.s.Arcs(dropped) {
		if cost := guess(arc); cost < least {
			best, least = arc.To, cost
		}
	}
	return f.owner[best]
}
