package grid

import (
	"image"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// tileCells is the side of the squares by which change is noticed.
	tileCells = 32
	// finestCell is in metres. A finer grid is read in blocks of its cells, since
	// work grows with their number and the graph would be no better.
	finestCell = 0.025
)

// tile is a square of the world's lattice, whatever the grid's own origin.
type tile struct{ X, Y int32 }

// floor is the free cells of a grid, a bit for each, padded to whole tiles.
type floor struct {
	frame
	first         tile // at the frame's origin
	columns, rows int  // of tiles
	bits          []uint32
	lattice       uint64  // differs if the cells of two grids do not coincide
	blur          float64 // metres by which reading in blocks may have moved an obstacle away
}

func newFloor(g *Grid, keepout *Grid) *floor {
	const phases = 64 // origins that differ by less than this share of a cell coincide
	block := int(math.Ceil(finestCell/g.Resolution - 1e-6))
	side := g.Resolution * float64(block)
	x, y := newFrame(r3.Vec{}, g.Yaw, side).cells(g.Origin)
	fineX, fineY := int64(math.Round(x*phases)), int64(math.Round(y*phases))
	f := &floor{blur: 1.5 * g.Resolution * float64(block-1)}
	f.lattice = mix(mix(mix(mix(0, uint64(fineX&(phases-1))), uint64(fineY&(phases-1))), uint64(math.Round(side*1e6))), uint64(int64(math.Round(g.Yaw*1e6))))
	const perTile = phases * tileCells
	padX, padY := int(fineX&(perTile-1)/phases), int(fineY&(perTile-1)/phases)
	f.first = tile{int32((fineX - fineX&(perTile-1)) / perTile), int32((fineY - fineY&(perTile-1)) / perTile)}
	f.frame = newFrame(g.Origin, g.Yaw, side)
	f.origin = f.world(-float64(padX), -float64(padY))
	width, height := g.Width/block, g.Height/block
	f.columns, f.rows = (padX+width)/tileCells+1, (padY+height)/tileCells+1
	f.bits = make([]uint32, f.columns*f.rows*tileCells)
	// The outermost cells are left out: costmaps often keep them for a border.
	for y := 1; y < height-1; y++ {
		row := f.bits[(y+padY)*f.columns:]
		for x, value := range g.Cells[y*block*g.Width:][:max(0, width-1)] {
			if x > 0 && (block == 1 && uint8(value) <= uint8(g.FreeUpTo) || block > 1 && blockIsFree(g, x, y, block)) {
				row[uint(x+padX)/tileCells] |= 1 << (uint(x+padX) % tileCells)
			}
		}
	}
	if keepout != nil {
		f.close(keepout)
	}
	return f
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

// close takes away what a mask marks as occupied.
func (f *floor) close(mask *Grid) {
	at := mask.Sampler()
	for n, word := range f.bits {
		for ; word != 0; word &= word - 1 {
			bit := bits.TrailingZeros32(word)
			if at(f.world(float64(n%f.columns*tileCells+bit)+0.5, float64(n/f.columns)+0.5)) == Occupied {
				f.bits[n] &^= 1 << bit
			}
		}
	}
}

func (f *floor) bounds() image.Rectangle {
	return image.Rect(0, 0, f.columns*tileCells, f.rows*tileCells)
}

func (f *floor) isFree(c image.Point) bool {
	return c.In(f.bounds()) && f.bits[c.Y*f.columns+c.X/tileCells]>>(c.X%tileCells)&1 != 0
}

// digests returns a hash of each tile that has a free cell.
func (f *floor) digests() map[tile]uint32 {
	digests := map[tile]uint32{}
	for y := range f.rows {
		for x := range f.columns {
			hash, free := f.lattice, uint32(0)
			for row := range tileCells {
				word := f.bits[(y*tileCells+row)*f.columns+x]
				hash, free = mix(hash, uint64(word)), free|word
			}
			if free != 0 {
				digests[tile{f.first.X + int32(x), f.first.Y + int32(y)}] = uint32(hash) | 1
			}
		}
	}
	return digests
}

// cellsOf returns the cells of a tile, which may lie outside the floor.
func (f *floor) cellsOf(t tile) image.Rectangle {
	const far = 1 << 20 // tiles; keeps an int of 32 bits from overflowing
	corner := func(at, first int32) int { return int(max(-far, min(int64(at)-int64(first), far))) * tileCells }
	x, y := corner(t.X, f.first.X), corner(t.Y, f.first.Y)
	return image.Rect(x, y, x+tileCells, y+tileCells)
}

// cellsIn rounds metres to cells, of which it returns at least one.
func (f *floor) cellsIn(metres float64) int { return max(1, int(math.Round(metres/f.side))) }

// unitsIn rounds metres to the units of a point.
func (f *floor) unitsIn(metres float64) int { return int(math.Round(metres / f.side * units)) }

func (f *floor) pointAt(pos r3.Vec) point {
	const far = 1 << 28
	x, y := f.cells(pos)
	return point{int(max(-far, min(math.Round(x*units), far))), int(max(-far, min(math.Round(y*units), far)))}
}

// position rounds to millimetres.
func (f *floor) position(p point) r3.Vec {
	pos := f.world(float64(p.x)/units, float64(p.y)/units)
	return r3.Vec{X: float64(int64(math.Round(pos.X*1000))) / 1000, Y: float64(int64(math.Round(pos.Y*1000))) / 1000}
}

// A point is in sixteenths of a cell. Integers make every choice the same on every architecture.
const unitBits, units = 4, 1 << 4

type point struct{ x, y int }

func centre(c image.Point) point { return point{c.X*units + units/2, c.Y*units + units/2} }

func (p point) cell() image.Point { return image.Pt(p.x>>unitBits, p.y>>unitBits) }

func (p point) minus(q point) point { return point{p.x - q.x, p.y - q.y} }

// along returns p + v·n/d.
func (p point) along(v point, n, d int) point { return point{p.x + v.x*n/d, p.y + v.y*n/d} }

func (p point) dot(q point) int64 { return int64(p.x)*int64(q.x) + int64(p.y)*int64(q.y) }

func (p point) cross(q point) int64 { return int64(p.x)*int64(q.y) - int64(p.y)*int64(q.x) }

func (p point) turned() point { return point{-p.y, p.x} }

func (p point) length() int { return int(math.Sqrt(float64(p.dot(p))) + 0.5) }

func (p point) to(q point) int { return p.minus(q).length() }

func mix(hash, value uint64) uint64 {
	x := (hash ^ value ^ hash>>29) * 0x9e3779b97f4a7c15
	return x ^ x>>32
}
