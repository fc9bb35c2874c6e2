package grid

import "slices"

const (
	// edgeStretch is how many per cent longer than a straight line the path between
	// two places may be before they get an edge.
	edgeStretch = 3

	// Lengths of edges in metres: to the next place, and to the one diagonally beyond it.
	shortEdge  = 1.2 * spacing
	mediumEdge = 1.9 * spacing
)

// connect is the greedy spanner of Althöfer et al. over the lines of sight. It
// goes in rounds of rising length, and within a round place by place.
func (w *window) connect() {
	places := slices.DeleteFunc(w.localPlaces(), func(n int32) bool { return !w.hasFlag(w.places[n].point, inRepair) })
	shortest := -1
	for _, metres := range [...]float64{shortEdge, mediumEdge, longestEdge} {
		longest := w.unitsIn(metres)
		for _, n := range places {
			w.addEdges(n, shortest, longest)
		}
		shortest = longest
	}
}

// connectPlace gives a new place all the edges that it needs.
func (w *window) connectPlace(n int32) { w.addEdges(n, -1, w.unitsIn(longestEdge)) }

// addEdges gives a place the edges that it needs, of those longer than shortest and up to longest units.
func (w *window) addEdges(n int32, shortest, longest int) {
	w.startSearch(n)
	from := w.places[n].point
	for _, other := range w.nearest(from, longest) {
		if other.distance <= shortest || other.place == n || w.findArc(n, other.place) != nil {
			continue
		}
		clearance, fits := w.lineClearance(from, w.places[other.place].point)
		if !fits {
			continue
		}
		hasShortPath := w.reaches(other.place, other.distance*(100+edgeStretch)/100)
		if hasShortPath && !w.isWiderThanPath(n, other, clearance) {
			continue
		}
		w.setEdge(n, other.place, clearance)
		w.search.Offer(other.place, uint32(other.distance), n)
	}
}

// isWiderThanPath reports whether a short line has more clearance than the path
// that the search found between its ends. A wider robot may then need it.
func (w *window) isWiderThanPath(from int32, other neighbour, clearance int) bool {
	const (
		marginCM = 5
		ampleCM  = 80 // more clearance than this is not worth an edge
	)
	if other.distance > w.unitsIn(mediumEdge) {
		return false
	}
	for at := other.place; at != from; at = w.search.Previous(at) {
		step := w.findArc(at, w.search.Previous(at))
		if int(step.clearance)+marginCM < min(clearance, ampleCM) {
			return true
		}
	}
	return false
}
