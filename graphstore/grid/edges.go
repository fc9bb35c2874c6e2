package grid

import "slices"

// edgeStretch is how many per cent longer than a straight line the way between
// two places may be before they get an edge.
const edgeStretch = 3

// connect is the greedy spanner of Althöfer et al. over the lines of sight. It
// goes in rounds of rising length, and within a round place by place.
func (w *window) connect() {
	places := slices.DeleteFunc(w.inside(), func(n int32) bool { return !w.has(w.places[n].point, nearby) })
	shortest := -1
	for _, metres := range [...]float64{1.2 * spacing, 1.9 * spacing, longestEdge} {
		for _, n := range places {
			w.join(n, shortest, w.unitsIn(metres))
		}
		shortest = w.unitsIn(metres)
	}
}

// join gives a place the edges that it needs, of those over one length and up to another.
func (w *window) join(n int32, shortest, longest int) {
	w.explore(n)
	from := w.places[n].point
	for _, other := range w.near(from, longest) {
		if other.distance <= shortest || other.place == n || w.find(n, other.place) != nil {
			continue
		}
		clearance, fits := w.passage(from, w.places[other.place].point)
		if !fits || w.reaches(other.place, other.distance*(100+edgeStretch)/100) && !w.widens(n, other, clearance) {
			continue
		}
		w.link(n, other.place, clearance)
		w.ways.Offer(other.place, uint32(other.distance), n)
	}
}

// widens reports whether a short line has more room than the way that the search
// found, so that a wider robot would miss it.
func (w *window) widens(from int32, other neighbour, clearance int) bool {
	const marginCM, ampleCM = 5, 80
	if other.distance > w.unitsIn(1.9*spacing) {
		return false
	}
	for at := other.place; at != from; at = w.ways.Previous(at) {
		if int(w.find(at, w.ways.Previous(at)).clearance)+marginCM < min(clearance, ampleCM) {
			return true
		}
	}
	return false
}
