package grid

import (
	"math"
	"slices"
)

// The lengths of a step to the next cell, in fifths of a cell.
const (
	straightStep = 5
	diagonalStep = 7
)

// addBends makes the graph go wherever the robot can. Where two places are neighbours
// in free space and far apart in the graph, it joins them by way of new places.
func (w *window) addBends() {
	// The path in the graph may be this much longer than the one through the cells.
	const (
		stretchPercent = 115
		slackMetres    = 0.3
	)
	for _, c := range w.contacts() {
		throughCells := c.distance * unitsPerCell / straightStep
		w.startSearch(c.places[0])
		if w.reaches(c.places[1], throughCells*stretchPercent/100+w.unitsIn(slackMetres)) {
			continue
		}
		path := w.appendPathToOwner(nil, c.cells[0])
		slices.Reverse(path)
		path = w.appendPathToOwner(path, c.cells[1])
		w.joinAlong(c.places[0], path, c.places[1])
	}
}

// growVoronoi gives each cell where the robot fits to the place that is nearest through such
// cells. It leaves in owners that place's position in places, counted from 1, and in
// distances how far it is, in fifths of a cell. It is Dijkstra's search with Dial's buckets.
func (w *window) growVoronoi(places []int32) {
	const reachMetres = 2.5
	values := w.clearance.values
	w.owners = reuse(w.owners, len(values))
	w.distances = reuse(w.distances, len(values))
	var buckets [diagonalStep + 1][]int32
	offer := func(offset int32, owner uint16, distance int) {
		if w.owners[offset] == 0 || distance < int(w.distances[offset]) {
			w.owners[offset] = owner
			w.distances[offset] = uint16(distance)
			buckets[distance%len(buckets)] = append(buckets[distance%len(buckets)], offset)
		}
	}
	for k, n := range places {
		offer(int32(w.clearance.offset(w.places[n].cell())), uint16(k+1), 0)
	}
	radius := uint8(w.radius)
	width := int32(w.clearance.Dx())
	steps := [...]int32{1, width, -1, -width}
	for distance := range straightStep * w.cellsIn(reachMetres) {
		bucket := &buckets[distance%len(buckets)]
		for _, at := range *bucket {
			if int(w.distances[at]) != distance {
				continue // it has been reached by a shorter path since
			}
			previous := -width // each step and the one before it make a diagonal
			for _, step := range &steps {
				if values[at+step] > radius {
					offer(at+step, w.owners[at], distance+straightStep)
					if values[at+previous] > radius && values[at+step+previous] > radius {
						offer(at+step+previous, w.owners[at], distance+diagonalStep)
					}
				}
				previous = step
			}
		}
		*bucket = (*bucket)[:0]
	}
}

// contact is where the shortest path between two places crosses the border of their Voronoi regions.
type contact struct {
	places   [2]int32
	cells    [2]int32 // the offsets on each side of the border
	distance int      // from place to place, in fifths of a cell
}

// contacts returns one contact for each two neighbouring places that have no edge, the shortest first.
func (w *window) contacts() []contact {
	box := w.repairArea.Inset(-w.cellsIn(spacing))
	places := slices.DeleteFunc(w.localPlaces(), func(n int32) bool { return !w.places[n].cell().In(box) })
	w.growVoronoi(places[:min(len(places), math.MaxUint16)])

	var contacts []contact
	byOwners := map[[2]uint16]int{} // the index in contacts
	for _, at := range w.selectCells(&w.clearance, inRepair, w.radius+1, maxClearance) {
		for _, next := range [...]int32{at + 1, at + int32(w.clearance.Dx())} {
			a, b := w.owners[at], w.owners[next]
			if a == b || a == 0 || b == 0 || w.findArc(places[a-1], places[b-1]) != nil {
				continue
			}
			c := contact{
				places:   [2]int32{places[a-1], places[b-1]},
				cells:    [2]int32{at, next},
				distance: int(w.distances[at]) + straightStep + int(w.distances[next]),
			}
			owners := [2]uint16{min(a, b), max(a, b)}
			n, known := byOwners[owners]
			if !known {
				byOwners[owners] = len(contacts)
				contacts = append(contacts, c)
			} else if c.distance < contacts[n].distance {
				contacts[n] = c
			}
		}
	}
	slices.SortStableFunc(contacts, func(a, b contact) int { return a.distance - b.distance })
	return contacts
}

// appendPathToOwner appends the centres of the cells from one to the place that owns it.
func (w *window) appendPathToOwner(path []point, at int32) []point {
	for at >= 0 {
		path = append(path, w.centreOf(at))
		at = w.stepToOwner(at)
	}
	return path
}

// stepToOwner returns the widest of a cell's neighbours that are closer to its owner, or -1 if none is.
func (w *window) stepToOwner(at int32) int32 {
	values := w.clearance.values
	width := int32(w.clearance.Dx())
	steps := [...]struct{ x, y int32 }{
		{1, 0}, {-1, 0}, {0, width}, {0, -width},
		{1, width}, {-1, width}, {1, -width}, {-1, -width},
	}
	best := int32(-1)
	for _, step := range steps {
		next := at + step.x + step.y
		closer := w.owners[next] == w.owners[at] && w.distances[next] < w.distances[at]
		fits := int(min(values[at+step.x], values[at+step.y])) > w.radius
		if closer && fits && (best < 0 || values[next] > values[best]) {
			best = next
		}
	}
	return best
}

// joinAlong joins two places along a path, with a new place at each bend.
func (w *window) joinAlong(from int32, path []point, to int32) {
	longest := w.unitsIn(longestEdge)
	goal := w.places[to].point
	for {
		here := w.places[from].point
		clearance, fits := w.lineClearance(here, goal)
		if fits && here.distanceTo(goal) <= longest {
			w.setEdge(from, to, clearance)
			return
		}
		furthest := len(path) - 1
		for furthest >= 0 && (here.distanceTo(path[furthest]) > longest || !w.canDrive(here, path[furthest])) {
			furthest--
		}
		if furthest < 0 {
			return
		}
		bend := w.addPlace(path[furthest])
		clearance, _ = w.lineClearance(here, path[furthest])
		w.setEdge(from, bend, clearance)
		w.connectPlace(bend)
		from = bend
		path = path[furthest+1:]
	}
}
