package grid

const (
	// maxPassingMetres is the longest obstacle that may be a passing one. The widest door is within it.
	maxPassingMetres = 2.5
	// jitterMetres is how far the cells of a wall may move from grid to grid, while the wall stays.
	jitterMetres = 0.15
)

// ground is the free space that the graph is built on, and the changes to it that
// have not lasted yet. It is a value: its methods return the next one, and never
// change its bitmaps. The zero value has seen no grid.
type ground struct {
	lattice lattice
	free    bitmap

	// These are set only while the latest grid differs from free. They are not saved.
	latest *freeSpace
	steady bitmap // the cells that have differed in every grid since the last call of settled
}

// groundOf returns the ground that is just as a grid shows it.
func groundOf(seen *freeSpace) ground { return ground{lattice: seen.lattice, free: seen.free} }

// after returns the ground after a next grid, for a robot of a radius in centimetres. It gains cells at
// once if they let the robot go somewhere new, and loses them at once to an obstacle that is too long to
// be a passing one. Every other change must last.
func (g ground) after(seen *freeSpace, radius int) ground {
	if g.lattice != seen.lattice {
		return groundOf(seen)
	}
	free := g.free.inLayout(seen.free.layout)
	lost := free.minus(seen.free)
	if !lost.isEmpty() {
		walls := longObstacles(lost, free, seen.cellsIn(maxPassingMetres))
		free.subtract(walls)
		lost.subtract(walls)
	}
	if gained := seen.free.minus(free); !gained.isEmpty() {
		// Where a wall has jittered, its old cells wait as its new ones do. Otherwise the ground would have neither.
		gained.subtract(lost.dilated(discOf(seen.cellsIn(jitterMetres))))
		free.add(seen.usefulGains(gained, free, radius))
	}
	steady := g.steady.inLayout(free.layout)
	steady.intersect(difference(free, seen.free))
	return pendingGround(seen, free, steady)
}

// usefulGains returns those components of the gained cells that let the robot go over a cell further than
// the free cells do. The others are mostly the faces of walls, which flicker from grid to grid.
func (f frame) usefulGains(gained, free bitmap, radius int) bitmap {
	both := free.clone()
	both.add(gained)
	newlyFitting := f.fitting(both, radius)
	newlyFitting.subtract(f.fitting(free, radius).spread(discOf(1)))
	underRobot := newlyFitting.spread(f.footprint(radius))
	underRobot.intersect(gained)
	useless := gained.clone()
	for c := range underRobot.cells(underRobot.bounds()) {
		if useless.has(c) {
			useless.removeComponent(c)
		}
	}
	return gained.minus(useless)
}

// settled returns the ground with the steady changes made. All others are steady from now on, until a grid lacks them.
func (g ground) settled() ground {
	free := g.free.clone()
	free.toggle(g.steady)
	return pendingGround(g.latest, free, difference(free, g.latest.free))
}

// pendingGround returns a ground that holds on to the latest grid, if that differs from it.
func pendingGround(latest *freeSpace, free, steady bitmap) ground {
	if difference(free, latest.free).isEmpty() {
		return groundOf(latest)
	}
	return ground{lattice: latest.lattice, free: free, latest: latest, steady: steady}
}

// differsOnlyWithin reports whether each patch of cells in which two grounds differ is at most maxCells long.
func (g ground) differsOnlyWithin(earlier ground, maxCells int) bool {
	if g.lattice != earlier.lattice {
		return false
	}
	for c := range difference(g.free, earlier.free.inLayout(g.free.layout)).components() {
		if max(c.box.Dx(), c.box.Dy()) > maxCells {
			return false
		}
	}
	return true
}

// difference returns the cells that are in just one of two sets.
func difference(a, b bitmap) bitmap {
	result := a.clone()
	result.toggle(b)
	return result
}

// longObstacles returns those lost cells that make up obstacles of over maxCells in length, as
// walls do after a loop closure.
func longObstacles(lost, free bitmap, maxCells int) bitmap {
	long := offTheWalls(lost, free)
	for c := range long.components() {
		if max(c.box.Dx(), c.box.Dy()) <= maxCells {
			long.removeComponent(c.seed)
		}
	}
	long = long.dilated(discOf(1))
	long.intersect(lost)
	return long
}

// offTheWalls returns the lost cells without those by which a wall has merely grown one cell thicker.
func offTheWalls(lost, free bitmap) bitmap {
	result := free.eroded(discOf(1))
	result.intersect(lost)
	return result
}

func (g ground) bytes() int64 {
	if g.latest == nil {
		return g.free.bitmapBytes()
	}
	return 4 * g.free.bitmapBytes() // with steady, and the latest grid's free cells and walls
}
