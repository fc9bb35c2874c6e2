package align

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// Limits on a Copy. A larger grid gets larger cells.
const (
	MaxCells = 1 << 21
	maxSide  = 1 << 12 // cells

	finestCell   = 10     // centimetres
	coarsestCell = 10_000 // centimetres, at which the largest grid fits the limits above
)

// The states of a cell.
const (
	unknown uint8 = iota
	free
	wall
	states
)

// wallAbove is the chance of an obstacle, in per cent, above which a grid's cell is a wall.
const wallAbove = 50

// Copy is a coarse copy of an occupancy grid, in which a cell is free, a wall or unknown. It takes a byte of
// memory for each cell. It never changes, so it is safe for concurrent use.
type Copy struct {
	layout
	cells []uint8 // row by row
}

// layout says where the cells of a copy lie. It is made of integers, so that encoding loses nothing.
type layout struct {
	width, height int
	cell          int // centimetres
	halfDegrees   int // from the frame's x axis to the rows
	left, bottom  int // the first cell's outer corner, in centimetres along the rows and the columns
}

// CellSize returns the side of a cell in metres.
func (c *Copy) CellSize() float64 { return c.metres() }

func (l layout) metres() float64 { return float64(l.cell) / 100 }

// pose returns the motion from metres along the rows and columns to the map's frame.
func (l layout) pose() pose {
	turn := direction(float64(l.halfDegrees) / 2)
	corner := vec{float64(l.left) / 100, float64(l.bottom) / 100}
	return pose{turn: turn, shift: corner.turned(turn)}
}

// at returns the state of a cell, which outside the copy is unknown.
func (c *Copy) at(x, y int) uint8 {
	if x < 0 || y < 0 || x >= c.width || y >= c.height {
		return unknown
	}
	return c.cells[y*c.width+x]
}

// NewCopy returns the finest copy of a grid that keeps to the limits. Its rows follow the main direction of the
// walls, which makes it both smaller and cheaper to encode.
func NewCopy(g *grid.Grid) (*Copy, error) {
	err := g.Validate()
	if err != nil {
		return nil, err
	}
	cell := max(finestCell, int(math.Round(g.Resolution*100)))
	return resample(g, mainDirection(g), cell), nil
}

// CopyingBytes bounds the memory that it takes to copy a grid and encode the copy.
func CopyingBytes(g *grid.Grid) int64 {
	const fixed = 8 * MaxBytes
	// Turned by 45 degrees, a grid spans its width and its height in each direction, over the root of two.
	span := float64(g.Width+g.Height) * min(1, g.Resolution*100/finestCell)
	return 3*int64(min(span*span/2, MaxCells)) + fixed
}

// Grid returns the copy as an occupancy grid.
func (c *Copy) Grid() *grid.Grid {
	values := [states]int8{unknown: grid.Unknown, free: grid.Free, wall: grid.Occupied}
	corner := c.pose().shift
	g := &grid.Grid{
		Width:      c.width,
		Height:     c.height,
		Resolution: c.metres(),
		Origin:     r3.Vec{X: corner.x, Y: corner.y},
		Yaw:        float64(c.halfDegrees) * (math.Pi / 360),
		Cells:      make([]int8, len(c.cells)),
	}
	for i, state := range c.cells {
		g.Cells[i] = values[state]
	}
	return g
}

// gridPose returns the motion from metres along a grid's rows and columns to its frame.
func gridPose(g *grid.Grid) pose {
	return pose{turn: direction(g.Yaw * 180 / math.Pi), shift: vec{g.Origin.X, g.Origin.Y}}
}

// cellCentre returns a cell's centre, in metres along the rows and columns.
func cellCentre(x, y int, side float64) vec {
	return vec{float64(x) + 0.5, float64(y) + 0.5}.times(side)
}

// wallCells yields the centre of each wall cell, in the grid's frame.
func wallCells(g *grid.Grid) iter.Seq[vec] {
	toFrame := gridPose(g)
	return func(yield func(vec) bool) {
		for i, value := range g.Cells {
			if value <= wallAbove || value <= g.FreeUpTo {
				continue
			}
			centre := cellCentre(i%g.Width, i/g.Width, g.Resolution)
			if !yield(toFrame.apply(centre)) {
				return
			}
		}
	}
}

