// Package receiver simulates a robot without the map, by which waypoints and legs are chosen.
package receiver

import (
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/search"
)

// maxDriveWork stops a drive on a map so dense that it would take over a few milliseconds.
const maxDriveWork = 1 << 18

// Robot plays the receiver: a robot that knows the edges of the places that it
// has sensed and takes the rest to be free space. It plans by length, since it
// has learned nothing, and plans again whenever it sees that it must.
type Robot struct {
	terrain
	open search.Queue[int32]
	plan []int32 // arcs, the last first

	// unswept lists where the robot has stood without its sight being marked as
	// sensed. One that makes headway never looks back, which saves most of the time.
	unswept []int32
}

// Bytes bounds the memory of a Robot on a map of so many slots, beside 4 bytes for each.
func Bytes(slots int) int {
	const perPlace, perArc, perSight = 100 + 5 + 20 + 3*5, 20, 5 // a place with its number, and entries in the heap and three lists
	return perPlace*min(slots, maxTerrainPlaces) + perArc*maxTerrainArcs + perSight*(maxTerrainSights+graphstore.MaxDegree)
}

// Forget drops the hold on the map, and keeps the memory.
func (d *Robot) Forget() { d.s = nil }

// Start makes the robot forget what it has sensed, and see through one of its eyes.
func (d *Robot) Start(eye int) {
	if d.crowded() {
		d.Enter(d.s, d.ranges)
	}
	d.trip, d.eye = d.trip+1, eye
	d.unswept = d.unswept[:0]
}

// Drive returns the cost of getting from one place to another, or a little over
// limit if the robot is lost. It fails if the terrain fills or the work is too much.
func (d *Robot) Drive(from, to graphstore.Index, limit int64) (cost int64, ok bool) {
	here, goal := d.place(from), d.place(to)
	end, ahead, maxWork := here, 0.0, d.Work+maxDriveWork
	for here != goal && cost <= limit {
		// Sensing only makes other plans dearer, so a plan holds until its end is in sight.
		if end != goal && ahead <= d.ranges[d.eye] {
			if end, ok = d.replan(here, goal); !ok || d.Work > maxWork {
				return 0, false
			}
			ahead = d.places[end].metres
		}
		d.unswept = append(d.unswept, here)
		arc := d.arcs[d.plan[len(d.plan)-1]]
		here, cost, ahead, d.plan = arc.to, cost+int64(arc.cost), ahead-arc.metres, d.plan[:len(d.plan)-1]
		if len(d.plan) == 0 {
			ahead = 0
		}
	}
	return cost, true
}

// replan finds, by A*, the way to the goal or else to the unknown place that
// looks closest to it, and returns the way's end.
func (d *Robot) replan(here, goal int32) (end int32, ok bool) {
	d.visit++
	d.places[here].visit, d.places[here].metres = d.visit, 0
	d.open.Reset()
	for end = here; end != goal && d.sensed(end); _, end = d.open.Pop() {
		if d.expand(end, goal); d.full || d.open.Len() == 0 || d.open.Len() > maxTerrainPlaces {
			return 0, false
		}
	}
	d.plan = d.plan[:0]
	for c := end; c != here; c = d.places[c].previous {
		d.plan = append(d.plan, d.places[c].by)
	}
	return end, true
}

func (d *Robot) expand(c, goal int32) {
	span := d.arcsOf(c)
	places, base, aim := d.places, d.places[c].metres, d.places[goal].pos
	d.Work += 3 * int(span[1]-span[0])
	for k := span[0]; k < span[1]; k++ {
		arc := &d.arcs[k]
		next, metres := &places[arc.to], base+arc.metres
		if next.visit != d.visit || metres < next.metres {
			next.visit, next.metres, next.previous, next.by = d.visit, metres, c, k
			d.open.Push(math.Float64bits(metres+geom.Distance(next.pos, aim)), arc.to) // positive floats sort as their bits do
		}
	}
}

// sensed reports whether the robot knows the edges of a place that replan has settled.
func (d *Robot) sensed(c int32) bool {
	if d.places[c].metres <= d.ranges[d.eye] {
		return true
	}
	pos := d.places[c].pos
	for n := len(d.unswept) - 1; n >= 0 && d.places[c].sensedOn != d.trip; n-- {
		d.Work++
		if stood := d.unswept[n]; graphstore.SquaredDistance(d.places[stood].pos, pos) <= d.ranges[d.eye]*d.ranges[d.eye] {
			for _, seen := range d.sight(stood) {
				d.places[seen].sensedOn = d.trip
			}
			d.unswept = append(d.unswept[:n], d.unswept[n+1:]...)
		}
	}
	return d.places[c].sensedOn == d.trip
}
