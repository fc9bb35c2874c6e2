package junction

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// finestSideCM is the least side of a cover's cells, in centimetres. It is about the spacing of places.
	finestSideCM = 100

	// sideGrowthDivisor makes each side that Cover tries 5% longer than the last.
	sideGrowthDivisor = 20
)

// Frame takes a position of the map to the frame that a team has in common.
type Frame func(r3.Vec) r3.Vec

// Cover returns the finest cover of a map whose cells, at a bit each, fit in
// maxBytes, which must be at least 1. It returns nil for a map without places.
func Cover(s *graphstore.Snapshot, frame Frame, maxBytes int) *mqtt.Cover {
	if s.Count(graphstore.Places) == 0 {
		return nil
	}
	low, high := planarBounds(s, frame)
	for sideCM := finestSideCM; ; sideCM += sideCM / sideGrowthDivisor {
		side := float64(sideCM) / 100
		x, y := math.Floor(low.X/side), math.Floor(low.Y/side)
		columns := math.Floor(high.X/side) - x + 1
		rows := math.Floor(high.Y/side) - y + 1
		if cells := columns * rows; cells <= float64(8*maxBytes) {
			c := &mqtt.Cover{SideCM: sideCM, X: int(x), Y: int(y), Columns: int(columns)}
			c.Cells = make([]byte, (int(cells)+7)/8)
			paint(c, s, frame)
			return c
		}
		if sideCM > math.MaxInt32/2 {
			return nil // Only a map as large as a planet comes here, and the side would soon overflow.
		}
	}
}

// planarBounds returns the least and the greatest x and y of a map's places.
func planarBounds(s *graphstore.Snapshot, frame Frame) (low, high r3.Vec) {
	low = r3.Vec{X: math.Inf(1), Y: math.Inf(1)}
	high = r3.Vec{X: math.Inf(-1), Y: math.Inf(-1)}
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places {
			p := frame(s.Pos(i))
			low.X, low.Y = min(low.X, p.X), min(low.Y, p.Y)
			high.X, high.Y = max(high.X, p.X), max(high.Y, p.Y)
		}
	}
	return low, high
}

// paint marks the cell of each place, and the cell at the middle of each
// straight edge that costs more than a cell's side.
func paint(c *mqtt.Cover, s *graphstore.Snapshot, frame Frame) {
	mark := func(pos r3.Vec) {
		column, row := c.Cell(frame(pos))
		bit := row*c.Columns + column
		if column >= 0 && row >= 0 && bit < 8*len(c.Cells) {
			c.Cells[bit/8] |= 1 << (bit % 8)
		}
	}
	sideMM := 10 * int64(c.SideCM)
	for i := range s.All() {
		if s.Layer(i) != graphstore.Places {
			continue
		}
		mark(s.Pos(i))
		for k, arc := range s.Arcs(i) {
			if int64(arc.Cost) > sideMM && !s.ArcEdge(i, k).IsLeg() {
				mark(geom.Between(s.Pos(i), s.Pos(arc.To), 0.5))
			}
		}
	}
}

// Near reports whether a cover has the cell of a position, or one of the eight around it.
func Near(c *mqtt.Cover, pos r3.Vec) bool {
	column, row := c.Cell(pos)
	for y := row - 1; y <= row+1; y++ {
		for x := column - 1; x <= column+1; x++ {
			if c.Has(x, y) {
				return true
			}
		}
	}
	return false
}
