package grid

import "slices"

// nudgeMetres is how far a place may move in order to stay, when a wall has come closer.
const nudgeMetres = 0.08

// steadyClearance returns the clearance to store. It never claims more room than
// there is, and ignores small gains, so that a wall that flickers writes little.
func steadyClearance(old uint8, measured int) int {
	gain := measured - int(old)
	if gain > 0 && gain <= 5+int(old)/8 {
		return int(old)
	}
	return measured
}

// recheckPlaces measures the old places again, and removes those that no longer fit or are no longer needed.
func (w *window) recheckPlaces(keep func(*place) bool) {
	for _, n := range w.localPlaces() {
		p := &w.places[n]
		if w.clearance.at(p.point) <= w.radius {
			if p.endsLeg {
				continue // It would take the leg with it, though there may be room beside it.
			}
			w.nudge(p)
		}
		clearance := w.clearance.at(p.point)
		if clearance <= w.radius || !keep(p) && w.isBehindFrontier(n) {
			w.removePlace(n)
			continue
		}
		p.clearance = uint8(steadyClearance(p.clearance, clearance))
	}
}

// recheckEdges measures the old edges again, and removes those that the robot no longer fits along.
func (w *window) recheckEdges() {
	for _, n := range w.localPlaces() {
		from := &w.places[n]
		for _, a := range slices.Clone(from.arcs) {
			to := &w.places[a.to]
			isLocal := to.cell().In(w.exactArea)
			if isLocal && a.to < n {
				continue // it was measured from its other end
			}
			if !isLocal && !from.moved && !w.hasFlag(from.point, inChange) {
				continue // it leaves the window, and the change cannot have touched it
			}
			if clearance, fits := w.lineClearance(from.point, to.point); fits {
				w.setEdge(n, a.to, steadyClearance(a.clearance, clearance))
			} else {
				w.removeEdge(n, a.to)
			}
		}
	}
}

// nudge moves a place to the widest cell close by, if the robot fits there.
func (w *window) nudge(p *place) {
	best := p.point
	reach := w.unitsIn(nudgeMetres)
	for y := -reach; y <= reach+unitsPerCell; y += unitsPerCell {
		for x := -reach; x <= reach+unitsPerCell; x += unitsPerCell {
			candidate := centre(point{p.x + x, p.y + y}.cell())
			if candidate.distanceTo(p.point) <= reach && w.clearance.at(candidate) > w.clearance.at(best) {
				best = candidate
			}
		}
	}
	if w.clearance.at(best) > w.radius {
		p.point = best
		p.moved = true
	}
}

// isBehindFrontier reports whether a place stood at the edge of the unknown,
// which has since moved away, and is now needless beside a wider place.
func (w *window) isBehindFrontier(n int32) bool {
	const minGainCM = 5
	p := &w.places[n]
	if w.clearance.at(p.point) < int(p.clearance)+minGainCM {
		return false
	}
	for _, near := range w.nearest(p.point, w.unitsIn(spacing)) {
		other := &w.places[near.place]
		if near.place != n && other.clearance >= p.clearance && w.canDrive(p.point, other.point) {
			return true
		}
	}
	return false
}

// thin removes old places that crowd the changed area and that no path needs.
// Clutter looks different in each grid, and its places would otherwise pile up.
func (w *window) thin(keep func(*place) bool) {
	const crowded = 2.0 // places a square metre
	for _, n := range slices.Backward(w.localPlaces()) {
		p := &w.places[n]
		removable := int(n) < w.oldPlaces && w.hasFlag(p.point, inChange) && !keep(p)
		if !removable || w.density(p.point) < crowded {
			continue
		}
		// Take the place out, and put it back if it is missed.
		arcs := slices.Clone(p.arcs)
		w.removePlace(n)
		offset := int32(w.clearance.offset(p.cell()))
		if w.matchesReachablePlace(offset) && w.canBypass(arcs, w.gainNeeded(p.point)/2) {
			continue
		}
		p.removed = false
		for _, a := range arcs {
			w.setEdge(n, a.to, int(a.clearance))
		}
	}
}

// canBypass takes the arcs of a removed place. It reports whether the nearest of
// its neighbours still reach each other, by paths that are at most maxDetour units longer.
func (w *window) canBypass(arcs []arc, maxDetour int) bool {
	const maxNeighbours = 8
	arcs = slices.SortedStableFunc(slices.Values(arcs), func(a, b arc) int { return int(a.length) - int(b.length) })
	arcs = arcs[:min(len(arcs), maxNeighbours)]
	for k, a := range arcs {
		w.startSearch(a.to)
		for _, b := range arcs[k+1:] {
			limit := int(a.length) + int(b.length) + maxDetour
			if !w.reaches(b.to, limit) && !w.canDrive(w.places[a.to].point, w.places[b.to].point) {
				return false
			}
		}
	}
	return true
}
