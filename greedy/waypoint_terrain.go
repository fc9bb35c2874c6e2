package greedy

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// placeNumbers numbers places from 0 in the order in which they are met, which,
// unlike the order of their indices, does not depend on past updates.
type placeNumbers struct {
	numbers []int32 // by Index; one counts only if places agrees, so none is ever cleared
	places  []graphstore.Index
}

// roomySlots leaves room for a growing map, which would otherwise need new arrays after each update.
func roomySlots(slots int) int { return slots + slots/8 }

func (n *placeNumbers) reset(slots int) {
	if n.places = n.places[:0]; len(n.numbers) < slots {
		n.numbers = make([]int32, roomySlots(slots))
	}
}

func (n *placeNumbers) has(i graphstore.Index) bool {
	number := n.numbers[i]
	return int(number) < len(n.places) && n.places[number] == i
}

func (n *placeNumbers) number(i graphstore.Index) (number int32, isNew bool) {
	if n.has(i) {
		return n.numbers[i], false
	}
	n.numbers[i] = int32(len(n.places))
	n.places = append(n.places, i)
	return n.numbers[i], true
}

const (
	// sensingMetres is how far along the graph the receiver is taken to see.
	sensingMetres = 2.0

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
	placeNumbers
	cells  []terrainCell
	arcs   []terrainArc
	sights []int32
	queue  []int32
	full   bool   // something was left out
	trip   uint32 // the number of the present trip
	visit  uint32 // that of the present plan
	sweep  uint32 // that of the present spread
	work   int    // arcs followed, a measure of time that is the same on every machine
}

type terrainCell struct {
	pos          r3.Vec
	arcs, sights [2]int32 // ranges, empty until first needed
	sensedOn     uint32   // the last trip that sensed it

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

func (t *terrain) reset(s *graphstore.Snapshot) {
	t.placeNumbers.reset(s.Slots())
	t.s, t.cells, t.arcs, t.sights = s, t.cells[:0], t.arcs[:0], t.sights[:0]
	t.trip, t.visit, t.sweep, t.full = 0, 0, 0, false
}

// crowded reports whether a drive might well fill the terrain.
func (t *terrain) crowded() bool {
	return t.full || len(t.cells) > maxTerrainPlaces*3/4 || len(t.arcs) > maxTerrainArcs*3/4 || len(t.sights) > maxTerrainSights*3/4
}

func (t *terrain) cell(i graphstore.Index) int32 {
	c, isNew := t.number(i)
	if isNew {
		t.cells = append(t.cells, terrainCell{pos: t.s.Pos(i)})
	}
	return c
}

// arcsOf returns the range of a cell's arcs. It may move the cells.
func (t *terrain) arcsOf(c int32) [2]int32 {
	if t.cells[c].arcs[1] == 0 {
		t.copyArcs(c)
	}
	return t.cells[c].arcs
}

func (t *terrain) copyArcs(c int32) {
	const rounding = 0.002
	i, start := t.places[c], len(t.arcs)
	if degree := len(t.s.Arcs(i)); len(t.cells)+degree > maxTerrainPlaces || start+degree > maxTerrainArcs {
		t.full = true
		return
	}
	for k, arc := range t.s.Arcs(i) {
		to := t.cell(arc.To)
		metres := metresBetween(t.cells[c].pos, t.cells[to].pos)
		if stored := float64(t.s.ArcLength(i, k)) * 0.001; stored > metres+rounding {
			metres = stored // a leg of a pruned map
		}
		t.arcs = append(t.arcs, terrainArc{metres, to, arc.Cost})
	}
	t.cells[c].arcs = [2]int32{int32(start), int32(len(t.arcs))}
	t.work += 4 * (len(t.arcs) - start)
}

// sight returns the cells that can be sensed from one, or only some if the terrain fills.
func (t *terrain) sight(from int32) []int32 {
	if t.cells[from].sights[1] == 0 {
		start := len(t.sights)
		t.spread(from)
		t.cells[from].sights = [2]int32{int32(start), int32(len(t.sights))}
	}
	span := t.cells[from].sights
	return t.sights[span[0]:span[1]]
}

// spread is the Bellman-Ford algorithm, which beats a heap on a few dozen places.
func (t *terrain) spread(from int32) {
	t.sweep++
	t.cells[from].swept, t.cells[from].nearest = t.sweep, 0
	t.sights, t.queue = append(t.sights, from), append(t.queue[:0], from)
	for n := 0; n < len(t.queue) && !t.full; n++ {
		c := t.queue[n]
		span := t.arcsOf(c)
		cells, base := t.cells, t.cells[c].nearest
		t.work += 2 * int(span[1]-span[0])
		for _, arc := range t.arcs[span[0]:span[1]] {
			metres := base + arc.metres
			if metres > sensingMetres {
				continue
			}
			next := &cells[arc.to]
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
