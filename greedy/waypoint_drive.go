package greedy

import (
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/minheap"
)

// maxDriveWork stops a drive on a map so dense that it would take over a few milliseconds.
const maxDriveWork = 1 << 18

// driver plays the receiver: a robot that knows the edges of the places that it
// has sensed and takes the rest to be free space. It plans by length, since it
// has learned nothing, and plans again whenever it sees that it must.
type driver struct {
	terrain
	open minheap.Heap[int32]
	plan []int32 // arcs, the last first

	// unswept lists where the robot has stood without its sight being marked as
	// sensed. One that makes headway never looks back, which saves most of the time.
	unswept []int32
}

// start makes the robot forget what it has sensed.
func (d *driver) start() {
	if d.crowded() {
		d.reset(d.s)
	}
	d.trip++
	d.unswept = d.unswept[:0]
}

// drive returns the cost of getting from one place to another, or a little over
// limit if the robot is lost. It fails if the terrain fills or the work is too much.
func (d *driver) drive(from, to graphstore.Index, limit int64) (cost int64, ok bool) {
	here, goal := d.cell(from), d.cell(to)
	end, ahead, maxWork := here, 0.0, d.work+maxDriveWork
	for here != goal && cost <= limit {
		// Sensing only makes other plans dearer, so a plan holds until its end is in sight.
		if end != goal && ahead <= sensingMetres {
			if end, ok = d.replan(here, goal); !ok || d.work > maxWork {
				return 0, false
			}
			ahead = d.cells[end].metres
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
func (d *driver) replan(here, goal int32) (end int32, ok bool) {
	d.visit++
	d.cells[here].visit, d.cells[here].metres = d.visit, 0
	d.open.Reset()
	for end = here; end != goal && d.sensed(end); _, end = d.open.Pop() {
		if d.expand(end, goal); d.full || d.open.Len() == 0 || d.open.Len() > maxTerrainPlaces {
			return 0, false
		}
	}
	d.plan = d.plan[:0]
	for c := end; c != here; c = d.cells[c].previous {
		d.plan = append(d.plan, d.cells[c].by)
	}
	return end, true
}

func (d *driver) expand(c, goal int32) {
	span := d.arcsOf(c)
	cells, base, aim := d.cells, d.cells[c].metres, d.cells[goal].pos
	d.work += 3 * int(span[1]-span[0])
	for k := span[0]; k < span[1]; k++ {
		arc := &d.arcs[k]
		next, metres := &cells[arc.to], base+arc.metres
		if next.visit != d.visit || metres < next.metres {
			next.visit, next.metres, next.previous, next.by = d.visit, metres, c, k
			d.open.Push(math.Float64bits(metres+metresBetween(next.pos, aim)), arc.to) // positive floats sort as their bits do
		}
	}
}

// sensed reports whether the robot knows the edges of a cell that replan has settled.
func (d *driver) sensed(c int32) bool {
	if d.cells[c].metres <= sensingMetres {
		return true
	}
	pos := d.cells[c].pos
	for n := len(d.unswept) - 1; n >= 0 && d.cells[c].sensedOn != d.trip; n-- {
		d.work++
		if stood := d.unswept[n]; graphstore.SquaredDistance(d.cells[stood].pos, pos) <= sensingMetres*sensingMetres {
			for _, seen := range d.sight(stood) {
				d.cells[seen].sensedOn = d.trip
			}
			d.unswept = append(d.unswept[:n], d.unswept[n+1:]...)
		}
	}
	return d.cells[c].sensedOn == d.trip
}
