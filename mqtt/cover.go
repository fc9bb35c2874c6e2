package mqtt

import (
	"math"

	"github.com/tinylib/msgp/msgp"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on what joins the maps of a team.
const (
	MaxCoverBytes = 1024 // of a cover's cells
	MaxCovers     = 32   // in a meeting
)

// Cell returns the column and the row of the cell under a position, which may be outside the grid.
func (c *Cover) Cell(pos r3.Vec) (column, row int) {
	side := metres(int64(c.SideCM))
	along := func(coordinate float64, first int) int {
		const far = 1 << 20 // outside any grid, and well within an int
		cell := math.Floor(coordinate/side) - float64(first)
		return int(max(-far, min(cell, far)))
	}
	return along(pos.X, c.X), along(pos.Y, c.Y)
}

// Has reports whether the map reaches into a cell.
func (c *Cover) Has(column, row int) bool {
	if column < 0 || column >= c.Columns || row < 0 || row >= 8*len(c.Cells) {
		return false
	}
	n := row*c.Columns + column
	return n < 8*len(c.Cells) && c.Cells[n/8]>>(n%8)&1 == 1
}

func (d *decoder) cover() (c Cover) {
	fields := []*int{&c.SideCM, &c.X, &c.Y, &c.Columns}
	d.take(listToken)
	for _, field := range fields {
		*field = int(max(math.MinInt32, min(d.number(), math.MaxInt32)))
	}
	c.Cells = d.binary(MaxCoverBytes)
	d.take(endToken)
	if c.SideCM < 1 || c.Columns < 1 || c.Columns > 8*MaxCoverBytes {
		d.fail("a cover needs a side and 1 to %d columns", 8*MaxCoverBytes)
	}
	return c
}

// Spot is a point that some robot knows to be free, as far as Clearance metres around it.
type Spot struct {
	Pos       r3.Vec
	Clearance float64
}

// MarshalMsg implements msgp.Marshaler, in centimetres.
func (s Spot) MarshalMsg(b []byte) ([]byte, error) {
	values := [...]float64{s.Pos.X, s.Pos.Y, s.Pos.Z, s.Clearance}
	b = msgp.AppendArrayHeader(b, uint32(len(values)))
	for _, value := range values {
		b = msgp.AppendInt64(b, centimetres(value))
	}
	return b, nil
}

// Msgsize implements msgp.Sizer.
func (Spot) Msgsize() int { return msgp.ArrayHeaderSize + 4*msgp.Int64Size }

func (d *decoder) spot() (s Spot) {
	d.take(listToken)
	s.Pos.X = d.number() / 100
	s.Pos.Y = d.number() / 100
	s.Pos.Z = d.number() / 100
	s.Clearance = min(d.amount()/100, maxClearance)
	d.take(endToken)
	if !graphstore.ValidPosition(s.Pos) {
		d.fail("the spot is over the limit of %g m from the origin", float64(graphstore.MaxCoordinate))
	}
	return s
}

// maxClearance, in metres, is where a clearance saturates, as in a map.
const maxClearance = 65

func (d *decoder) meeting() *Meeting {
	m := new(Meeting)
	d.object(func(key string) {
		switch key {
		case "spots":
			m.Spots = listOf(d, MaxTerminals, d.spot)
		case "covers":
			m.Covers = listOf(d, MaxCovers, d.cover)
		case "offers":
			m.Offers = d.count()
		case "tolerance":
			m.Tolerance = min(d.amount(), maxClearance)
		}
	})
	return m
}
