package grid

import (
	"cmp"
	"image"
	"slices"
)

// Distances in metres that bound what a change to the grid can affect.
const (
	changeReach = 1.0 // places are laid anew this far around a changed tile
	repairReach = 1.2 // edges, bends and corners are added this much further
	longestEdge = 3.5
)

// The flags of a window's cell.
const (
	inChange    = 1 << iota // within changeReach of a changed tile, and in this window's section
	inRepair                // within repairReach of such a cell
	covered                 // a place stands for it; see markCovered
	cornerTried             // a corner close by has been considered
)

// window is the part of the free space that is being revised, with its
// clearances. Its memory is used again when it moves to the next section.
type window struct {
	*roadmap
	radius         int // centimetres; the robot fits where the clearance is more
	clearanceTable []uint8
	maxBytes       int64 // as in Builder

	clearance     distanceMap
	wallClearance distanceMap     // the same without small obstacles, such as the legs of furniture
	exactArea     image.Rectangle // far enough from the rim of the distance maps for them to be right
	repairArea    image.Rectangle // the bounding box of the cells that are inRepair
	flags         []uint8         // by offset
	bins          [][]int32       // a spatial index: the places of exactArea, in squares of a tile's size

	owners, distances []uint16    // by offset; see growVoronoi
	offsets, sorted   []int32     // scratch
	found             []neighbour // scratch
}

// moveTo moves the window to the changed rectangles of one section.
func (w *window) moveTo(changes []image.Rectangle) {
	var box image.Rectangle
	for _, r := range changes {
		box = box.Union(r)
	}
	exactArea := box.Inset(-w.cellsIn(longestEdge))
	bounds := exactArea.Inset(-w.cellsIn(maxClearance/100) - 1).Intersect(w.bounds().Inset(-1))
	w.exactArea = exactArea.Intersect(bounds.Inset(1))
	w.repairArea = box.Inset(-w.cellsIn(repairReach)).Intersect(bounds.Inset(1))

	w.clearance.load(w.freeSpace, bounds)
	w.flags = reuse(w.flags, len(w.clearance.values))
	w.wallClearance = distanceMap{bounds, append(w.wallClearance.values[:0], w.clearance.values...)}
	w.eraseSmallObstacles()
	w.clearance.transform(w.clearanceTable)
	w.wallClearance.transform(w.clearanceTable)

	for _, r := range changes {
		w.setFlag(r, inChange)
		w.setFlag(r.Inset(-w.cellsIn(repairReach)), inRepair)
	}
	w.bins = reuse(w.bins, (bounds.Dx()/tileCells+1)*(bounds.Dy()/tileCells+1))
	for n, p := range w.places {
		if !p.removed && p.cell().In(w.exactArea) {
			w.addToBin(int32(n))
		}
	}
}

func (w *window) setFlag(r image.Rectangle, flag uint8) {
	r = r.Intersect(w.clearance.Rectangle)
	for y := r.Min.Y; y < r.Max.Y; y++ {
		row := w.flags[w.clearance.offset(image.Pt(r.Min.X, y)):][:r.Dx()]
		for x := range row {
			row[x] |= flag
		}
	}
}

func (w *window) hasFlag(p point, flag uint8) bool {
	return p.cell().In(w.clearance.Rectangle) && w.flags[w.clearance.offset(p.cell())]&flag != 0
}

func (w *window) centreOf(offset int32) point { return centre(w.clearance.cell(int(offset))) }

// selectCells returns the offsets of the cells that have a flag, and a clearance
// from least to most in d. The next call reuses the slice.
func (w *window) selectCells(d *distanceMap, flag uint8, least, most int) []int32 {
	w.offsets = w.offsets[:0]
	for y := w.repairArea.Min.Y; y < w.repairArea.Max.Y; y++ {
		first := d.offset(image.Pt(w.repairArea.Min.X, y))
		for x, value := range d.values[first:][:w.repairArea.Dx()] {
			if least <= int(value) && int(value) <= most && w.flags[first+x]&flag != 0 {
				w.offsets = append(w.offsets, int32(first+x))
			}
		}
	}
	return w.offsets
}

