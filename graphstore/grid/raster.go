package grid

import (
	"bytes"
	"image"
	"math"
	"slices"
)

// mostClearance is in centimetres. Beyond it, more room makes no difference.
const mostClearance = 200

// raster holds for each cell of a rectangle its clearance: the centimetres,
// rounded up, from its centre to that of the nearest cell that is not free.
// All outside the rectangle counts as an obstacle.
type raster struct {
	image.Rectangle
	values []uint8
}

func (r *raster) offset(c image.Point) int { return (c.Y-r.Min.Y)*r.Dx() + c.X - r.Min.X }

func (r *raster) cell(offset int) image.Point {
	return r.Min.Add(image.Pt(offset%r.Dx(), offset/r.Dx()))
}

func (r *raster) at(p point) int {
	x, y := p.x>>unitBits-r.Min.X, p.y>>unitBits-r.Min.Y
	if uint(x) >= uint(r.Dx()) || uint(y) >= uint(r.Dy()) {
		return 0
	}
	return int(r.values[y*r.Dx()+x])
}

// reuse returns n zeros, in the slice's memory if that is enough.
func reuse[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	clear(s[:n])
	return s[:n]
}

// mark sets the free cells to 1, but for the outermost.
func (r *raster) mark(f *floor, bounds image.Rectangle) {
	r.Rectangle, r.values = bounds, reuse(r.values, bounds.Dx()*bounds.Dy())
	inner := bounds.Inset(1).Intersect(f.bounds())
	for y := inner.Min.Y; y < inner.Max.Y; y++ {
		words, row := f.bits[y*f.columns:], r.values[r.offset(image.Pt(inner.Min.X, y)):][:inner.Dx()]
		for x := range row {
			at := uint(inner.Min.X + x)
			row[x] = uint8(words[at/tileCells] >> (at % tileCells) & 1)
		}
	}
}

// centimetresOf returns the clearance for each squared distance in cells, up to the first that is mostClearance.
func centimetresOf(side float64) (table []uint8) {
	for len(table) == 0 || table[len(table)-1] < mostClearance {
		table = append(table, uint8(min(math.Ceil(float64(math.Sqrt(float64(len(table)))*side*100)-1e-6), mostClearance)))
	}
	return table
}

// measure turns marks into clearances. It is the exact distance transform of
// Meijster, Roerdink and Hesselink, in O(cells).
func (r *raster) measure(centimetres []uint8) {
	width, v := r.Dx(), r.values
	reach := uint8(math.Sqrt(float64(len(centimetres)))) + 1
	for n := width; n < len(v); n++ {
		if v[n] != 0 {
			v[n] = min(v[n-width]+1, reach)
		}
	}
	for n := len(v) - width - 1; n >= 0; n-- {
		v[n] = min(v[n], v[n+width]+1)
	}
	lowest := make([]parabola, width)
	for row := range slices.Chunk(v, width) {
		for from := 0; from < width-1; from++ {
			if row[from+1] != 0 {
				to := from + 1 + bytes.IndexByte(row[from+1:], 0)
				measureRun(row[from:to+1], lowest[:0], centimetres)
				from = to - 1
			}
		}
	}
}

// parabola gives the squared distances along a row to one column's nearest obstacle.
type parabola struct{ column, height, from int }

func (p parabola) at(x int) int { return (x-p.column)*(x-p.column) + p.height }

// measureRun takes the distances within their columns of cells between two obstacles.
func measureRun(run []uint8, lowest []parabola, centimetres []uint8) {
	for x, vertical := range run {
		next := parabola{x, int(vertical) * int(vertical), 0}
		for n := len(lowest) - 1; n >= 0; n-- {
			if last := lowest[n]; last.at(last.from) <= next.at(last.from) {
				next.from = 1 + int(uint32(next.at(0)-last.at(0))/uint32(2*(x-last.column)))
				break
			}
			lowest = lowest[:n]
		}
		if next.from < len(run) {
			lowest = append(lowest, next)
		}
	}
	for x, n := len(run)-1, len(lowest)-1; x >= 0; x-- {
		run[x] = centimetres[min(lowest[n].at(x), len(centimetres)-1)]
		if x == lowest[n].from {
			n--
		}
	}
}

// narrowest returns the least clearance of the cells that a straight line
// touches, or else the first that is no more than enough.
func (r *raster) narrowest(a, b point, enough int) int {
	least := min(r.at(a), r.at(b))
	if least <= enough {
		return least
	}
	at, end := r.offset(a.cell()), r.offset(b.cell())
	dx, dy, stepX, stepY := b.x-a.x, b.y-a.y, 1, r.Dx()
	leftX, leftY := 2*(units-a.x&(units-1))-1, 2*(units-a.y&(units-1))-1 // half units to the next cell
	if dx < 0 {
		dx, stepX, leftX = -dx, -stepX, 2*units-leftX
	}
	if dy < 0 {
		dy, stepY, leftY = -dy, -stepY, 2*units-leftY
	}
	for lead := leftX*dy - leftY*dx; at != end && least > enough; least = min(least, int(r.values[at])) {
		if lead < 0 {
			at, lead = at+stepX, lead+2*units*dy
		} else {
			at, lead = at+stepY, lead-2*units*dx
		}
	}
	return least
}
