package floor

import (
	"context"
	"image"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// Redraw returns a stand-in for the encoded copy of a map that an older release has built, and which therefore has
// none. It returns nil if the cap has no room for that.
func Redraw(ctx context.Context, s *graphstore.Snapshot, reserve Reserve) (encoded []byte, _ error) {
	_, err := reserve.with(ctx, 2*copiesBytes, func() error {
		c, err := align.NewCopy(gridOfClearances(s))
		if err != nil {
			return err
		}
		encoded, err = c.Encode(align.MaxBytes)
		return err
	})
	return encoded, err
}

// gridOfClearances takes for free what the clearances of places and edges vouch for, and draws a wall wherever that
// ends. So its walls are a little off, and it has some where the map was only unexplored.
func gridOfClearances(s *graphstore.Snapshot) *grid.Grid {
	const (
		finestCell   = 0.1 // metres
		marginMetres = 2.5 // beyond the largest clearance that the builder states
		stepMetres   = 0.2
	)
	box := s.Bounds()
	width, height := box.Size().X+2*marginMetres, box.Size().Y+2*marginMetres
	cell := max(finestCell, math.Sqrt(width*height/align.MaxCells))
	g := &grid.Grid{
		Width:      int(width / cell),
		Height:     int(height / cell),
		Resolution: cell,
		Origin:     r3.Vec{X: box.Min.X - marginMetres, Y: box.Min.Y - marginMetres},
	}
	g.Cells = slices.Repeat([]int8{grid.Unknown}, g.Width*g.Height)
	for _, i := range s.InLayer(graphstore.Places) {
		clearDisc(g, s.Pos(i), min(s.At(i).Clearance.Metres(), marginMetres))
		for edge := range s.EdgesAbove(i) {
			to := s.Pos(s.Find(edge.B))
			steps := math.Ceil(geom.Distance(s.Pos(i), to) / stepMetres)
			for n := 1.0; n < steps; n++ {
				clearDisc(g, geom.Between(s.Pos(i), to, n/steps), min(edge.Clearance.Metres(), marginMetres))
			}
		}
	}
	return g
}

// clearDisc makes a disc of a grid free, with a rim of wall where the grid is not free already. The grid's yaw is 0.
func clearDisc(g *grid.Grid, centre r3.Vec, radius float64) {
	x := (centre.X - g.Origin.X) / g.Resolution
	y := (centre.Y - g.Origin.Y) / g.Resolution
	inner := radius / g.Resolution
	outer := inner + 1.5 // cells; a thinner rim would have gaps
	box := image.Rect(int(x-outer), int(y-outer), int(x+outer)+1, int(y+outer)+1)
	box = box.Intersect(image.Rect(0, 0, g.Width, g.Height))
	for row := box.Min.Y; row < box.Max.Y; row++ {
		for column := box.Min.X; column < box.Max.X; column++ {
			squared := geom.Squared(r3.Vec{X: x, Y: y}, r3.Vec{X: float64(column) + 0.5, Y: float64(row) + 0.5})
			cell := &g.Cells[row*g.Width+column]
			if squared <= inner*inner {
				*cell = grid.Free
			} else if squared <= outer*outer && *cell != grid.Free {
				*cell = grid.Occupied
			}
		}
	}
}
