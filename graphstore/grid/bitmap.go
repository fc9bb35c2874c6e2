package grid

import (
	"image"
	"iter"
	"math"
	"math/bits"
	"slices"
)

// tileCells is the side of a tile. One row of a tile fills a word of 32 bits.
const tileCells = 32

// tile is a square of cells, by which change is noticed. Tiles are counted from
// the world's origin, so they stay where they are when a grid grows.
type tile struct{ X, Y int32 }

// layout is a rectangle of whole tiles. Cells are counted from the corner of its first.
type layout struct {
	firstTile     tile
	columns, rows int // of tiles
}

func (l layout) bounds() image.Rectangle {
	return image.Rect(0, 0, l.columns*tileCells, l.rows*tileCells)
}

// tileAt returns the tile of a cell that is within the bounds.
func (l layout) tileAt(c image.Point) tile {
	return tile{l.firstTile.X + int32(c.X/tileCells), l.firstTile.Y + int32(c.Y/tileCells)}
}

// cellsOf returns the cells of a tile, which may lie outside the bounds.
func (l layout) cellsOf(t tile) image.Rectangle {
	const limit = 1 << 20 // tiles; keeps an int of 32 bits from overflowing
	firstCell := func(at, first int32) int { return int(max(-limit, min(int64(at)-int64(first), limit))) * tileCells }
	x, y := firstCell(t.X, l.firstTile.X), firstCell(t.Y, l.firstTile.Y)
	return image.Rect(x, y, x+tileCells, y+tileCells)
}

// bitmapBytes returns the size of one bitmap in this layout.
func (l layout) bitmapBytes() int64 {
	return int64(l.columns) * int64(l.rows) * tileCells * tileCells / 8
}

// bitmap is a set of cells, with a bit for each. Copies share their bits. Two
// bitmaps that are combined must have the same layout. The zero value is empty.
type bitmap struct {
	layout
	words []uint32 // row by row of cells, with a word for each column of tiles
}

func newBitmap(l layout) bitmap { return bitmap{l, make([]uint32, l.columns*l.rows*tileCells)} }

func (b bitmap) clone() bitmap { return bitmap{b.layout, slices.Clone(b.words)} }

// inLayout returns a copy in another layout, without the cells that are outside it.
func (b bitmap) inLayout(l layout) bitmap {
	result := newBitmap(l)
	shift := l.cellsOf(b.firstTile).Min
	shared := b.bounds().Add(shift).Intersect(l.bounds())
	for y := shared.Min.Y; y < shared.Max.Y; y++ {
		from := b.row(y - shift.Y)[(shared.Min.X-shift.X)/tileCells:]
		copy(result.row(y)[shared.Min.X/tileCells:], from)
	}
	return result
}

func (b bitmap) row(y int) []uint32 { return b.words[y*b.columns:][:b.columns] }

// tileRow returns the words of a row of tiles.
func (b bitmap) tileRow(y int) []uint32 {
	words := b.columns * tileCells
	return b.words[y*words:][:words]
}

func (b bitmap) has(c image.Point) bool {
	return c.In(b.bounds()) && b.words[c.Y*b.columns+c.X/tileCells]>>(c.X%tileCells)&1 != 0
}

func (b bitmap) isEmpty() bool {
	return !slices.ContainsFunc(b.words, func(word uint32) bool { return word != 0 })
}

// cells yields the cells of the set within a rectangle, row by row. It skips those that are removed meanwhile.
func (b bitmap) cells(r image.Rectangle) iter.Seq[image.Point] {
	r = r.Intersect(b.bounds())
	return func(yield func(image.Point) bool) {
		for y := r.Min.Y; y < r.Max.Y; y++ {
			row := b.row(y)
			for x := r.Min.X; x < r.Max.X; x++ {
				rest := row[x/tileCells] >> (x % tileCells)
				if rest == 0 {
					x |= tileCells - 1 // on to the next word
					continue
				}
				x += bits.TrailingZeros32(rest)
				if x < r.Max.X && !yield(image.Pt(x, y)) {
					return
				}
			}
		}
	}
}

// fill adds the cells of a rectangle to the set, or with false removes them.
func (b bitmap) fill(r image.Rectangle, value bool) {
	r = r.Intersect(b.bounds())
	for column := r.Min.X / tileCells; column*tileCells < r.Max.X; column++ {
		from := max(r.Min.X-column*tileCells, 0)
		to := min(r.Max.X-column*tileCells, tileCells)
		mask := uint32(uint64(1)<<to - uint64(1)<<from)
		for y := r.Min.Y; y < r.Max.Y; y++ {
			if value {
				b.words[y*b.columns+column] |= mask
			} else {
				b.words[y*b.columns+column] &^= mask
			}
		}
	}
}

