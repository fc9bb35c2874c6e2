package grid

import (
	"image"
	"slices"
)

// sectionCells is the side of a section. Sections are revised one at a time, which bounds the memory.
const sectionCells = 512

// differingTiles returns the tiles whose digests differ.
func differingTiles(before, after map[tile]uint32) map[tile]bool {
	tiles := map[tile]bool{}
	for _, digests := range [...]map[tile]uint32{before, after} {
		for t := range digests {
			if before[t] != after[t] {
				tiles[t] = true
			}
		}
	}
	return tiles
}

// changedTiles returns the tiles whose digests differ, and those in which a place stands on an obstacle.
func (m *roadmap) changedTiles(before, after map[tile]uint32) map[tile]bool {
	tiles := differingTiles(before, after)
	for _, p := range m.places {
		c := p.cell()
		if c.In(m.bounds()) && !m.free.has(c) {
			tiles[m.free.tileAt(c)] = true
		}
	}
	return tiles
}

// bySection returns the cells within changeReach of some tiles, as rectangles, for each section that has any.
func (f *freeSpace) bySection(tiles map[tile]bool) [][]image.Rectangle {
	// Sections are counted from the world's origin, like tiles, so that a grid's origin has no say in the graph.
	const sectionTiles = sectionCells / tileCells
	first := f.free.firstTile
	shift := image.Pt(int(first.X&(sectionTiles-1)), int(first.Y&(sectionTiles-1))).Mul(tileCells)
	columns := (f.bounds().Dx()+shift.X)/sectionCells + 1
	rows := (f.bounds().Dy()+shift.Y)/sectionCells + 1
	sections := make([][]image.Rectangle, columns*rows)
	for t := range tiles {
		area := f.free.cellsOf(t).Inset(-f.cellsIn(changeReach)).Intersect(f.bounds())
		if area.Empty() {
			continue
		}
		area = area.Add(shift)
		for y := area.Min.Y / sectionCells; y*sectionCells < area.Max.Y; y++ {
			for x := area.Min.X / sectionCells; x*sectionCells < area.Max.X; x++ {
				section := image.Rect(x*sectionCells, y*sectionCells, (x+1)*sectionCells, (y+1)*sectionCells)
				sections[y*columns+x] = append(sections[y*columns+x], area.Intersect(section).Sub(shift))
			}
		}
	}
	return slices.DeleteFunc(sections, func(changes []image.Rectangle) bool { return changes == nil })
}
