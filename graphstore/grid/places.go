package grid

import (
	"image"
	"slices"
)

const (
	// spacing is the metres between places in the open.
	spacing = 1.25
	// nudgeMetres is how far a place moves to stay, when a wall has come closer.
	nudgeMetres = 0.08
)

// restate returns the clearance to keep. It never claims more room than there
// is, and ignores small gains, so that a wall that flickers writes little.
func restate(old uint8, now int) int {
	if now > int(old) && now <= int(old)+5+int(old)/8 {
		return int(old)
	}
	return now
}

// recheck measures the old places and edges again, and removes those that no longer fit.
func (w *window) recheck(keep func(*place) bool) {
	places := w.inside()
	for _, n := range places {
		p := &w.places[n]
		if w.clearance.at(p.point) <= w.radius && !w.nudge(p) || !keep(p) && w.stranded(n) {
			w.remove(n)
		} else {
			p.clearance = uint8(restate(p.clearance, w.clearance.at(p.point)))
		}
	}
	for _, n := range places {
		for _, l := range slices.Clone(w.places[n].links) {
			a, b := &w.places[n], &w.places[l.to]
			if trusted := b.cell().In(w.trusted); trusted && l.to < n || !trusted && !a.moved && !w.has(a.point, changed) {
				continue
			}
			if clearance, fits := w.passage(a.point, b.point); fits {
				w.link(n, l.to, restate(l.clearance, clearance))
			} else {
				w.unlink(n, l.to)
			}
		}
	}
}

// nudge moves a place to the widest cell close by, if the robot fits there.
func (w *window) nudge(p *place) bool {
	best, reach := p.point, w.unitsIn(nudgeMetres)
	for y := -reach; y <= reach+units; y += units {
		for x := -reach; x <= reach+units; x += units {
			if to := centre(point{p.x + x, p.y + y}.cell()); to.to(p.point) <= reach && w.clearance.at(to) > w.clearance.at(best) {
				best = to
			}
		}
	}
	if w.clearance.at(best) <= w.radius {
		return false
	}
	p.point, p.moved = best, true
	return true
}

// stranded reports whether a place stood at the edge of the unknown, which has
// since moved away, and is now needless beside a wider one.
func (w *window) stranded(n int32) bool {
	const recededCM = 5
	p := &w.places[n]
	return w.clearance.at(p.point) >= int(p.clearance)+recededCM && slices.ContainsFunc(w.near(p.point, w.unitsIn(spacing)), func(o neighbour) bool {
		return o.place != n && w.places[o.place].clearance >= p.clearance && w.sees(p.point, w.places[o.place].point)
	})
}

// thin removes old places that crowd the changed area and that no way needs.
// Clutter looks different in each grid, and its places would otherwise pile up.
func (w *window) thin(keep func(*place) bool) {
	const crowded = 2.0 // places a square metre
	for _, n := range slices.Backward(w.inside()) {
		p := &w.places[n]
		if int(n) >= w.stored || !w.has(p.point, changed) || keep(p) || w.density(p.point) < crowded {
			continue
		}
		links := slices.Clone(p.links)
		if w.remove(n); w.served(int32(w.clearance.offset(p.cell()))) && w.bypassed(links, w.gainNeeded(p.point)/2) {
			continue
		}
		p.gone = false
		for _, l := range links {
			w.link(n, l.to, int(l.clearance))
		}
	}
}

// bypassed reports whether the nearest neighbours of a place that is gone have ways nearly as short without it.
func (w *window) bypassed(links []link, loss int) bool {
	const most = 8
	links = slices.SortedStableFunc(slices.Values(links), func(a, b link) int { return int(a.length) - int(b.length) })
	links = links[:min(len(links), most)]
	for k, a := range links {
		w.explore(a.to)
		for _, b := range links[k+1:] {
			if !w.reaches(b.to, int(a.length)+int(b.length)+loss) && !w.sees(w.places[a.to].point, w.places[b.to].point) {
				return false
			}
		}
	}
	return true
}

// cover lays places, widest first, until one stands for every cell where the robot fits.
func (w *window) cover() {
	for _, n := range w.inside() {
		w.claim(w.places[n].point)
	}
	var starts [mostClearance + 2]int
	cells, values := w.gather(&w.clearance, changed, w.radius+1, mostClearance), w.clearance.values
	for _, offset := range cells {
		starts[mostClearance+1-values[offset]]++
	}
	for n := 1; n < len(starts); n++ {
		starts[n] += starts[n-1]
	}
	w.sorted = reuse(w.sorted, len(cells))
	for _, offset := range cells {
		rank := mostClearance - values[offset]
		w.sorted[starts[rank]] = offset
		starts[rank]++
	}
	for _, offset := range w.sorted {
		if w.flags[offset]&covered == 0 && !w.served(offset) {
			w.put(w.centreOf(offset))
			w.claim(w.centreOf(offset))
		}
	}
}

// served reports whether a cell close to a wall, which no place has claimed,
// would be matched to one that it could drive to all the same.
func (w *window) served(offset int32) bool {
	const closeCM, furthestCM = 42, 30
	own, p := int(w.clearance.values[offset]), w.centreOf(offset)
	if own > max(closeCM, w.radius+10) {
		return false
	}
	best, least := point{}, w.unitsOf(own+furthestCM)
	for _, other := range w.within(p, w.unitsOf(own+furthestCM+mostClearance)) {
		if gap := other.distance - w.unitsOf(int(w.places[other.place].clearance)); gap < least {
			best, least = w.places[other.place].point, gap
		}
	}
	return best != point{} && p.to(best) <= w.unitsIn(1.4*spacing) && w.clearance.narrowest(p, best, w.radius*2/3) > w.radius*2/3
}

// claim marks the cells that a place stands for: those close by whose free disc
// overlaps its own. Any place behind a wall is then further from such a cell,
// less its clearance, so the graph alone matches a position to the right side.
func (w *window) claim(p point) {
	const overlapCM = 4
	own, reach, home := w.clearance.at(p), w.cellsIn(spacing), p.cell()
	box := image.Rectangle{home, home.Add(image.Pt(1, 1))}.Inset(-reach).Intersect(w.around)
	for y := box.Min.Y; y < box.Max.Y; y++ {
		first := w.clearance.offset(image.Pt(box.Min.X, y))
		for k, value := range w.clearance.values[first:][:box.Dx()] {
			dx, dy := box.Min.X+k-home.X, y-home.Y
			squared := dx*dx + dy*dy
			if w.flags[first+k]&covered != 0 || int(value) <= w.radius || squared > reach*reach {
				continue
			}
			apart := int(w.centimetres[min(squared, len(w.centimetres)-1)])
			if apart <= own || apart+overlapCM <= own+int(value) && w.clearance.at(p.along(point{dx * units, dy * units}, own, apart)) > w.radius/2 {
				w.flags[first+k] |= covered
			}
		}
	}
}

// dropCrannies removes the new places that lead nowhere and that the robot barely fits.
func (m *roadmap) dropCrannies(radius int) {
	const marginCM = 10
	for n, p := range m.places {
		if len(p.links) == 0 && int(p.clearance) <= radius+marginCM {
			m.remove(int32(n))
		}
	}
}