// mainDirection returns the angle, in half degrees below a right angle, at which most walls fall on the same
// rows and columns.
func mainDirection(g *grid.Grid) int {
	const (
		maxSamples = 4096
		band       = 0.15 // metres
		bands      = 4096 // farther bands wrap round, which adds only a little noise
	)
	var samples []vec
	stride, seen := 1, 0
	for p := range wallCells(g) {
		if seen%stride == 0 {
			samples = append(samples, p)
		}
		seen++
		if len(samples) == maxSamples {
			samples = everyNth(samples, 2)
			stride *= 2
		}
	}

	best, mostPairs := 0, 0
	for halfDegrees := range 180 {
		turn := direction(float64(halfDegrees) / 2)
		var rows, columns [bands]uint16
		pairs := 0
		for _, p := range samples {
			place := p.unturned(turn).times(1 / band)
			column := int64(math.Floor(place.x)) & (bands - 1)
			row := int64(math.Floor(place.y)) & (bands - 1)
			pairs += int(columns[column]) + int(rows[row])
			columns[column]++
			rows[row]++
		}
		if pairs > mostPairs {
			best, mostPairs = halfDegrees, pairs
		}
	}
	return best
}

// everyNth returns a new slice with the first item and every nth after it.
func everyNth[T any](items []T, n int) []T {
	kept := make([]T, 0, len(items)/n+1)
	for i := 0; i < len(items); i += n {
		kept = append(kept, items[i])
	}
	return kept
}

// knownBounds returns the box around a grid's known cells, along axes that are turned as given.
func knownBounds(g *grid.Grid, turn vec) box {
	toFrame := gridPose(g)
	bounds := emptyBox()
	for y := range g.Height {
		row := g.Cells[y*g.Width:][:g.Width]
		first := slices.IndexFunc(row, func(value int8) bool { return value >= 0 })
		if first < 0 {
			continue
		}
		last := len(row) - 1
		for row[last] < 0 {
			last--
		}
		for _, x := range [...]int{first, last} {
			bounds = bounds.with(toFrame.apply(cellCentre(x, y, g.Resolution)).unturned(turn))
		}
	}
	if bounds.empty() {
		return box{}
	}
	return bounds
}

// layOut returns the finest layout over a box that keeps to the limits, with cells of at least the given size.
// Cells start at multiples of their size, so that they stay in place as a map grows.
func layOut(bounds box, halfDegrees, cell int) layout {
	for ; ; cell++ {
		low := bounds.low.times(100 / float64(cell))
		high := bounds.high.times(100 / float64(cell))
		left, bottom := int(math.Floor(low.x)), int(math.Floor(low.y))
		width := int(math.Floor(high.x)) - left + 1
		height := int(math.Floor(high.y)) - bottom + 1
		if max(width, height) <= maxSide && width*height <= MaxCells {
			return layout{width, height, cell, halfDegrees, left * cell, bottom * cell}
		}
	}
}

// resample copies a grid to cells of at least the given size in centimetres. A cell is a wall if it holds any
// wall, and otherwise free if its centre is.
func resample(g *grid.Grid, halfDegrees, cell int) *Copy {
	bounds := knownBounds(g, direction(float64(halfDegrees)/2))
	c := &Copy{layout: layOut(bounds, halfDegrees, cell)}
	c.cells = make([]uint8, c.width*c.height)
	toFrame := c.pose()
	side := c.metres()

	toGrid := gridPose(g).inverse().after(toFrame)
	for y := range c.height {
		for x := range c.width {
			p := toGrid.apply(cellCentre(x, y, side)).times(1 / g.Resolution)
			inside := p.x >= 0 && p.y >= 0 && p.x < float64(g.Width) && p.y < float64(g.Height)
			if inside && g.IsFree(g.Cells[int(p.y)*g.Width+int(p.x)]) {
				c.cells[y*c.width+x] = free
			}
		}
	}
	for centre := range wallCells(g) {
		p := toFrame.undo(centre).times(1 / side)
		x := min(max(int(p.x), 0), c.width-1)
		y := min(max(int(p.y), 0), c.height-1)
		c.cells[y*c.width+x] = wall
	}
	c.smooth()
	return c
}

// smooth removes what costs bytes and tells little: single laser rays, unknown specks in free floor, and walls
// that have no free floor beside them.
func (c *Copy) smooth() {
	for range 2 {
		for y := range c.height {
			for x := range c.width {
				c.cells[y*c.width+x] = c.smoothed(x, y)
			}
		}
	}
}

// smoothed returns the state that a cell should have, given the eight around it.
func (c *Copy) smoothed(x, y int) uint8 {
	state := c.cells[y*c.width+x]
	if state == unknown && c.at(x-1, y) != free && c.at(x+1, y) != free {
		return unknown // most cells, so they are worth the shortcut
	}
	var around [states]int
	for dy := -1; dy <= 1; dy++ {
		for dx := -1; dx <= 1; dx++ {
			around[c.at(x+dx, y+dy)]++
		}
	}
	around[state]--
	switch {
	case state == wall && around[free] == 0:
		return unknown
	case state == free && around[unknown] > 4:
		return unknown
	case state == unknown && around[free] > 4:
		return free
	}
	return state
}
