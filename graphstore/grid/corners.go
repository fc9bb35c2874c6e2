package grid

import "slices"

const (
	// cornerGain is the metres that a corner's place must save between two of its neighbours.
	cornerGain = 0.03
	// cornerSpacing is the least metres from a corner's place to any other.
	cornerSpacing = 0.22
)

// corner is a point just clear of an obstacle that falls away on both sides.
type corner struct {
	point
	outward   point // the gradient of the clearance, which points away from the obstacle
	sharpness int   // centimetres by which the clearance is greater a little way to each side
}

// addCorners adds places where shortest paths bend: close to the corners of obstacles.
func (w *window) addCorners() {
	// At √2 times the radius, one place takes the robot round a right angle. Closer in, it takes several.
	wide := max(w.radius*7/5, w.radius+9)
	tight := w.radius + 3
	for _, clearance := range [...]int{wide, tight} {
		for _, c := range w.corners(clearance) {
			if w.hasFlag(c.point, cornerTried) {
				continue
			}
			w.setFlag(squareAround(c.cell(), w.cellsIn(cornerSpacing/2)), cornerTried)
			if !w.hasPlaceInSight(c.point, w.unitsIn(cornerSpacing)) && w.shortensPath(c, w.gainNeeded(c.point)) {
				n := w.addPlace(c.point)
				w.connectPlace(n)
			}
		}
	}
}

// corners returns the corners that have a clearance, or up to a cell more, the sharpest first.
func (w *window) corners(clearance int) []corner {
	const (
		minSharpnessCM = 5
		gradientStep   = 2 * unitsPerCell
	)
	sideStep := w.unitsInCM(max(35, clearance*5/4))
	d := &w.clearance
	var corners []corner
	for _, offset := range w.selectCells(d, inRepair, clearance, clearance+int(w.cellSize*100)) {
		p := w.centreOf(offset)
		outward := point{
			d.at(point{p.x + gradientStep, p.y}) - d.at(point{p.x - gradientStep, p.y}),
			d.at(point{p.x, p.y + gradientStep}) - d.at(point{p.x, p.y - gradientStep}),
		}
		length := outward.length()
		if length == 0 {
			continue
		}
		left := d.at(p.along(outward.perpendicular(), sideStep, length))
		right := d.at(p.along(outward.perpendicular(), -sideStep, length))
		if sharpness := min(left, right) - d.at(p); sharpness >= minSharpnessCM {
			corners = append(corners, corner{p, outward, sharpness})
		}
	}
	slices.SortStableFunc(corners, func(a, b corner) int { return b.sharpness - a.sharpness })
	return corners
}

// density returns the places around a point for each square metre where the robot fits.
func (w *window) density(p point) float64 {
	const (
		samples    = 5 // from the middle to the rim
		sampleArea = spacing * spacing / samples / samples
	)
	reach := w.unitsIn(spacing)
	fitting := 1
	for y := -samples; y <= samples; y++ {
		for x := -samples; x <= samples; x++ {
			if x*x+y*y <= samples*samples && w.clearance.at(p.along(point{x, y}, reach, samples)) > w.radius {
				fitting++
			}
		}
	}
	return float64(len(w.within(p, reach))) / (float64(fitting) * sampleArea)
}

// gainNeeded returns the units that a corner's place must save. They rise with
// the density, so that clutter does not multiply places.
func (w *window) gainNeeded(p point) int {
	const (
		usualDensity = 1.0 // places a square metre
		penalty      = 0.4 // metres, times the square of the density above that
	)
	excess := max(0, w.density(p)-usualDensity)
	return w.unitsIn(cornerGain + float64(penalty*excess*excess))
}

// shortensPath reports whether a corner saves more than gain units between places on its two sides.
func (w *window) shortensPath(c corner, gain int) bool {
	const (
		placesPerSide = 4
		reachMetres   = 3.0
	)
	var left, right []neighbour
	for _, other := range w.nearest(c.point, w.unitsIn(reachMetres)) {
		toward := w.places[other.place].minus(c.point)
		side := &right
		if c.outward.cross(toward) > 0 {
			side = &left
		}
		// A path bends round the corner only between places that lie over 60 degrees from its outward direction.
		behind := 2*c.outward.dot(toward) < int64(c.outward.length()*other.distance)
		if behind && len(*side) < placesPerSide && w.canDrive(c.point, w.places[other.place].point) {
			*side = append(*side, other)
		}
	}
	for _, a := range right {
		w.startSearch(a.place)
		for _, b := range left {
			if !w.reaches(b.place, a.distance+b.distance+gain) {
				return true
			}
		}
	}
	return false
}
