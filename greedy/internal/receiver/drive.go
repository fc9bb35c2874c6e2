// Package receiver simulates the robot that gets a reply and has no map. Compression and pruning test-drive a leg
// with it, to learn whether a robot that knows only the leg's ends would find the way.
//
// A [Robot] drives on a terrain, which is its private copy of the places that it has come near. Call Enter for
// each map, Start for each test, and then Drive.
package receiver

import (
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/search"
)

// maxDriveWork stops a drive on a map so dense that it would take over a few milliseconds.
const maxDriveWork = 1 << 18

// glimpseMetres is how much of an edge the Hopeful robot sees before it takes it.
const glimpseMetres = 1

// Robot is a simulated robot that knows the edges of the places that it has sensed, and takes the rest to be free
// space. It plans by length, since it has learned no costs, and plans again whenever it must.
// It is not safe for concurrent use.
type Robot struct {
	terrain
	open search.Queue[int32] // of replan
	plan []int32             // the arcs still to drive, the last first

	// pending lists the places where the robot has stood, but whose views are not yet marked as sensed.
	// A robot that makes headway never asks about the ground behind it, so marking late saves most of the time.
	pending []int32
}

// Bytes bounds the memory of a Robot on a map of so many slots. Its Numbering takes 4 bytes a slot more.
func Bytes(slots int) int {
	const (
		perPlace  = 100 + 5 + 20 + 3*5 // with its number, and its entries in the heap and three lists
		perArc    = 20
		perViewed = 5
	)
	return perPlace*min(slots, maxTerrainPlaces) +
		perArc*maxTerrainArcs +
		perViewed*(maxTerrainViewed+graphstore.MaxDegree)
}

// Forget drops the hold on the map, and keeps the memory.
func (r *Robot) Forget() { r.s = nil }

// Start makes the robot forget what it has sensed, and selects one of the sensor ranges that were given to Enter.
func (r *Robot) Start(sensor int) {
	if r.nearlyFull() {
		r.Enter(r.s, r.ranges)
	}
	r.trip++
	r.sensor = sensor
	r.pending = r.pending[:0]
}

// Drive returns the cost of getting from one place to another, in millimetres. A robot that is lost gives up a
// little over limit. The drive fails if the terrain fills, or if it takes too much work.
func (r *Robot) Drive(from, to graphstore.Index, limit int64) (cost int64, ok bool) {
	here, goal := r.place(from), r.place(to)
	maxWork := r.Work + maxDriveWork
	end := here  // of the plan
	ahead := 0.0 // the metres left of the plan
	for here != goal && cost <= limit {
		// Sensing only makes other plans dearer, so a plan holds until its end is in range.
		if end != goal && ahead <= r.ranges[r.sensor] {
			end, ok = r.replan(here, goal)
			if !ok || r.Work > maxWork {
				return 0, false
			}
			ahead = r.places[end].metres
		}
		r.pending = append(r.pending, here)
		last := len(r.plan) - 1
		arc := r.arcs[r.plan[last]]
		r.plan = r.plan[:last]
		here = arc.to
		cost += int64(arc.cost)
		ahead -= arc.metres
		if len(r.plan) == 0 {
			ahead = 0
		}
	}
	return cost, true
}

// replan plans by A* over the sensed places. The plan leads to the goal, or else to the place not yet sensed from
// which a straight line to the goal makes the shortest way. It returns the plan's end.
//
// It does not use search.Search. Most plans settle only a few places, and labels that lie beside the places and
// need no clearing are faster for those.
func (r *Robot) replan(here, goal int32) (end int32, ok bool) {
	r.visit++
	r.places[here].visit = r.visit
	r.places[here].metres = 0
	r.places[here].expanded = false
	r.open.Reset()
	end = here
	for end != goal && r.sensed(end) {
		r.expand(end, goal)
		if r.full || r.open.Len() == 0 || r.open.Len() > maxTerrainPlaces {
			return 0, false
		}
		_, end = r.open.Pop()
	}
	r.plan = r.plan[:0]
	for at := end; at != here; at = r.places[at].previous {
		r.plan = append(r.plan, r.places[at].by)
	}
	return end, true
}

// expand queues the neighbours to which a place gives a shorter way.
func (r *Robot) expand(at, goal int32) {
	if r.places[at].expanded {
		return // It was queued more than once.
	}
	r.places[at].expanded = true
	arcs := r.arcsOf(at)
	places := r.places
	base := places[at].metres
	aim := places[goal].pos
	r.Work += planArcWork * int(arcs.end-arcs.start)
	for k := arcs.start; k < arcs.end; k++ {
		arc := &r.arcs[k]
		next := &places[arc.to]
		metres := base + arc.metres
		if next.visit != r.visit || metres < next.metres {
			next.visit = r.visit
			next.metres = metres
			next.previous = at
			next.by = k
			next.expanded = false
			estimate := metres + geom.Distance(next.pos, aim)
			if r.sensor == Hopeful && arc.metres > glimpseMetres {
				glimpsed := geom.Between(places[at].pos, next.pos, glimpseMetres/arc.metres)
				estimate = base + glimpseMetres + geom.Distance(glimpsed, aim)
			}
			r.open.Push(math.Float64bits(estimate), arc.to) // positive floats sort as their bits do
		}
	}
}

// sensed reports whether the robot knows the edges of a place that replan has settled.
func (r *Robot) sensed(at int32) bool {
	sensorRange := r.ranges[r.sensor]
	if r.places[at].metres <= sensorRange {
		return true
	}
	pos := r.places[at].pos
	for n := len(r.pending) - 1; n >= 0 && r.places[at].sensedOn != r.trip; n-- {
		r.Work++
		stood := r.pending[n]
		if graphstore.SquaredDistance(r.places[stood].pos, pos) > sensorRange*sensorRange {
			continue
		}
		for _, seen := range r.view(stood) {
			r.places[seen].sensedOn = r.trip
		}
		r.pending = append(r.pending[:n], r.pending[n+1:]...)
	}
	return r.places[at].sensedOn == r.trip
}
