package grid

import (
	"image"
	"slices"
)

const (
	// cornerGain is the metres that a corner's place must save between two of its neighbours.
	cornerGain = 0.03
	// cornerSpacing is the least metres from a corner's place to any other.
	cornerSpacing = 0.22
)

// corner is a point just clear of an obstacle that falls away on both sides.
type corner struct {
	point
	outward   point
	sharpness int
}

// roundCorners adds places where short ways bend: close to the corners of obstacles.
func (w *window) roundCorners() {
	// At √2 times the radius, one place takes the robot round a right angle. Closer in, it takes several.
	for _, clearance := range [...]int{max(w.radius*7/5, w.radius+9), w.radius + 3} {
		for _, c := range w.corners(clearance) {
			if w.has(c.point, examined) {
				continue
			}
			home := c.cell()
			w.paint(image.Rectangle{home, home.Add(image.Pt(1, 1))}.Inset(-w.cellsIn(cornerSpacing*0.5)), examined)
			if w.seenNear(c.point, w.unitsIn(cornerSpacing)) < 0 && w.shortens(c, w.gainNeeded(c.point)) {
				w.join(w.put(c.point), -1, w.unitsIn(longestEdge))
			}
		}
	}
}

// corners returns the candidates that have about a clearance, the sharpest first.
func (w *window) corners(least int) (corners []corner) {
	const leastSharpnessCM = 5
	probe := w.unitsOf(max(35, least*5/4))
	for _, offset := range w.gather(&w.clearance, nearby, least, least+int(w.side*100)) {
		p, at := w.centreOf(offset), w.clearance.at
		outward := point{
			at(point{p.x + 2*units, p.y}) - at(point{p.x - 2*units, p.y}),
			at(point{p.x, p.y + 2*units}) - at(point{p.x, p.y - 2*units}),
		}
		if length := outward.length(); length > 0 {
			sharpness := min(at(p.along(outward.turned(), probe, length)), at(p.along(outward.turned(), -probe, length))) - at(p)
			if sharpness >= leastSharpnessCM {
				corners = append(corners, corner{p, outward, sharpness})
			}
		}
	}
	slices.SortStableFunc(corners, func(a, b corner) int { return b.sharpness - a.sharpness })
	return corners
}

// density returns the places around a point for each square metre where the robot fits.
func (w *window) density(p point) float64 {
	const samples = 5
	reach, fitting := w.unitsIn(spacing), 1
	for y := -samples; y <= samples; y++ {
		for x := -samples; x <= samples; x++ {
			if x*x+y*y <= samples*samples && w.clearance.at(p.along(point{x, y}, reach, samples)) > w.radius {
				fitting++
			}
		}
	}
	return float64(len(w.within(p, reach))) / (float64(fitting) * (spacing * spacing / samples / samples))
}

// gainNeeded returns what a corner must save. It rises with the density, so that clutter does not multiply places.
func (w *window) gainNeeded(p point) int {
	const usualDensity, metresPerSquare = 1.0, 0.4
	excess := max(0, w.density(p)-usualDensity)
	return w.unitsIn(cornerGain + float64(metresPerSquare*excess*excess))
}

// shortens reports whether a corner gives a shorter way between places on its two sides.
func (w *window) shortens(c corner, gain int) bool {
	const perSide, reachMetres = 4, 3.0
	var sides [2][]neighbour
	for _, other := range w.near(c.point, w.unitsIn(reachMetres)) {
		toward := w.places[other.place].minus(c.point)
		side := &sides[min(1, max(0, c.outward.cross(toward)))]
		// A way bends round the corner only between places that lie behind it, or nearly.
		behind := 2*c.outward.dot(toward) < int64(c.outward.length()*other.distance)
		if behind && len(*side) < perSide && w.sees(c.point, w.places[other.place].point) {
			*side = append(*side, other)
		}
	}
	for _, a := range sides[0] {
		w.explore(a.place)
		for _, b := range sides[1] {
			if !w.reaches(b.place, a.distance+b.distance+gain) {
				return true
			}
		}
	}
	return false
}
