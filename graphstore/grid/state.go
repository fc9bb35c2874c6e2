package grid

import "gonum.org/v1/gonum/spatial/r3"

// state is what a Builder knows beyond the graph.
type state struct {
	digests    map[tile]uint32 // of the tiles as they were built; a tile whose digest differs is built again
	doors      []savedDoor
	maskDigest uint64 // of the masks that gave the edges their costs
	ground     ground
	baseline   baseline
}

// openDoors returns those of the remembered doors that are still open.
func (f *freeSpace) openDoors(remembered []savedDoor) []door {
	maxWidth := f.unitsIn(longestEdge + 2*MaxResolution) // only a damaged state has a wider one
	var doors []door
	for _, saved := range remembered {
		var d door
		for end, pos := range saved {
			d[end] = f.pointAt(r3.Vec{X: pos.X, Y: pos.Y})
		}
		if f.free.has(d.middle().cell()) && d.width() <= maxWidth {
			doors = append(doors, d)
		}
	}
	return doors
}

func saveDoors(doors []door, f frame) []savedDoor {
	saved := make([]savedDoor, len(doors))
	for n, d := range doors {
		for end, p := range d {
			pos := f.position(p)
			saved[n][end].X, saved[n][end].Y = pos.X, pos.Y
		}
	}
	return saved
}

// Bytes estimates the memory that the Builder holds between updates, with its masks.
func (b *Builder) Bytes() int64 {
	const perTile, perDoor = 32, 32
	bytes := perTile*len(b.digests) + perDoor*len(b.doors)
	for _, mask := range [...]*Grid{b.Keepout, b.Speed} {
		if mask != nil {
			bytes += len(mask.Cells)
		}
	}
	return int64(bytes) + b.ground.bytes() + b.baseline.bytes()
}
