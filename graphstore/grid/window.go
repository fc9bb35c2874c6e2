package grid

import (
	"cmp"
	"image"
	"slices"
)

// Distances in metres that bound what a change to the grid can affect.
const (
	changeReach = 1.0 // places are laid anew this far around a changed tile
	repairReach = 1.2 // and ways are mended this much further
	longestEdge = 3.5
)

// What a window knows of a cell.
const (
	changed  = 1 << iota // within changeReach, and this window's to revise
	nearby               // within repairReach of that
	covered              // a place stands for it
	examined             // a step's own
)

// window is the part of the floor that is being revised. Its memory serves the next one.
type window struct {
	*roadmap
	radius      int // centimetres; the robot fits where the clearance is more
	centimetres []uint8

	clearance raster
	walls     raster          // the same without specks and the legs of furniture
	trusted   image.Rectangle // far enough from the rasters' rim for them to be right
	around    image.Rectangle // holds the cells that are nearby
	flags     []uint8
	bins      [][]int32 // the places in each tile of the rasters

	owners, distances []uint16 // see flood
	cells, sorted     []int32  // scratch, of offsets
	found             []neighbour
}

// open moves the window to the changed rectangles within a section of the floor.
func (w *window) open(changes []image.Rectangle) {
	var box image.Rectangle
	for _, r := range changes {
		box = box.Union(r)
	}
	w.around, w.trusted = box.Inset(-w.cellsIn(repairReach)), box.Inset(-w.cellsIn(longestEdge))
	bounds := w.trusted.Inset(-w.cellsIn(mostClearance/100) - 1).Intersect(w.floor.bounds().Inset(-1))
	w.around, w.trusted = w.around.Intersect(bounds.Inset(1)), w.trusted.Intersect(bounds.Inset(1))
	w.clearance.mark(w.floor, bounds)
	w.flags = reuse(w.flags, len(w.clearance.values))
	w.walls = raster{bounds, append(w.walls.values[:0], w.clearance.values...)}
	w.sweepSpecks()
	w.clearance.measure(w.centimetres)
	w.walls.measure(w.centimetres)
	for _, r := range changes {
		w.paint(r, changed)
		w.paint(r.Inset(-w.cellsIn(repairReach)), nearby)
	}
	w.bins = reuse(w.bins, (bounds.Dx()/tileCells+1)*(bounds.Dy()/tileCells+1))
	for n, p := range w.places {
		if !p.gone && p.cell().In(w.trusted) {
			w.file(int32(n))
		}
	}
}

func (w *window) paint(r image.Rectangle, flag uint8) {
	r = r.Intersect(w.clearance.Rectangle)
	for y := r.Min.Y; y < r.Max.Y; y++ {
		row := w.flags[w.clearance.offset(image.Pt(r.Min.X, y)):][:r.Dx()]
		for x := range row {
			row[x] |= flag
		}
	}
}

func (w *window) has(p point, flag uint8) bool {
	return p.cell().In(w.clearance.Rectangle) && w.flags[w.clearance.offset(p.cell())]&flag != 0
}

func (w *window) centreOf(offset int32) point { return centre(w.clearance.cell(int(offset))) }

// gather lists in cells the offsets with a flag whose value in a raster is from least to most.
func (w *window) gather(r *raster, flag uint8, least, most int) []int32 {
	w.cells = w.cells[:0]
	for y := w.around.Min.Y; y < w.around.Max.Y; y++ {
		first := r.offset(image.Pt(w.around.Min.X, y))
		for x, value := range r.values[first:][:w.around.Dx()] {
			if least <= int(value) && int(value) <= most && w.flags[first+x]&flag != 0 {
				w.cells = append(w.cells, int32(first+x))
			}
		}
	}
	return w.cells
}

// unitsOf converts centimetres.
func (w *window) unitsOf(centimetres int) int { return w.unitsIn(float64(centimetres) / 100) }

// passage returns the clearance along a straight line, and whether the robot fits.
func (w *window) passage(a, b point) (clearance int, fits bool) {
	clearance = w.clearance.narrowest(a, b, w.radius)
	return clearance, clearance > w.radius
}

func (w *window) sees(a, b point) bool {
	_, fits := w.passage(a, b)
	return fits
}

func (w *window) binOf(c image.Point) *[]int32 {
	c = c.Sub(w.clearance.Min)
	return &w.bins[c.Y/tileCells*(w.clearance.Dx()/tileCells+1)+c.X/tileCells]
}

func (w *window) file(n int32) {
	bin := w.binOf(w.places[n].cell())
	*bin = append(*bin, n)
}

// put adds a place.
func (w *window) put(p point) int32 {
	n := w.add(p, w.clearance.at(p))
	w.file(n)
	return n
}

// inside lists the places of the trusted area, in order.
func (w *window) inside() (places []int32) {
	for _, bin := range w.bins {
		places = append(places, bin...)
	}
	slices.Sort(places)
	return slices.DeleteFunc(places, func(n int32) bool { return w.places[n].gone })
}

type neighbour struct {
	place    int32
	distance int
}

// near is within, the nearest first.
func (w *window) near(p point, reach int) []neighbour {
	found := w.within(p, reach)
	slices.SortFunc(found, func(a, b neighbour) int { return cmp.Or(a.distance-b.distance, int(a.place-b.place)) })
	return found
}

// within returns the places within reach of a point. The next call reuses the slice.
func (w *window) within(p point, reach int) []neighbour {
	w.found = w.found[:0]
	cells := reach/units + w.cellsIn(nudgeMetres) + 1
	box := image.Rectangle{p.cell(), p.cell()}.Inset(-cells).Intersect(w.clearance.Rectangle).Sub(w.clearance.Min)
	for y := box.Min.Y / tileCells; y*tileCells < box.Max.Y; y++ {
		for x := box.Min.X / tileCells; x*tileCells < box.Max.X; x++ {
			for _, n := range *w.binOf(w.clearance.Min.Add(image.Pt(x, y).Mul(tileCells))) {
				if v := p.minus(w.places[n].point); v.dot(v) <= int64(reach)*int64(reach) && !w.places[n].gone {
					w.found = append(w.found, neighbour{n, v.length()})
				}
			}
		}
	}
	return w.found
}

// seenNear returns a place within reach that a point sees, or -1.
func (w *window) seenNear(p point, reach int) int32 {
	for _, other := range w.near(p, reach) {
		if w.sees(p, w.places[other.place].point) {
			return other.place
		}
	}
	return -1
}

// bytes estimates the memory of the largest window, the roadmap so far, and the update for its new places.
func (w *window) bytes() int64 {
	const perCell, perPlace, perNew = 13, 260, 500 // a place with five edges
	halo := 2 * (w.cellsIn(longestEdge) + w.cellsIn(mostClearance/100) + 1)
	cells := min(sectionCells+halo, w.bounds().Dx()) * min(sectionCells+halo, w.bounds().Dy())
	return perCell*int64(cells) + 4*int64(len(w.bits)) + perPlace*int64(len(w.places)) + perNew*int64(len(w.places)-w.stored)
}
