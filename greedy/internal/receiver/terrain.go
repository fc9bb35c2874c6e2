package receiver

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	// UsualRange is how many metres a receiver senses along the graph, where one figure must do.
	UsualRange = 2.0

	// Ranges is the number of sensor ranges with which a Robot can drive.
	Ranges = 3

	// Hopeful is the sensor with which a Robot sees only the start of an edge, and hopes that no wall lies between
	// there and the goal. With the others it knows where each edge of a sensed place ends, however far off that is.
	Hopeful = Ranges - 1
)

// The limits on a terrain's arrays.
const (
	maxTerrainPlaces = 6 << 10
	maxTerrainArcs   = 4 * maxTerrainPlaces
	maxTerrainViewed = 4 * maxTerrainPlaces
)

// The Work that one arc counts as.
const (
	viewArcWork = 2
	planArcWork = 3
	copyArcWork = 4
)

// terrain is a compact copy of the part of the map that test drives have come near. Drives cross the same places
// many times, so it also keeps each place's view: the places that can be sensed from there.
type terrain struct {
	s way.Graph

	task.Numbering // of places
	places         []terrainPlace
	arcs           []terrainArc
	viewed         []int32 // all views, one after another
	queue          []int32 // scratch for appendView

	ranges [Ranges]float64 // in metres
	sensor int             // which of them is in use
	full   bool            // a limit was reached, so something was left out

	// Each of these counts up, so that the marks left on places go stale without being cleared.
	trip  uint32 // calls of Start
	visit uint32 // calls of replan
	sweep uint32 // calls of appendView

	// Work counts the arcs followed, weighted. It measures time in a way that is the same on every machine.
	Work int
}

// span is a part of one of the terrain's arrays. Its end is 0 until it is first needed.
type span struct{ start, end int32 }

// terrainPlace begins with what replan reads for every arc, so that this mostly lies in one line of the cache.
type terrainPlace struct {
	pos      r3.Vec
	metres   float64 // from the robot
	visit    uint32  // the plan that set metres, previous, by and expanded
	previous int32
	by       int32 // the arc from previous
	expanded bool  // since metres was set

	arcs     span
	views    [Ranges]span
	sensedOn uint32 // the last trip that sensed it

	swept   uint32  // the sweep that set nearest
	nearest float64 // metres from the place whose view is sought
}

type terrainArc struct {
	metres float64
	to     int32
	cost   graphstore.Cost
}

// Enter puts the robot on a map, and gives it its sensor ranges in metres.
func (t *terrain) Enter(s way.Graph, ranges [Ranges]float64) {
	t.s = s
	t.ranges = ranges
	t.Reset(s.Slots())
	t.places = t.places[:0]
	t.arcs = t.arcs[:0]
	t.viewed = t.viewed[:0]
	t.full = false
	t.trip, t.visit, t.sweep = 0, 0, 0
}

// nearlyFull reports whether the next drive might well fill the terrain.
func (t *terrain) nearlyFull() bool {
	return t.full ||
		len(t.places) > maxTerrainPlaces*3/4 ||
		len(t.arcs) > maxTerrainArcs*3/4 ||
		len(t.viewed) > maxTerrainViewed*3/4
}

// place returns the terrain's number for a place of the map, and copies the place if it is new.
func (t *terrain) place(i graphstore.Index) int32 {
	at, isNew := t.Number(i)
	if isNew {
		t.places = append(roomy(t.places, maxTerrainPlaces), terrainPlace{pos: t.s.Pos(i)})
	}
	return at
}

// roomy doubles a full slice, up to a limit. Append alone would grow it in many small steps, for each new terrain.
func roomy[T any](s []T, limit int) []T {
	const least = 512
	if len(s) < cap(s) || len(s) >= limit {
		return s
	}
	return append(make([]T, 0, min(max(least, 2*len(s)), limit)), s...)
}

// arcsOf returns where a place's arcs are. It may reallocate t.places.
func (t *terrain) arcsOf(at int32) span {
	if t.places[at].arcs.end == 0 {
		t.copyArcs(at)
	}
	return t.places[at].arcs
}

func (t *terrain) copyArcs(at int32) {
	const roundingMetres = 0.002 // the map's lengths are whole millimetres
	i := t.Places[at]
	start := len(t.arcs)
	arcs := t.s.Arcs(i)
	degree := len(arcs)
	if len(t.places)+degree > maxTerrainPlaces || start+degree > maxTerrainArcs {
		t.full = true
		return
	}
	for k, arc := range arcs {
		to := t.place(arc.To)
		metres := geom.Distance(t.places[at].pos, t.places[to].pos)
		if isPlain := math.Abs(arc.Cost.Metres()-metres) <= roundingMetres; !isPlain {
			stored := float64(t.s.ArcLength(i, k)) * 0.001
			if stored > metres+roundingMetres {
				metres = stored // a leg of a pruned map is longer than its straight line
			}
		}
		t.arcs = append(roomy(t.arcs, maxTerrainArcs), terrainArc{metres, to, arc.Cost})
	}
	t.places[at].arcs = span{int32(start), int32(len(t.arcs))}
	t.Work += copyArcWork * degree
}

// view returns the places that can be sensed from one, or only some of them if the terrain fills.
func (t *terrain) view(from int32) []int32 {
	if t.places[from].views[t.sensor].end == 0 {
		start := len(t.viewed)
		t.appendView(from)
		t.places[from].views[t.sensor] = span{int32(start), int32(len(t.viewed))}
	}
	view := t.places[from].views[t.sensor]
	return t.viewed[view.start:view.end]
}

// appendView appends to t.viewed the places within sensor range of one, along the graph.
// It is the Bellman-Ford algorithm, which beats a heap on a few dozen places.
func (t *terrain) appendView(from int32) {
	t.sweep++
	t.places[from].swept = t.sweep
	t.places[from].nearest = 0
	t.viewed = append(t.viewed, from)
	t.queue = append(t.queue[:0], from)
	for n := 0; n < len(t.queue) && !t.full; n++ {
		at := t.queue[n]
		arcs := t.arcsOf(at)
		places := t.places
		base := places[at].nearest
		t.Work += viewArcWork * int(arcs.end-arcs.start)
		for _, arc := range t.arcs[arcs.start:arcs.end] {
			metres := base + arc.metres
			if metres > t.ranges[t.sensor] {
				continue
			}
			next := &places[arc.to]
			if next.swept != t.sweep {
				t.viewed = append(t.viewed, arc.to)
			} else if metres >= next.nearest {
				continue
			}
			next.swept = t.sweep
			next.nearest = metres
			t.queue = append(t.queue, arc.to)
		}
		if len(t.viewed) > maxTerrainViewed || len(t.queue) > maxTerrainPlaces {
			t.full = true
		}
	}
}
