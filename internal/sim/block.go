package sim

import (
	"math"
	"math/rand/v2"
)

// cell is a point of the lattice on which places stand before they are jittered.
type cell struct{ x, y int }

func (c cell) plus(d cell) cell  { return cell{c.x + d.x, c.y + d.y} }
func (c cell) minus(d cell) cell { return cell{c.x - d.x, c.y - d.y} }

var (
	east, north = cell{1, 0}, cell{0, 1}
	sides       = [4]cell{east, north, {-1, 0}, {0, -1}}
)

// rect holds the cells from x0, y0 up to but not including x1, y1.
type rect struct{ x0, y0, x1, y1 int }

func (r rect) width() int  { return r.x1 - r.x0 }
func (r rect) height() int { return r.y1 - r.y0 }

// style gives the proportions of a building, in cells.
type style struct{ width, height, corridor, leastRoom int }

// styleFor shrinks the rooms of a small map, so that it still has several.
func styleFor(places int) style {
	side := int(math.Sqrt(float64(places)*1.5)) + 2
	switch {
	case places < 100:
		return style{max(side, 7), max(side, 7), 1, 2}
	case places < 700:
		return style{side, side, 2, 3}
	}
	return style{38, 28, 3, 5}
}

// What a cell holds, if not the area with that number, counted from 1.
const (
	wall    = 0
	doorway = -1
)

// block is the floor plan of one tile of a building. Corridors run along its
// south and west sides and so meet those of the next tiles; rooms fill the rest.
type block struct {
	style
	rng       *rand.Rand
	cells     []int
	areas     []rect
	corridors int // the first areas
	objects   map[cell]string
}

func newBlock(s style, rng *rand.Rand) *block {
	b := &block{style: s, rng: rng, cells: make([]int, s.width*s.height), objects: map[cell]string{}}
	b.layCorridors()
	b.divide(rect{s.corridor + 1, s.corridor + 1, s.width - 1, s.height - 1})
	b.openDoors()
	for _, room := range b.areas[b.corridors:] {
		b.furnish(room)
	}
	return b
}

func (b *block) contains(c cell) bool {
	return 0 <= c.x && c.x < b.width && 0 <= c.y && c.y < b.height
}

func (b *block) offset(c cell) int { return c.y*b.width + c.x }

func (b *block) at(c cell) int {
	if !b.contains(c) {
		return wall
	}
	return b.cells[b.offset(c)]
}

func (b *block) isCorridor(area int) bool { return 0 < area && area <= b.corridors }

func (b *block) fill(r rect, with int) {
	for y := r.y0; y < r.y1; y++ {
		for x := r.x0; x < r.x1; x++ {
			b.cells[b.offset(cell{x, y})] = with
		}
	}
}

func (b *block) addArea(r rect) {
	b.areas = append(b.areas, r)
	b.fill(r, len(b.areas))
}

func (b *block) between(least, most int) int { return least + b.rng.IntN(most-least+1) }

// layCorridors walls off one west corridor in three, which makes two dead ends.
func (b *block) layCorridors() {
	b.addArea(rect{0, 0, b.width, b.corridor})
	west := rect{0, b.corridor, b.corridor, b.height}
	if b.corridor > 1 && b.rng.IntN(3) == 0 {
		cut := b.between(b.corridor+3, b.height-5)
		b.addArea(rect{0, cut + 1, b.corridor, b.height})
		west.y1 = cut
	}
	b.addArea(west)
	b.corridors = len(b.areas)
}

// divide cuts r into rooms, with a wall between them.
func (b *block) divide(r rect) {
	long := max(r.width(), r.height())
	if long <= 2*b.leastRoom || (long <= 3*b.leastRoom && b.rng.IntN(3) == 0) {
		b.addArea(r)
		return
	}
	cut := b.between(b.leastRoom, long-b.leastRoom-1)
	first, second := r, r
	if long == r.width() {
		first.x1, second.x0 = r.x0+cut, r.x0+cut+1
	} else {
		first.y1, second.y0 = r.y0+cut, r.y0+cut+1
	}
	b.divide(first)
	b.divide(second)
}

// gap is a cell of a wall with different areas on its two sides.
type gap struct {
	cell
	areas [2]int
}

// gaps returns where doors could be, in random order but those of corridors first.
func (b *block) gaps() []gap {
	var outer, inner []gap
	for offset, holds := range b.cells {
		c := cell{offset % b.width, offset / b.width}
		for _, d := range sides[:2] {
			p, q := b.at(c.minus(d)), b.at(c.plus(d))
			low, high := min(p, q), max(p, q)
			if holds != wall || p == wall || q == wall || b.isCorridor(high) {
				continue
			}
			g := gap{c, [2]int{low, high}}
			if b.isCorridor(low) {
				outer = append(outer, g)
			} else {
				inner = append(inner, g)
			}
		}
	}
	for _, list := range [][]gap{outer, inner} {
		b.rng.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	}
	return append(outer, inner...)
}

// openDoors joins all areas by a spanning tree of doors, and adds a few loops.
func (b *block) openDoors() {
	group := make([]int, len(b.areas)+1)
	root := func(area int) int {
		for group[area] != 0 {
			area = group[area]
		}
		return area
	}
	group[b.corridors] = 1 // the west corridor starts at the south one
	tried := map[[2]int]bool{}
	for _, g := range b.gaps() {
		if tried[g.areas] {
			continue
		}
		tried[g.areas] = true
		if p, q := root(g.areas[0]), root(g.areas[1]); p != q {
			group[p] = q
		} else if b.rng.IntN(5) != 0 {
			continue
		}
		b.cells[b.offset(g.cell)] = doorway
		b.objects[g.cell] = "door"
	}
	b.openBackDoors()
}

// openBackDoors lets some rooms out to the corridors of the next blocks.
func (b *block) openBackDoors() {
	for _, r := range b.areas[b.corridors:] {
		if r.x1 == b.width-1 && b.rng.IntN(2) == 0 {
			b.cells[b.offset(cell{r.x1, b.between(r.y0, r.y1-1)})] = doorway
		}
		if r.y1 == b.height-1 && b.rng.IntN(2) == 0 {
			b.cells[b.offset(cell{b.between(r.x0, r.x1-1), r.y1})] = doorway
		}
	}
}

// furnish leaves the cells along the walls free, so that no door is blocked.
func (b *block) furnish(r rect) {
	labels := [...]string{"table", "shelf", "couch", "chair", "plant", "cabinet", "bin", "charger"}
	for range r.width() * r.height() / 45 {
		w := b.between(1, min(4, r.width()-2))
		h := b.between(1, 2)
		if b.rng.IntN(2) == 0 {
			w, h = min(h, r.width()-2), min(w, r.height()-2)
		}
		x := b.between(r.x0+1, r.x1-1-w)
		y := b.between(r.y0+1, r.y1-1-h)
		b.fill(rect{x, y, x + w, y + h}, wall)
	}
	b.objects[cell{r.x0, b.between(r.y0, r.y1-1)}] = labels[b.rng.IntN(len(labels))]
}

// clearance returns the metres from a cell to the nearest wall or obstacle.
func (b *block) clearance(c cell) float64 {
	const reach = 3
	least := reach * reach
	for y := 1 - reach; y < reach; y++ {
		for x := 1 - reach; x < reach; x++ {
			squared := x*x + y*y
			if squared < least && b.at(c.plus(cell{x, y})) == wall {
				least = squared
			}
		}
	}
	return (math.Sqrt(float64(least)) - 0.5) * spacingMillimetres / 1000
}
