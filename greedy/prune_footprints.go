package greedy

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// standing sums up the footprints that earlier prunings left with a place.
type standing struct {
	footprints  uint8
	centimetres uint16 // to the furthest
}

func standingOf(s *graphstore.Snapshot, i graphstore.Index) (st standing) {
	for pos := range way.FootprintsOf(s, i).From(s.Pos(i)) {
		st.footprints++
		st.centimetres = max(st.centimetres, uint16(min(graphstore.Distance(pos, s.Pos(i))/10, math.MaxUint16)))
	}
	return st
}

func (st standing) places() uint32 { return 1 + uint32(st.footprints) }

// extent returns how much further than a place its footprints lie, from most directions.
func (st standing) extent() int64 { return 9 * int64(st.centimetres) }

// gatherFootprints leaves with each kept place a sample of all that it stands for.
func (j *joiner) gatherFootprints() {
	leave := func(at graphstore.Index, pos r3.Vec) {
		prints := &j.nodes[j.number[at]].footprints
		if *prints = prints.With(j.s.Pos(at), pos); len(*prints) > way.MaxFootprintBytes {
			*prints = spreadSample(*prints, j.s.Pos(at))
		}
	}
	for _, i := range j.places {
		if j.is(i, markKept) {
			j.nodes[j.number[i]].footprints = way.FootprintsOf(j.s, i)
		}
	}
	for _, i := range j.places {
		if j.is(i, markKept|markForgotten) {
			continue
		}
		leave(j.owner[i], j.s.Pos(i))
		for pos := range way.FootprintsOf(j.s, i).From(j.s.Pos(i)) {
			leave(j.heir(i, pos), pos)
		}
	}
}

// spreadSample keeps about two thirds of the footprints, each time the one furthest from those before.
func spreadSample(all way.Footprints, origin r3.Vec) (sample way.Footprints) {
	points := slices.AppendSeq(make([]r3.Vec, 0, way.MaxFootprintBytes/3+1), all.From(origin))
	gaps := slices.Repeat([]float64{math.Inf(1)}, len(points))
	for last := origin; len(points) > 0 && len(sample) < way.MaxFootprintBytes*2/3; {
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

// heir returns the kept place that takes over a footprint of a dropped one: of
// the owners of that and of its neighbours, the one that seems nearest.
func (j *joiner) heir(dropped graphstore.Index, pos r3.Vec) graphstore.Index {
	guess := func(via graphstore.Arc) int64 {
		at := j.s.Pos(j.owner[via.To])
		detour := int64(via.Cost) + int64(j.search.Distance(via.To)) - int64(graphstore.Distance(j.s.Pos(dropped), at))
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

// byFootprint returns the kept place whose footprint is nearest to the spot, if
// that is within radius metres and clearly nearer than any place but a speck,
// or else None. The nearest kept place itself may well be behind a wall.
func (p spot) byFootprint(radius float64) graphstore.Index {
	nearest := p.nearest(legEndMetres)
	if nearest == graphstore.None {
		return graphstore.None
	}
	best, least, slack := graphstore.None, min(radius, p.metresTo(nearest)-way.Step), DefaultMatchRadius
	if onIsland(p.s, nearest) { // as is a stray place amid forgotten ones, whose owners may be far off
		least, slack = radius, legEndMetres/2
	}
	if least <= 0 {
		return graphstore.None
	}
	// Places nearby are taken to stand for about as much as the nearest does.
	extent := max(graphstore.Cost(standingOf(p.s, nearest).extent()).Metres(), p.metresTo(nearest))
	for i := range p.s.Near(p.pos, p.metresTo(nearest)+max(slack, 2*extent)) {
		for pos := range way.FootprintsOf(p.s, i).From(p.s.Pos(i)) {
			if p.planar {
				pos.Z = p.pos.Z
			}
			if metres := metresBetween(pos, p.pos); metres < least || metres == least && p.s.ID(i) < p.s.ID(best) {
				best, least = i, metres
			}
		}
	}
	return best
}