// clip removes the cells outside a rectangle.
func (b bitmap) clip(r image.Rectangle) {
	size := b.bounds().Max
	b.fill(image.Rect(0, 0, size.X, r.Min.Y), false)
	b.fill(image.Rect(0, r.Max.Y, size.X, size.Y), false)
	b.fill(image.Rect(0, 0, r.Min.X, size.Y), false)
	b.fill(image.Rect(r.Max.X, 0, size.X, size.Y), false)
}

// add adds the cells of another set.
func (b bitmap) add(other bitmap) {
	for n, word := range other.words {
		b.words[n] |= word
	}
}

// subtract removes the cells of another set.
func (b bitmap) subtract(other bitmap) {
	for n, word := range other.words {
		b.words[n] &^= word
	}
}

// intersect removes the cells that another set lacks.
func (b bitmap) intersect(other bitmap) {
	for n, word := range other.words {
		b.words[n] &= word
	}
}

// toggle removes the cells of another set that this one has, and adds the others.
func (b bitmap) toggle(other bitmap) {
	for n, word := range other.words {
		b.words[n] ^= word
	}
}

func (b bitmap) invert() {
	for n, word := range b.words {
		b.words[n] = ^word
	}
}

// minus returns the cells that another set lacks.
func (b bitmap) minus(other bitmap) bitmap {
	result := b.clone()
	result.subtract(other)
	return result
}

// disc is a shape for dilation and erosion: the cells up to this squared distance from a middle one.
type disc int

// discOf returns a disc that reaches so many cells along a row. That of 1 is a square of 3 by 3.
func discOf(cells int) disc { return disc(cells*cells + cells) }

// halfWidth returns how many cells a disc reaches to each side, so many rows from its middle.
func (d disc) halfWidth(rows int) int { return int(math.Sqrt(float64(int(d) - rows*rows))) }

// dilated returns the cells that are within a disc around any of the set. It takes O(words · radius).
func (b bitmap) dilated(d disc) bitmap { return b.clone().spread(d) }

// eroded returns the cells around which a whole disc is in the set.
func (b bitmap) eroded(d disc) bitmap {
	outside := b.clone()
	outside.invert()
	result := outside.spread(d)
	result.invert()
	result.clip(b.bounds().Inset(d.halfWidth(0)))
	return result
}

// spread is dilated, but uses up the set. From the disc's top row to its middle, it
// widens the set to that row's width, and adds it so many rows higher and lower.
func (b bitmap) spread(d disc) bitmap {
	result := newBitmap(b.layout)
	widened := 0
	for rows := d.halfWidth(0); rows >= 0; rows-- {
		for ; widened < d.halfWidth(rows); widened++ {
			b.widen()
		}
		shift := rows * b.columns
		for n := shift; n < len(b.words); n++ {
			result.words[n] |= b.words[n-shift]
			result.words[n-shift] |= b.words[n]
		}
	}
	return result
}

// widen adds the cells that are next to one of the set in their row.
func (b bitmap) widen() {
	const lastBit = tileCells - 1
	for y := range b.rows * tileCells {
		row := b.row(y)
		var previous uint32
		for n, word := range row {
			row[n] |= word<<1 | word>>1 | previous>>lastBit
			if n > 0 {
				row[n-1] |= word << lastBit
			}
			previous = word
		}
	}
}

// component describes cells that are connected by their sides or corners.
type component struct {
	seed  image.Point // one of them
	box   image.Rectangle
	cells int
}

// components yields the connected components of the set, which it leaves as it is.
func (b bitmap) components() iter.Seq[component] {
	return func(yield func(component) bool) {
		rest := b.clone()
		for seed := range rest.cells(rest.bounds()) {
			if !yield(rest.removeComponent(seed)) {
				return
			}
		}
	}
}

// removeComponent removes the component of a cell that is in the set. It is a flood fill by runs, breadth first.
func (b bitmap) removeComponent(seed image.Point) component {
	found := component{seed: seed}
	queue := []image.Rectangle{b.removeRun(seed)}
	for len(queue) > 0 {
		run := queue[0]
		queue = queue[1:]
		found.box = found.box.Union(run)
		found.cells += run.Dx()
		for c := range b.cells(run.Inset(-1)) {
			queue = append(queue, b.removeRun(c))
		}
	}
	return found
}

// removeRun removes the unbroken run of cells in a row that includes one, and returns it.
func (b bitmap) removeRun(c image.Point) image.Rectangle {
	row := b.row(c.Y)
	has := func(x int) bool { return row[x/tileCells]>>(x%tileCells)&1 != 0 }
	run := squareAround(c, 0)
	for run.Min.X > 0 && has(run.Min.X-1) {
		run.Min.X--
	}
	for run.Max.X < b.columns*tileCells && has(run.Max.X) {
		run.Max.X++
	}
	b.fill(run, false)
	return run
}
