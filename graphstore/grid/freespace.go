package grid

import "image"

// freeSpace is what the builder takes from a grid: where the robot may be, and where walls are.
type freeSpace struct {
	frame   // its origin is the corner of the first tile
	lattice lattice
	free    bitmap
	walls   bitmap // the cells that are more likely occupied than not
}

func (f *freeSpace) bounds() image.Rectangle { return f.free.bounds() }

// withFree returns a copy that has other free cells.
func (f *freeSpace) withFree(free bitmap) *freeSpace {
	result := *f
	result.free = free
	return &result
}

// footprint returns the cells that must be free around a robot of a radius in centimetres.
func (f frame) footprint(radius int) disc {
	var result disc
	for squared, clearance := range clearanceTable(f.cellSize) {
		if int(clearance) <= radius {
			result = disc(squared)
		}
	}
	return result
}

// fitting returns the cells of a set in which a robot of a radius in centimetres fits.
// They are those to which a distanceMap would give a clearance over the radius.
func (f frame) fitting(free bitmap, radius int) bitmap { return free.eroded(f.footprint(radius)) }

// digests returns a hash, which is never 0, of each tile that has a free cell. Another seed changes all of them.
func (f *freeSpace) digests(seed uint64) map[tile]uint32 {
	digests := map[tile]uint32{}
	columns := f.free.columns
	for y := range f.free.rows {
		for x := range columns {
			hash := seed
			var anyFree uint32
			for row := range tileCells {
				word := f.free.words[(y*tileCells+row)*columns+x]
				hash = mix(hash, uint64(word))
				anyFree |= word
			}
			if anyFree != 0 {
				digests[f.free.tileAt(image.Pt(x, y).Mul(tileCells))] = uint32(hash) | 1
			}
		}
	}
	return digests
}

// mix adds a value to a hash. Stored digests depend on it.
func mix(hash, value uint64) uint64 {
	x := (hash ^ value ^ hash>>29) * 0x9e3779b97f4a7c15
	return x ^ x>>32
}
