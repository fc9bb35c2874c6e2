package grid

import (
	"bytes"
	"image"
	"math"
	"slices"
)

// maxClearance is in centimetres. Beyond it, more room makes no difference.
const maxClearance = 200

// distanceMap holds for each cell of a rectangle its clearance: the centimetres,
// rounded up, from its centre to that of the nearest cell that is not free.
// All outside the rectangle counts as an obstacle. Call load, and then transform.
type distanceMap struct {
	image.Rectangle
	values []uint8 // row by row; an index into them is called an offset
}

func (d *distanceMap) offset(c image.Point) int { return (c.Y-d.Min.Y)*d.Dx() + c.X - d.Min.X }

func (d *distanceMap) cell(offset int) image.Point {
	return d.Min.Add(image.Pt(offset%d.Dx(), offset/d.Dx()))
}

// at returns the clearance of the cell under a point.
func (d *distanceMap) at(p point) int {
	x, y := p.x>>unitBits-d.Min.X, p.y>>unitBits-d.Min.Y
	if uint(x) >= uint(d.Dx()) || uint(y) >= uint(d.Dy()) {
		return 0
	}
	return int(d.values[y*d.Dx()+x])
}

// reuse returns n zeros, in the slice's memory if that is enough.
func reuse[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	clear(s[:n])
	return s[:n]
}

// load sets the free cells within bounds to 1 and the others to 0. The outermost
// stay 0, so that a step from a free cell to its neighbour needs no check.
func (d *distanceMap) load(f *freeSpace, bounds image.Rectangle) {
	d.Rectangle = bounds
	d.values = reuse(d.values, bounds.Dx()*bounds.Dy())
	inner := bounds.Inset(1).Intersect(f.bounds())
	for y := inner.Min.Y; y < inner.Max.Y; y++ {
		words := f.free.row(y)
		row := d.values[d.offset(image.Pt(inner.Min.X, y)):][:inner.Dx()]
		for x := range row {
			column := uint(inner.Min.X + x)
			row[x] = uint8(words[column/tileCells] >> (column % tileCells) & 1)
		}
	}
}

// clearanceTable returns the clearance for each squared distance in cells, up to the first that is maxClearance.
func clearanceTable(cellSize float64) []uint8 {
	var table []uint8
	for squared := 0.0; ; squared++ {
		centimetres := math.Ceil(float64(math.Sqrt(squared)*cellSize*100) - 1e-6)
		if centimetres >= maxClearance {
			return append(table, maxClearance)
		}
		table = append(table, uint8(centimetres))
	}
}

// transform turns what load left into clearances, by a clearanceTable. It is the
// exact distance transform of Meijster, Roerdink and Hesselink, in O(cells).
func (d *distanceMap) transform(table []uint8) {
	width := d.Dx()
	values := d.values

	// First each cell gets its distance to the nearest obstacle in its own column.
	limit := uint8(math.Sqrt(float64(len(table)))) + 1
	for n := width; n < len(values); n++ {
		if values[n] != 0 {
			values[n] = min(values[n-width]+1, limit)
		}
	}
	for n := len(values) - width - 1; n >= 0; n-- {
		values[n] = min(values[n], values[n+width]+1)
	}

	// Then each run of free cells in a row combines its columns.
	envelope := make([]parabola, width)
	for row := range slices.Chunk(values, width) {
		for from := 0; from < width-1; from++ {
			if row[from+1] != 0 {
				to := from + 1 + bytes.IndexByte(row[from+1:], 0)
				transformRun(row[from:to+1], envelope[:0], table)
				from = to - 1
			}
		}
	}
}

// parabola gives the squared distances along a row to one column's nearest obstacle.
type parabola struct {
	column int
	height int // the squared distance within the column
	from   int // the first column at which it is the lowest parabola
}

func (p parabola) at(x int) int { return (x-p.column)*(x-p.column) + p.height }

// transformRun turns distances within columns into clearances, for the cells of a row from one
// obstacle to the next. It finds the lower envelope of the columns' parabolas, and reads it back.
func transformRun(run []uint8, envelope []parabola, table []uint8) {
	for x, vertical := range run {
		next := parabola{column: x, height: int(vertical) * int(vertical)}
		for n := len(envelope) - 1; n >= 0; n-- {
			if last := envelope[n]; last.at(last.from) <= next.at(last.from) {
				next.from = 1 + int(uint32(next.at(0)-last.at(0))/uint32(2*(x-last.column)))
				break
			}
			envelope = envelope[:n]
		}
		if next.from < len(run) {
			envelope = append(envelope, next)
		}
	}
	n := len(envelope) - 1
	for x := len(run) - 1; x >= 0; x-- {
		run[x] = table[min(envelope[n].at(x), len(table)-1)]
		if x == envelope[n].from {
			n--
		}
	}
}

// minAlong returns the least clearance of the cells that a straight line touches.
// It stops early at the first clearance that is stopAt or less, and returns that.
func (d *distanceMap) minAlong(a, b point, stopAt int) int {
	least := min(d.at(a), d.at(b))
	if least <= stopAt {
		return least
	}
	dx, dy := b.x-a.x, b.y-a.y
	stepX, stepY := 1, d.Dx()
	// These are the half units from a to the next column and to the next row.
	toColumn := 2*(unitsPerCell-a.x&(unitsPerCell-1)) - 1
	toRow := 2*(unitsPerCell-a.y&(unitsPerCell-1)) - 1
	if dx < 0 {
		dx, stepX = -dx, -stepX
		toColumn = 2*unitsPerCell - toColumn
	}
	if dy < 0 {
		dy, stepY = -dy, -stepY
		toRow = 2*unitsPerCell - toRow
	}
	lead := toColumn*dy - toRow*dx // negative while the line meets a new column before a new row
	at, end := d.offset(a.cell()), d.offset(b.cell())
	for at != end && least > stopAt {
		if lead < 0 {
			at += stepX
			lead += 2 * unitsPerCell * dy
		} else {
			at += stepY
			lead -= 2 * unitsPerCell * dx
		}
		least = min(least, int(d.values[at]))
	}
	return least
}
