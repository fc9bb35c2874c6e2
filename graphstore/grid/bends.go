package grid

import (
	"math"
	"slices"
)

// The steps of a flood, in fifths of a cell.
const straightStep, diagonalStep = 5, 7

// flood gives each cell where the robot fits to the place that is nearest along
// the floor. It leaves in owners that place's position in places, from 1.
func (w *window) flood(places []int32) {
	const floodMetres = 2.5
	values, width := w.clearance.values, int32(w.clearance.Dx())
	w.owners, w.distances = reuse(w.owners, len(values)), reuse(w.distances, len(values))
	var buckets [diagonalStep + 1][]int32
	offer := func(offset int32, owner uint16, distance int) {
		if w.owners[offset] == 0 || distance < int(w.distances[offset]) {
			w.owners[offset], w.distances[offset] = owner, uint16(distance)
			buckets[distance%len(buckets)] = append(buckets[distance%len(buckets)], offset)
		}
	}
	for k, n := range places {
		offer(int32(w.clearance.offset(w.places[n].cell())), uint16(k+1), 0)
	}
	radius := uint8(w.radius)
	for distance := range straightStep * w.cellsIn(floodMetres) {
		bucket := &buckets[distance%len(buckets)]
		for _, at := range *bucket {
			if int(w.distances[at]) != distance {
				continue
			}
			for side, last := 0, -width; side < 4; side++ {
				step := [...]int32{1, width, -1, -width}[side]
				if values[at+step] > radius {
					offer(at+step, w.owners[at], distance+straightStep)
					if values[at+last] > radius && values[at+step+last] > radius {
						offer(at+step+last, w.owners[at], distance+diagonalStep)
					}
				}
				last = step
			}
		}
		*bucket = (*bucket)[:0]
	}
}

// contact is where the floods of two places meet soonest.
type contact struct {
	places, cells [2]int32
	distance      int
}

func (w *window) contacts() []contact {
	box := w.around.Inset(-w.cellsIn(spacing))
	places := slices.DeleteFunc(w.inside(), func(n int32) bool { return !w.places[n].cell().In(box) })
	w.flood(places[:min(len(places), math.MaxUint16)])
	var contacts []contact
	known := map[[2]uint16]int{}
	for _, at := range w.gather(&w.clearance, nearby, w.radius+1, mostClearance) {
		for _, next := range [...]int32{at + 1, at + int32(w.clearance.Dx())} {
			a, b := w.owners[at], w.owners[next]
			if a == b || a == 0 || b == 0 {
				continue
			}
			c := contact{[2]int32{places[a-1], places[b-1]}, [2]int32{at, next}, int(w.distances[at]) + int(w.distances[next]) + straightStep}
			if w.find(c.places[0], c.places[1]) != nil {
				continue
			}
			if n, found := known[[2]uint16{min(a, b), max(a, b)}]; !found {
				known[[2]uint16{min(a, b), max(a, b)}], contacts = len(contacts), append(contacts, c)
			} else if c.distance < contacts[n].distance {
				contacts[n] = c
			}
		}
	}
	slices.SortStableFunc(contacts, func(a, b contact) int { return a.distance - b.distance })
	return contacts
}

// bridge makes the graph go wherever the floor does. Where two places are
// neighbours along the floor and far apart in the graph, it joins them by bends.
func (w *window) bridge() {
	const stretch, slackMetres = 115, 0.3 // per cent
	for _, c := range w.contacts() {
		w.explore(c.places[0])
		if w.reaches(c.places[1], c.distance*units/straightStep*stretch/100+w.unitsIn(slackMetres)) {
			continue
		}
		way := w.wayHome(nil, c.cells[0])
		slices.Reverse(way)
		w.follow(c.places[0], w.wayHome(way, c.cells[1]), c.places[1])
	}
}

// wayHome appends the cells from one back to its owner, by the widest of the steps that come closer.
func (w *window) wayHome(way []point, at int32) []point {
	values, width := w.clearance.values, int32(w.clearance.Dx())
	for way = append(way, w.centreOf(at)); w.distances[at] > 0; way = append(way, w.centreOf(at)) {
		best := int32(-1)
		for _, step := range [...][2]int32{{1, 0}, {-1, 0}, {0, width}, {0, -width}, {1, width}, {-1, width}, {1, -width}, {-1, -width}} {
			next := at + step[0] + step[1]
			closer := w.owners[next] == w.owners[at] && w.distances[next] < w.distances[at]
			if closer && int(min(values[at+step[0]], values[at+step[1]])) > w.radius && (best < 0 || values[next] > values[best]) {
				best = next
			}
		}
		if at = best; at < 0 {
			break
		}
	}
	return way
}

// follow joins two places along a way, with a new place at each bend.
func (w *window) follow(from int32, way []point, to int32) {
	for next := 0; ; {
		here := w.places[from].point
		if clearance, fits := w.passage(here, w.places[to].point); fits && here.to(w.places[to].point) <= w.unitsIn(longestEdge) {
			w.link(from, to, clearance)
			return
		}
		furthest := len(way) - 1
		for furthest >= next && (here.to(way[furthest]) > w.unitsIn(longestEdge) || !w.sees(here, way[furthest])) {
			furthest--
		}
		if furthest < next {
			return
		}
		bend := w.put(way[furthest])
		clearance, _ := w.passage(here, way[furthest])
		w.link(from, bend, clearance)
		w.join(bend, -1, w.unitsIn(longestEdge))
		from, next = bend, furthest+1
	}
}
