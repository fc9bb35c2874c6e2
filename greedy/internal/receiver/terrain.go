package receiver

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// UsualSight is how far along the graph a receiver sees, in metres, where one figure must do.
	UsualSight = 2.0
	// Eyes is the number of sights with which a Robot can drive.
	Eyes = 3

	// The limits of a terrain.
	maxTerrainPlaces = 6 << 10
	maxTerrainArcs   = 4 * maxTerrainPlaces
	maxTerrainSights = 4 * maxTerrainPlaces
)

// terrain is a compact copy of the part of the map that test drives have
// come near. Drives cross the same places many times, and it remembers what
// can be sensed from each.
type terrain struct {
	s *graphstore.Snapshot
	task.Numbering
	places []terrainPlace
	arcs   []terrainArc
	sights []int32
	queue  []int32
	ranges [Eyes]float64 // metres
	eye    int           // the one in use
	full   bool          // something was left out
	trip   uint32        // the number of the present trip
	visit  uint32        // that of the present plan
	sweep  uint32        // that of the present spread
	Work   int           // arcs followed, a measure of time that is the same on every machine
}

type terrainPlace struct {
	pos      r3.Vec
	arcs     [2]int32       // a range, empty until first needed
	sights   [Eyes][2]int32 // likewise
	sensedOn uint32         // the last trip that sensed it

	swept   uint32 // the spread that set nearest
	nearest float64

	metres   float64
	visit    uint32 // the plan that set metres and the rest
	previous int32
	by       int32 // the arc from previous
}

type terrainArc struct {
	metres float64
	to     int32
	cost   graphstore.Cost
}

// Enter puts the robot on a map, with the metres that it sees through each eye.
func (t *terrain) Enter(s *graphstore.Snapshot, sights [Eyes]float64) {
	t.ranges = sights
	t.Reset(s.Slots())
	t.s, t.places, t.arcs, t.sights = s, t.places[:0], t.arcs[:0], t.sights[:0]
	t.trip, t.visit, t.sweep, t.full = 0, 0, 0, false
}

// crowded reports whether a drive might well fill the terrain.
func (t *terrain) crowded() bool {
	return t.full || len(t.places) > maxTerrainPlaces*3/4 || len(t.arcs) > maxTerrainArcs*3/4 || len(t.sights) > maxTerrainSights*3/4
}

func (t *terrain) place(i graphstore.Index) int32 {
	c, isNew := t.Number(i)
	if isNew {
		t.places = append(t.places, terrainPlace{pos: t.s.Pos(i)})
	}
	return c
}

// arcsOf returns the range of a place's arcs. It may move the places.
func (t *terrain) arcsOf(c int32) [2]int32 {
	if t.places[c].arcs[1] == 0 {
		t.copyArcs(c)
	}
	return t.places[c].arcs
}

func (t *terrain) copyArcs(c int32) {
	const rounding = 0.002
	i, start := t.Places[c], len(t.arcs)
	if degree := len(t.s.Arcs(i)); len(t.places)+degree > maxTerrainPlaces || start+degree > maxTerrainArcs {
		t.full = true
		return
	}
	for k, arc := range t.s.Arcs(i) {
		to := t.place(arc.To)
		metres := geom.Distance(t.places[c].pos, t.places[to].pos)
		if stored := float64(t.s.ArcLength(i, k)) * 0.001; stored > metres+rounding {
			metres = stored // a leg of a pruned map
		}
		t.arcs = append(t.arcs, terrainArc{metres, to, arc.Cost})
	}
	t.places[c].arcs = [2]int32{int32(start), int32(len(t.arcs))}
	t.Work += 4 * (len(t.arcs) - start)
}

// sight returns the places that can be sensed from one, or only some if the terrain fills.
func (t *terrain) sight(from int32) []int32 {
	if t.places[from].sights[t.eye][1] == 0 {
		start := len(t.sights)
		t.spread(from)
		t.places[from].sights[t.eye] = [2]int32{int32(start), int32(len(t.sights))}
	}
	span := t.places[from].sights[t.eye]
	return t.sights[span[0]:span[1]]
}

// spread is the Bellman-Ford algorithm, which beats a heap on a few dozen places.
func (t *terrain) spread(from int32) {
	t.sweep++
	t.places[from].swept, t.places[from].nearest = t.sweep, 0
	t.sights, t.queue = append(t.sights, from), append(t.queue[:0], from)
	for n := 0; n < len(t.queue) && !t.full; n++ {
		c := t.queue[n]
		span := t.arcsOf(c)
		places, base := t.places, t.places[c].nearest
		t.Work += 2 * int(span[1]-span[0])
		for _, arc := range t.arcs[span[0]:span[1]] {
			metres := base + arc.metres
			if metres > t.ranges[t.eye] {
				continue
			}
			next := &places[arc.to]
			if next.swept != t.sweep {
				t.sights = append(t.sights, arc.to)
			} else if metres >= next.nearest {
				continue
			}
			next.swept, next.nearest = t.sweep, metres
			t.queue = append(t.queue, arc.to)
		}
		t.full = t.full || len(t.sights) > maxTerrainSights || len(t.queue) > maxTerrainPlaces
	}
}
