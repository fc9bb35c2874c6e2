package floor

import (
	"fmt"
	"image"
	"iter"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// Fill returns a new grid in which the recalled ground stands for what g has not seen. Its error wraps
// grid.ErrTooLarge if that takes over maxCells.
func (r *Recall) Fill(g *grid.Grid, maxCells int64) (*grid.Grid, error) {
	ground, err := align.Decode(r.Ground)
	if err != nil {
		return nil, err
	}
	return fill(g, r.Transform.ApplyToGrid(ground.Grid()), maxCells)
}

// fill returns g, extended by whole cells to cover the ground, with the ground's values in its unknown cells.
func fill(g, ground *grid.Grid, maxCells int64) (*grid.Grid, error) {
	lattice := latticeOf(g)
	own := image.Rect(0, 0, g.Width, g.Height)
	both := own
	for _, corner := range corners(ground) {
		cell := lattice.cellAt(corner)
		both = both.Union(image.Rectangle{Min: cell, Max: cell.Add(image.Pt(1, 1))})
	}
	if grid.CheckSize(both.Dx(), both.Dy()) != nil || int64(both.Dx())*int64(both.Dy()) > maxCells {
		return nil, fmt.Errorf("%w: with the recalled ground it has %d by %d cells", grid.ErrTooLarge, both.Dx(), both.Dy())
	}

	filled := *g
	filled.Width, filled.Height = both.Dx(), both.Dy()
	filled.Origin = lattice.position(float64(both.Min.X), float64(both.Min.Y))
	filled.Cells = make([]int8, 0, filled.Width*filled.Height)
	recalledAt := ground.Sampler()
	for y := both.Min.Y; y < both.Max.Y; y++ {
		for x := both.Min.X; x < both.Max.X; x++ {
			value := int8(grid.Unknown)
			if image.Pt(x, y).In(own) {
				value = g.Cells[y*g.Width+x]
			}
			if value < 0 {
				value = recalledAt(lattice.centre(x, y))
			}
			filled.Cells = append(filled.Cells, value)
		}
	}
	return &filled, nil
}

// isCovered reports whether g has seen all the floor of some ground, but for slivers along the edge of what it knows.
func isCovered(ground, g *grid.Grid) bool {
	const sliverMetres, mostUnseenArea = 0.3, 1.0
	valueAt := g.Sampler()
	isKnown := func(value int8) bool { return value >= 0 }
	unseen := 0
	for centre, value := range knownCells(ground) {
		if value == grid.Free && !anyAround(valueAt, centre, sliverMetres, isKnown) {
			unseen++
		}
	}
	return areaOf(unseen, ground) <= mostUnseenArea
}

// anyAround tests the values at a position and at the corners of a square around it, some metres to each side.
func anyAround(valueAt func(r3.Vec) int8, pos r3.Vec, metres float64, test func(int8) bool) bool {
	for _, toward := range [...]r3.Vec{{}, {X: 1, Y: 1}, {X: 1, Y: -1}, {X: -1, Y: 1}, {X: -1, Y: -1}} {
		if test(valueAt(geom.Along(pos, toward, metres))) {
			return true
		}
	}
	return false
}

// floorArea returns the square metres of a grid that are free.
func floorArea(g *grid.Grid) float64 {
	free := 0
	for _, value := range g.Cells {
		if g.MayBeFree(value) {
			free++
		}
	}
	return areaOf(free, g)
}

func areaOf(cells int, g *grid.Grid) float64 {
	return float64(float64(cells) * g.Resolution * g.Resolution)
}

// knownCells yields the centre and the value of each cell that is not unknown.
func knownCells(g *grid.Grid) iter.Seq2[r3.Vec, int8] {
	lattice := latticeOf(g)
	return func(yield func(r3.Vec, int8) bool) {
		for i, value := range g.Cells {
			if value >= 0 && !yield(lattice.centre(i%g.Width, i/g.Width), value) {
				return
			}
		}
	}
}

func corners(g *grid.Grid) [4]r3.Vec {
	l := latticeOf(g)
	width, height := float64(g.Width), float64(g.Height)
	return [4]r3.Vec{l.position(0, 0), l.position(width, 0), l.position(0, height), l.position(width, height)}
}

// lattice converts between the cells of a grid and its frame.
type lattice struct {
	origin    r3.Vec
	right, up r3.Vec // the step to the next column, and to the next row
}

func latticeOf(g *grid.Grid) lattice {
	sin, cos := geom.SinCos(g.Yaw * 180 / math.Pi)
	right := r3.Vec{X: cos * g.Resolution, Y: sin * g.Resolution}
	return lattice{origin: g.Origin, right: right, up: r3.Vec{X: -right.Y, Y: right.X}}
}

func (l lattice) position(columns, rows float64) r3.Vec {
	return geom.Along(geom.Along(l.origin, l.right, columns), l.up, rows)
}

func (l lattice) centre(x, y int) r3.Vec { return l.position(float64(x)+0.5, float64(y)+0.5) }

// cellAt returns the cell under a position. One that is far off the grid is drawn in, to fit a 32-bit int.
func (l lattice) cellAt(pos r3.Vec) image.Point {
	const farthest = 2 * grid.MaxSide
	count := func(step r3.Vec) int {
		steps := geom.Dot(r3.Sub(pos, l.origin), step) / geom.Dot(step, step)
		return int(math.Floor(min(max(steps, -farthest), farthest)))
	}
	return image.Pt(count(l.right), count(l.up))
}
