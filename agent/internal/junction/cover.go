package junction

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// finestCell, in centimetres, is about the spacing of places.
const finestCell = 100

// Frame takes a position of the map to the frame that a team has in common.
type Frame func(r3.Vec) r3.Vec

// Cover returns the finest cover of a map with at most so many bytes of cells,
// which must be at least 1, or nil for a map without places.
func Cover(s *graphstore.Snapshot, frame Frame, bytes int) *mqtt.Cover {
	if s.Count(graphstore.Places) == 0 {
		return nil
	}
	low, high := r3.Vec{X: math.Inf(1), Y: math.Inf(1)}, r3.Vec{X: math.Inf(-1), Y: math.Inf(-1)}
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places {
			p := frame(s.Pos(i))
			low.X, low.Y, high.X, high.Y = min(low.X, p.X), min(low.Y, p.Y), max(high.X, p.X), max(high.Y, p.Y)
		}
	}
	c := &mqtt.Cover{SideCM: finestCell}
	for ; ; c.SideCM += c.SideCM / 20 {
		side := float64(c.SideCM) / 100
		x, y := math.Floor(low.X/side), math.Floor(low.Y/side)
		columns, rows := math.Floor(high.X/side)-x+1, math.Floor(high.Y/side)-y+1
		if columns*rows <= float64(8*bytes) {
			c.X, c.Y, c.Columns, c.Cells = int(x), int(y), int(columns), make([]byte, (int(columns*rows)+7)/8)
			paint(c, s, frame)
			return c
		}
		if c.SideCM > math.MaxInt32/2 {
			return nil // the map spans a planet
		}
	}
}

// paint marks the cells of the places and of the middles of straight edges.
func paint(c *mqtt.Cover, s *graphstore.Snapshot, frame Frame) {
	mark := func(pos r3.Vec) {
		column, row := c.Cell(frame(pos))
		if n := row*c.Columns + column; column >= 0 && row >= 0 && n < 8*len(c.Cells) {
			c.Cells[n/8] |= 1 << (n % 8)
		}
	}
	for i := range s.All() {
		if s.Layer(i) != graphstore.Places {
			continue
		}
		mark(s.Pos(i))
		for k, arc := range s.Arcs(i) {
			if int64(arc.Cost) > 10*int64(c.SideCM) && !s.ArcEdge(i, k).IsLeg() {
				mark(geom.Between(s.Pos(i), s.Pos(arc.To), 0.5))
			}
		}
	}
}
