package grid

import (
	"image"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// tileCells is the side of a tile. One row of a tile fills a word of 32 bits.
	tileCells = 32
	// finestCell is in metres. A finer grid is read in blocks of its cells, since
	// work grows with their number and the graph would be no better.
	finestCell = 0.025
)

// tile is a square of cells, by which change is noticed. Tiles are counted from
// the world's origin, so they stay where they are when a grid grows.
type tile struct{ X, Y int32 }

// freeSpace is the free cells of a grid, a bit for each, padded to whole tiles.
type freeSpace struct {
	frame
	firstTile     tile     // the one at the frame's origin
	columns, rows int      // of tiles
	bits          []uint32 // row by row of cells, with a word for each column of tiles
	latticeHash   uint64   // differs if the cells of two grids do not coincide
	blockError    float64  // metres by which reading in blocks may have moved an obstacle away
}

func newFreeSpace(g *Grid, keepout *Grid) *freeSpace {
	block := int(math.Ceil(finestCell/g.Resolution - 1e-6)) // cells of the grid along each of ours
	cellSize := g.Resolution * float64(block)
	x, y := newFrame(r3.Vec{}, g.Yaw, cellSize).toCells(g.Origin)
	tileX, padX, phaseX := splitCoordinate(x)
	tileY, padY, phaseY := splitCoordinate(y)
	width, height := g.Width/block, g.Height/block

	f := &freeSpace{
		frame:      newFrame(g.Origin, g.Yaw, cellSize),
		firstTile:  tile{tileX, tileY},
		columns:    (padX+width)/tileCells + 1,
		rows:       (padY+height)/tileCells + 1,
		blockError: 1.5 * g.Resolution * float64(block-1),
	}
	f.origin = f.toWorld(-float64(padX), -float64(padY))
	for _, part := range [...]int64{phaseX, phaseY, int64(math.Round(cellSize * 1e6)), int64(math.Round(g.Yaw * 1e6))} {
		f.latticeHash = mix(f.latticeHash, uint64(part))
	}
	f.bits = make([]uint32, f.columns*f.rows*tileCells)
	f.readCells(g, block, image.Pt(padX, padY))
	if keepout != nil {
		f.applyKeepout(keepout)
	}
	return f
}

// splitCoordinate splits a number of cells from the world's origin into whole tiles,
// whole cells within the tile, and the phase, which is the rest in 64ths of a cell.
func splitCoordinate(cells float64) (tiles int32, cellsInTile int, phase int64) {
	const (
		phasesPerCell = 64
		phasesPerTile = phasesPerCell * tileCells
	)
	phases := int64(math.Round(cells * phasesPerCell))
	inTile := phases & (phasesPerTile - 1)
	return int32((phases - inTile) / phasesPerTile), int(inTile / phasesPerCell), inTile % phasesPerCell
}

// readCells sets the bits of the grid's free cells, with its first cell at pad.
// The outermost cells are left out, because costmaps often keep them for a border.
func (f *freeSpace) readCells(g *Grid, block int, pad image.Point) {
	width, height := g.Width/block, g.Height/block
	for y := 1; y < height-1; y++ {
		words := f.bits[(y+pad.Y)*f.columns:]
		values := g.Cells[y*block*g.Width:]
		for x := 1; x < width-1; x++ {
			free := uint8(values[x]) <= uint8(g.FreeUpTo) // without a sign, Unknown is the greatest value
			if block > 1 {
				free = blockIsFree(g, x, y, block)
			}
			if free {
				column := uint(x + pad.X)
				words[column/tileCells] |= 1 << (column % tileCells)
			}
		}
	}
}

func blockIsFree(g *Grid, x, y, block int) bool {
	for row := y * block; row < (y+1)*block; row++ {
		for _, value := range g.Cells[row*g.Width+x*block:][:block] {
			if !g.IsFree(value) {
				return false
			}
		}
	}
	return true
}

// applyKeepout takes away the cells that a mask marks as occupied.
func (f *freeSpace) applyKeepout(mask *Grid) {
	valueAt := mask.Sampler()
	for n, word := range f.bits {
		for ; word != 0; word &= word - 1 {
			bit := bits.TrailingZeros32(word)
			x, y := n%f.columns*tileCells+bit, n/f.columns
			if valueAt(f.toWorld(float64(x)+0.5, float64(y)+0.5)) == Occupied {
				f.bits[n] &^= 1 << bit
			}
		}
	}
}

func (f *freeSpace) bounds() image.Rectangle {
	return image.Rect(0, 0, f.columns*tileCells, f.rows*tileCells)
}

func (f *freeSpace) isFree(c image.Point) bool {
	return c.In(f.bounds()) && f.bits[c.Y*f.columns+c.X/tileCells]>>(c.X%tileCells)&1 != 0
}

// digests returns a hash, which is never 0, of each tile that has a free cell.
func (f *freeSpace) digests() map[tile]uint32 {
	digests := map[tile]uint32{}
	for y := range f.rows {
		for x := range f.columns {
			hash := f.latticeHash
			var anyFree uint32
			for row := range tileCells {
				word := f.bits[(y*tileCells+row)*f.columns+x]
				hash = mix(hash, uint64(word))
				anyFree |= word
			}
			if anyFree != 0 {
				digests[tile{f.firstTile.X + int32(x), f.firstTile.Y + int32(y)}] = uint32(hash) | 1
			}
		}
	}
	return digests
}

// tileAt returns the tile of a cell that is within the bounds.
func (f *freeSpace) tileAt(c image.Point) tile {
	return tile{f.firstTile.X + int32(c.X/tileCells), f.firstTile.Y + int32(c.Y/tileCells)}
}

// cellsOf returns the cells of a tile, which may lie outside the bounds.
func (f *freeSpace) cellsOf(t tile) image.Rectangle {
	const limit = 1 << 20 // tiles; keeps an int of 32 bits from overflowing
	firstCell := func(at, first int32) int { return int(max(-limit, min(int64(at)-int64(first), limit))) * tileCells }
	x, y := firstCell(t.X, f.firstTile.X), firstCell(t.Y, f.firstTile.Y)
	return image.Rect(x, y, x+tileCells, y+tileCells)
}

// mix adds a value to a hash. Stored digests depend on it.
func mix(hash, value uint64) uint64 {
	x := (hash ^ value ^ hash>>29) * 0x9e3779b97f4a7c15
	return x ^ x>>32
}
