package draw

import "math"

// region numbers what a cell of a raster belongs to. 0 is nothing.
type region int32

// raster is a grid over one panel. Its outermost cells stay empty.
type raster struct {
	panel         panel
	corner        point
	cell          float64 // pixels
	width, height int
	regions       []region
	claims        []float32 // of two regions, the one with the lesser claim gets a cell
}

func newRaster(p panel, cell float64) *raster {
	r := &raster{panel: p, corner: point{p.corner.x - cell, p.corner.y - cell}, cell: cell}
	r.width, r.height = int(p.width/cell)+3, int(p.height/cell)+3
	r.regions = make([]region, r.width*r.height)
	r.claims = make([]float32, r.width*r.height)
	return r
}

func (r *raster) centre(offset int) point {
	column, row := float64(offset%r.width), float64(offset/r.width)
	return point{r.corner.x + (column+0.5)*r.cell, r.corner.y + (row+0.5)*r.cell}
}

// encloses reports whether a region holds the four corners of a box.
func (r *raster) encloses(inside region, b box) bool {
	for _, at := range [...]point{{b.left, b.top}, {b.right, b.top}, {b.left, b.bottom}, {b.right, b.bottom}} {
		x, y := int((at.x-r.corner.x)/r.cell), int((at.y-r.corner.y)/r.cell)
		if x < 0 || x >= r.width || y < 0 || y >= r.height || r.regions[y*r.width+x] != inside {
			return false
		}
	}
	return true
}

// disc claims the cells within radius pixels, by their distance plus a handicap.
func (r *raster) disc(at point, radius float64, to region, handicap float32) {
	cx := (at.x-r.corner.x)/r.cell - 0.5
	cy := (at.y-r.corner.y)/r.cell - 0.5
	radius = max(radius/r.cell, 0.75) // so that it holds at least one cell
	left := max(1, int(math.Ceil(cx-radius)))
	right := min(r.width-2, int(cx+radius))
	top := max(1, int(math.Ceil(cy-radius)))
	bottom := min(r.height-2, int(cy+radius))
	for y := top; y <= bottom; y++ {
		for x := left; x <= right; x++ {
			dx, dy := float64(x)-cx, float64(y)-cy
			squared := dx*dx + dy*dy
			claim := float32(squared) + handicap
			offset := y*r.width + x
			if squared <= radius*radius && (r.regions[offset] == 0 || claim < r.claims[offset]) {
				r.regions[offset] = to
				r.claims[offset] = claim
			}
		}
	}
}

// stroke claims the cells along a line, but for its start.
func (r *raster) stroke(a, b point, radius float64, to region, handicap float32) {
	steps := math.Ceil(math.Hypot(b.x-a.x, b.y-a.y) / max(radius/2, r.cell))
	for n := 1.0; n <= steps; n++ {
		r.disc(between(a, b, n, steps), radius, to, handicap)
	}
}

// outlines calls found with each closed border of each region.
func (r *raster) outlines(found func(region, []point)) {
	traced := make([]bool, len(r.regions)) // the upper side of a cell
	var border []point
	for offset, inside := range r.regions {
		if inside != 0 && r.regions[offset-r.width] != inside && !traced[offset] {
			border = r.trace(offset, traced, border[:0])
			corners := simplify(append(border, border[0]), 0.7*r.cell)
			if len(corners) >= 3 {
				found(inside, corners)
			} else {
				found(inside, border)
			}
		}
	}
}

// trace follows a border clockwise from the upper side of a cell, and appends
// the middle of each side that it passes.
func (r *raster) trace(start int, traced []bool, border []point) []point {
	steps := [4]int{1, r.width, -1, -r.width}
	outwards := [4]point{{0, -0.5}, {0.5, 0}, {0, 0.5}, {-0.5, 0}}
	inside := r.regions[start]
	offset := start
	heading := 0 // an index into steps: right, down, left or up
	for {
		if heading == 0 {
			if traced[offset] {
				return border
			}
			traced[offset] = true
		}
		c := r.centre(offset)
		border = append(border, point{c.x + outwards[heading].x*r.cell, c.y + outwards[heading].y*r.cell})
		ahead := offset + steps[heading]
		left := (heading + 3) % 4
		switch {
		case r.regions[ahead] != inside:
			heading = (heading + 1) % 4
		case r.regions[ahead+steps[left]] == inside:
			offset = ahead + steps[left]
			heading = left
		default:
			offset = ahead
		}
	}
}

// simplify is Douglas and Peucker's algorithm. It leaves out the last point.
func simplify(line []point, tolerance float64) []point {
	a, b := line[0], line[len(line)-1]
	length := math.Hypot(b.x-a.x, b.y-a.y)
	furthest, most := 0, tolerance
	for n, p := range line {
		off := math.Abs((b.x-a.x)*(p.y-a.y)-(b.y-a.y)*(p.x-a.x)) / length
		if length == 0 {
			off = math.Hypot(p.x-a.x, p.y-a.y)
		}
		if off > most {
			furthest, most = n, off
		}
	}
	if furthest == 0 {
		return []point{a}
	}
	return append(simplify(line[:furthest+1], tolerance), simplify(line[furthest:], tolerance)...)
}

// depths returns how many cells each cell is from the border of its region.
func (r *raster) depths() []int16 {
	depths := make([]int16, len(r.regions))
	beside := func(offset, step int) int16 {
		if r.regions[offset+step] != r.regions[offset] {
			return 1
		}
		return depths[offset+step] + 1
	}
	for offset, inside := range r.regions {
		if inside != 0 {
			depths[offset] = min(beside(offset, -1), beside(offset, -r.width))
		}
	}
	for offset := len(depths) - 1; offset >= 0; offset-- {
		if r.regions[offset] != 0 {
			depths[offset] = min(depths[offset], beside(offset, 1), beside(offset, r.width))
		}
	}
	return depths
}