// lineClearance reports whether the robot fits along a straight line, and if so the line's clearance.
func (w *window) lineClearance(a, b point) (clearance int, fits bool) {
	clearance = w.clearance.minAlong(a, b, w.radius)
	return clearance, clearance > w.radius
}

// canDrive reports whether the robot fits along a straight line.
func (w *window) canDrive(a, b point) bool {
	_, fits := w.lineClearance(a, b)
	return fits
}

func (w *window) binOf(c image.Point) *[]int32 {
	c = c.Sub(w.clearance.Min)
	columns := w.clearance.Dx()/tileCells + 1
	return &w.bins[c.Y/tileCells*columns+c.X/tileCells]
}

func (w *window) addToBin(n int32) {
	bin := w.binOf(w.places[n].cell())
	*bin = append(*bin, n)
}

// addPlace adds a place without edges, and returns its number.
func (w *window) addPlace(p point) int32 {
	n := w.newPlace(p, w.clearance.at(p))
	w.addToBin(n)
	return n
}

// localPlaces returns the places of the exact area, in the order of their numbers.
func (w *window) localPlaces() []int32 {
	places := slices.Concat(w.bins...)
	slices.Sort(places)
	return slices.DeleteFunc(places, func(n int32) bool { return w.places[n].removed })
}

// neighbour is a place that was found near a point.
type neighbour struct {
	place    int32
	distance int // units
}

// nearest is like within, but returns the nearest place first.
func (w *window) nearest(p point, reach int) []neighbour {
	found := w.within(p, reach)
	slices.SortFunc(found, func(a, b neighbour) int { return cmp.Or(a.distance-b.distance, int(a.place-b.place)) })
	return found
}

// within returns the places within reach units of a point. The next call reuses the slice.
func (w *window) within(p point, reach int) []neighbour {
	w.found = w.found[:0]
	cells := reach/unitsPerCell + w.cellsIn(nudgeMetres) + 1 // a place that was nudged stays in its old bin
	box := image.Rectangle{Min: p.cell(), Max: p.cell()}.Inset(-cells)
	box = box.Intersect(w.clearance.Rectangle).Sub(w.clearance.Min)
	for y := box.Min.Y / tileCells; y*tileCells < box.Max.Y; y++ {
		for x := box.Min.X / tileCells; x*tileCells < box.Max.X; x++ {
			bin := w.binOf(w.clearance.Min.Add(image.Pt(x, y).Mul(tileCells)))
			for _, n := range *bin {
				apart := p.minus(w.places[n].point)
				if apart.dot(apart) <= int64(reach)*int64(reach) && !w.places[n].removed {
					w.found = append(w.found, neighbour{n, apart.length()})
				}
			}
		}
	}
	return w.found
}

// hasPlaceInSight reports whether the robot can drive straight from a point to a place within reach units.
func (w *window) hasPlaceInSight(p point, reach int) bool {
	for _, other := range w.nearest(p, reach) {
		if w.canDrive(p, w.places[other.place].point) {
			return true
		}
	}
	return false
}

// checkMemory returns an error if the largest window and the roadmap so far are over the limit.
func (w *window) checkMemory() error {
	const bytesPerCell = 13
	side := sectionCells + 2*(w.cellsIn(longestEdge)+w.cellsIn(maxClearance/100)+1)
	cells := min(side, w.bounds().Dx()) * min(side, w.bounds().Dy())
	need := bytesPerCell*int64(cells) + revisionBytes(w.freeSpace, w.oldPlaces, len(w.places)-w.oldPlaces)
	return checkMemory(need, w.maxBytes)
}

// revisionBytes estimates the memory of a roadmap, the bitmaps under it, and the update for its new places.
func revisionBytes(f *freeSpace, oldPlaces, newPlaces int) int64 {
	const (
		bitmaps     = 4
		perPlace    = 260 // with five edges
		perNewPlace = perPlace + 500
	)
	return bitmaps*f.free.bitmapBytes() + perPlace*int64(oldPlaces) + perNewPlace*int64(newPlaces)
}
