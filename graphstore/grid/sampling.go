package grid

import (
	"image"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// The builder's own cells are of a size between these, in metres.
const (
	// A finer grid is read in blocks of its cells, since work grows with their number and the graph would be no better.
	finestCell = 0.025
	// The cells of a coarser grid are split, since a clearance is only right to within half a cell.
	coarsestCell = 0.1
)

// phasesPerCell is how finely the origins of grids are told apart.
const phasesPerCell = 64

// lattice says where cells lie in the world. Grids on the same lattice can be compared cell by cell.
type lattice struct {
	PhaseX, PhaseY  int64 // from the world's origin to the corner of the next cell
	CellMicrometres int64
	YawMicroradians int64
}

func (l lattice) hash() uint64 {
	var hash uint64
	for _, part := range [...]int64{l.PhaseX, l.PhaseY, l.CellMicrometres, l.YawMicroradians} {
		hash = mix(hash, uint64(part))
	}
	return hash
}

// sampling relates the cells of a grid to the builder's own.
type sampling struct {
	grid *Grid
	// Along each side, block cells of the grid make split cells of the builder's. At least one of the two is 1.
	block, split int

	frame   frame
	lattice lattice
	layout  layout
	pad     image.Point // the builder's cell at the grid's origin
}

// newSampling chooses the builder's cells for a grid. If they differ from those of a
// preferred lattice only by a shift, it moves the grid onto that, by up to half a cell.
func newSampling(g *Grid, preferred lattice) sampling {
	const tolerance = 1e-6 // a resolution may have been a float32
	s := sampling{grid: g, block: int(math.Ceil(finestCell/g.Resolution - tolerance))}
	maxSplit := int(math.Sqrt(float64(MaxCells / len(g.Cells))))
	s.split = min(int(math.Ceil(g.Resolution/coarsestCell-tolerance)), maxSplit)
	cellSize := g.Resolution * float64(s.block) / float64(s.split)
	s.lattice.CellMicrometres = int64(math.Round(cellSize * 1e6))
	s.lattice.YawMicroradians = int64(math.Round(g.Yaw * 1e6))

	origin := g.Origin
	world := newFrame(r3.Vec{}, g.Yaw, cellSize)
	x, y := world.toCells(origin)
	phasesX, phasesY := int64(math.Round(x*phasesPerCell)), int64(math.Round(y*phasesPerCell))
	if preferred.CellMicrometres == s.lattice.CellMicrometres && preferred.YawMicroradians == s.lattice.YawMicroradians {
		phasesX = nearestWithPhase(phasesX, preferred.PhaseX)
		phasesY = nearestWithPhase(phasesY, preferred.PhaseY)
		origin = world.toWorld(float64(phasesX)/phasesPerCell, float64(phasesY)/phasesPerCell)
	}
	s.layout.firstTile.X, s.pad.X, s.lattice.PhaseX = splitPhases(phasesX)
	s.layout.firstTile.Y, s.pad.Y, s.lattice.PhaseY = splitPhases(phasesY)
	s.layout.columns = (s.pad.X+g.Width*s.split/s.block)/tileCells + 1
	s.layout.rows = (s.pad.Y+g.Height*s.split/s.block)/tileCells + 1
	s.frame = newFrame(origin, g.Yaw, cellSize)
	s.frame.origin = s.frame.toWorld(-float64(s.pad.X), -float64(s.pad.Y))
	return s
}

// nearestWithPhase returns the nearest coordinate that lies so many phases into a cell.
func nearestWithPhase(phases, phase int64) int64 {
	wholeCells := (phases - phase + phasesPerCell/2) &^ (phasesPerCell - 1)
	return wholeCells + phase
}

// splitPhases splits a coordinate into whole tiles, whole cells within the tile, and phases within the cell.
func splitPhases(phases int64) (tiles int32, cells int, phase int64) {
	const phasesPerTile = phasesPerCell * tileCells
	inTile := phases & (phasesPerTile - 1)
	return int32((phases - inTile) / phasesPerTile), int(inTile / phasesPerCell), inTile % phasesPerCell
}

// anyOf returns the builder's cells in which any cell of the grid has a value that passes a test.
func (s sampling) anyOf(test func(value int8) bool) bitmap {
	var passes [256]bool
	for n := range passes {
		passes[n] = test(int8(n))
	}
	roundDown := func(cells int) int { return cells * s.split / s.block }
	roundUp := func(cells int) int { return (cells*s.split + s.block - 1) / s.block }
	result := newBitmap(s.layout)
	for y := range s.grid.Height {
		row := s.grid.Cells[y*s.grid.Width:][:s.grid.Width]
		for x := 0; x < len(row); x++ {
			if !passes[uint8(row[x])] {
				continue
			}
			from := x
			for x < len(row) && passes[uint8(row[x])] {
				x++
			}
			run := image.Rect(roundDown(from), roundDown(y), roundUp(x), roundUp(y+1))
			result.fill(run.Add(s.pad), true)
		}
	}
	return result
}

// allOf returns the builder's cells in which all cells of the grid have a value that passes a test.
// The outermost cells are left out, because costmaps often keep them for a border.
func (s sampling) allOf(test func(value int8) bool) bitmap {
	result := s.anyOf(func(value int8) bool { return !test(value) })
	result.invert()
	whole := image.Rect(0, 0, s.grid.Width*s.split/s.block, s.grid.Height*s.split/s.block)
	result.clip(whole.Inset(s.split).Add(s.pad))
	return result
}
