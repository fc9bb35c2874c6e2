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

	specks = f.holesIn(f.free)
	specks.intersect(s.allOf(func(value int8) bool { return value < Free || g.MayBeFree(value) }))
	specks.subtract(besideWall)

	if keepout != nil {
		f.removeKeptOut(f.free, keepout)
		f.removeKeptOut(specks, keepout)
	}
	return f, specks
}

// holesIn returns the gaps of a speck's width among some free cells: what a morphological closing adds to them.
func (f frame) holesIn(free bitmap) bitmap {
	brush := discOf(f.cellsIn(speckMetres / 2))
	holes := free.dilated(brush).eroded(brush)
	holes.subtract(free)
	return holes
}

// fillSpecks makes specks free, for a robot of a radius in centimetres. Those that are new since an earlier ground
// are gaps between a mapper's laser rays. The others may be thin obstacles that were drawn in grey, so they become
// free only if they cut the floor apart.
func (f *freeSpace) fillSpecks(specks bitmap, earlier ground, radius int) {
	doubtful := specks
	if earlier.lattice == f.lattice && !specks.isEmpty() {
		doubtful = f.holesIn(earlier.free.inLayout(specks.layout))
		doubtful.intersect(specks)
		f.free.add(specks.minus(doubtful))
	}
	if f.isCutBy(doubtful, radius) {
		f.free.add(doubtful)
	}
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
