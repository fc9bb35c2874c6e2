package grid

import "image"

// spacing is the metres between places in the open.
const spacing = 1.25

// cover adds places, the widest first, until one stands for every changed cell where the robot fits.
// It fails if they would take too much memory.
func (w *window) cover() error {
	for _, n := range w.localPlaces() {
		w.markCovered(w.places[n].point)
	}
	cells := w.selectCells(&w.clearance, inChange, w.radius+1, maxClearance)
	for _, offset := range w.widestFirst(cells) {
		if w.flags[offset]&covered != 0 || w.matchesReachablePlace(offset) {
			continue
		}
		if err := w.checkMemory(); err != nil {
			return err
		}
		p := w.centreOf(offset)
		w.addPlace(p)
		w.markCovered(p)
	}
	return nil
}

// widestFirst returns offsets by falling clearance. It is a stable counting sort. The next call reuses the slice.
func (w *window) widestFirst(offsets []int32) []int32 {
	values := w.clearance.values
	var starts [maxClearance + 2]int
	for _, offset := range offsets {
		starts[maxClearance+1-values[offset]]++
	}
	for n := 1; n < len(starts); n++ {
		starts[n] += starts[n-1]
	}
	w.sorted = reuse(w.sorted, len(offsets))
	for _, offset := range offsets {
		rank := maxClearance - values[offset]
		w.sorted[starts[rank]] = offset
		starts[rank]++
	}
	return w.sorted
}

// matchesReachablePlace reports whether a cell close to a wall can do without a place of its own.
// That is so if a query would match it to a place that the robot can all but drive straight to.
func (w *window) matchesReachablePlace(offset int32) bool {
	const (
		closeToWallCM = 42
		maxGapCM      = 30 // between the free discs of the cell and the place
	)
	clearance := int(w.clearance.values[offset])
	if clearance > max(closeToWallCM, w.radius+10) {
		return false
	}
	// A query takes the place whose free disc is nearest.
	p := w.centreOf(offset)
	var match *place
	least := w.unitsInCM(clearance + maxGapCM)
	for _, near := range w.within(p, w.unitsInCM(clearance+maxGapCM+maxClearance)) {
		other := &w.places[near.place]
		if toDisc := near.distance - w.unitsInCM(int(other.clearance)); toDisc < least {
			match, least = other, toDisc
		}
	}
	if match == nil || p.distanceTo(match.point) > w.unitsIn(1.4*spacing) {
		return false
	}
	needed := w.radius * 2 / 3
	return w.clearance.minAlong(p, match.point, needed) > needed
}

// markCovered marks the cells that a place stands for: those close by whose free disc overlaps
// its own. A free disc has the clearance for its radius. The disc of any place behind a wall is
// then further from such a cell, so the graph alone matches a position to the right side.
func (w *window) markCovered(p point) {
	const minOverlapCM = 4
	clearance := w.clearance.at(p)
	reach := w.cellsIn(spacing)
	home := p.cell()
	box := squareAround(home, reach).Intersect(w.repairArea)
	for y := box.Min.Y; y < box.Max.Y; y++ {
		first := w.clearance.offset(image.Pt(box.Min.X, y))
		for k, value := range w.clearance.values[first:][:box.Dx()] {
			dx, dy := box.Min.X+k-home.X, y-home.Y
			squared := dx*dx + dy*dy
			if w.flags[first+k]&covered != 0 || int(value) <= w.radius || squared > reach*reach {
				continue
			}
			apartCM := int(w.clearanceTable[min(squared, len(w.clearanceTable)-1)])
			if apartCM > clearance {
				// The cell is outside the place's disc. The discs must overlap, and not in a mere crack.
				if clearance+int(value)-apartCM < minOverlapCM {
					continue
				}
				rim := p.along(point{dx * unitsPerCell, dy * unitsPerCell}, clearance, apartCM)
				if w.clearance.at(rim) <= w.radius/2 {
					continue
				}
			}
			w.flags[first+k] |= covered
		}
	}
}

// removeIsolated removes the places that have no edge and that the robot barely fits.
func (m *roadmap) removeIsolated(radius int) {
	const marginCM = 10
	for n, p := range m.places {
		if len(p.arcs) == 0 && !p.endsLeg && int(p.clearance) <= radius+marginCM {
			m.removePlace(int32(n))
		}
	}
}
