package grid

// speckMetres is the width of the widest unknown speck or streak that can count as free.
// A mapper leaves them between its laser rays.
const speckMetres = 0.2

// readFreeSpace returns the cells that a grid shows to be free, and apart from them
// the unknown specks and streaks among those. A keepout mask, if any, closes both.
func readFreeSpace(s sampling, keepout *Grid) (f *freeSpace, specks bitmap) {
	g := s.grid
	f = &freeSpace{
		frame:   s.frame,
		lattice: s.lattice,
		free:    s.allOf(g.IsFree),
		walls:   s.anyOf(func(value int8) bool { return value > evenOdds }),
	}
	// A doubtful cell beside a wall is that wall's blurred face, or a gap in it.
	besideWall := f.walls.dilated(discOf(1))
	if g.FreeUpTo >= LiveFreeUpTo {
		faint := s.allOf(g.MayBeFree)
		faint.subtract(besideWall)
		f.free.add(faint)
	}

	// The specks are what a morphological closing adds to the free cells.
	brush := discOf(f.cellsIn(speckMetres / 2))
	specks = f.free.dilated(brush).eroded(brush)
	specks.intersect(s.allOf(func(value int8) bool { return value < Free || g.MayBeFree(value) }))
	specks.subtract(f.free)
	specks.subtract(besideWall)

	if keepout != nil {
		f.removeKeptOut(f.free, keepout)
		f.removeKeptOut(specks, keepout)
	}
	return f, specks
}

// isCutBy reports whether unknown specks keep a robot of a radius in centimetres from much of the floor.
func (f *freeSpace) isCutBy(specks bitmap, radius int) bool {
	const roomSquareMetres = 10 // of the floor on which the robot's centre can be
	if specks.isEmpty() {
		return false
	}
	filled := f.free.clone()
	filled.add(specks)
	filled = f.fitting(filled, radius)
	floor := measureComponents(filled).largest
	if floor.cells == 0 {
		return false
	}
	// Without the specks, that floor falls into pieces.
	filled.removeComponent(floor.seed)
	known := f.fitting(f.free, radius)
	known.subtract(filled)
	pieces := measureComponents(known)

	roomIsCutOff := float64(pieces.second.cells)*f.cellSize*f.cellSize >= roomSquareMetres
	tenthIsCutOff := 10*pieces.largest.cells < 9*pieces.cells
	halfIsLost := 2*pieces.cells < floor.cells
	return roomIsCutOff || tenthIsCutOff || halfIsLost
}

// componentSizes sums up the components of a set. One that does not exist has no cells.
type componentSizes struct {
	largest, second component
	cells           int // of all
}

func measureComponents(b bitmap) componentSizes {
	var sizes componentSizes
	for c := range b.components() {
		sizes.cells += c.cells
		if c.cells > sizes.largest.cells {
			sizes.largest, sizes.second = c, sizes.largest
		} else if c.cells > sizes.second.cells {
			sizes.second = c
		}
	}
	return sizes
}
