package drive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/search"
)

const (
	// minCellMetres and maxGroundCells limit the work of one search.
	minCellMetres  = 0.05
	maxGroundCells = 1 << 20

	// inscribedCost is what a costmap gives a cell in which the robot would touch an obstacle.
	inscribedCost = 99
	// occupiedFrom is the least value of an obstacle in a map, as for Nav2's map_saver.
	occupiedFrom = 65

	// comfortMetres is the room beside the robot below which ground costs more, as Nav2's inflation makes it.
	comfortMetres = 0.3
	// unknownFactor makes the search prefer ground that is known.
	unknownFactor = 1.5
)

// obstacles is a costmap or a map. Without a grid, all ground is taken for free.
type obstacles struct {
	grid      *grid.Grid
	isCostmap bool
}

// terrain is what is known of a cell.
type terrain uint8

const (
	free      terrain = iota
	unknown           // Nav2 plans through it, but often fails for a goal in it
	outside           // of the grid, where Nav2 refuses a goal
	inscribed         // too near to an obstacle
	obstacle
)

// classify returns a function that gives the terrain under a position.
func (o obstacles) classify() func(r3.Vec) terrain {
	g := o.grid
	if g == nil {
		return func(r3.Vec) terrain { return free }
	}
	sin, cos := math.Sincos(g.Yaw)
	return func(pos r3.Vec) terrain {
		offset := r3.Scale(1/g.Resolution, r3.Sub(pos, g.Origin))
		x := cos*offset.X + sin*offset.Y
		y := cos*offset.Y - sin*offset.X
		if x < 0 || y < 0 || x >= float64(g.Width) || y >= float64(g.Height) {
			return outside
		}
		value := g.Cells[int(y)*g.Width+int(x)]
		switch {
		case value < 0:
			return unknown
		case value >= grid.Occupied, !o.isCostmap && value >= occupiedFrom:
			return obstacle
		case value == inscribedCost:
			return inscribed
		}
		return free
	}
}

// cell numbers the cells of a ground row by row.
type cell int32

// ground is a rectangle of the robot's surroundings, with the best way from the robot to each cell.
type ground struct {
	origin        r3.Vec
	side          float64 // of a cell, in metres
	width, height int
	steps         [8]step
	radius        float64 // the robot's

	terrain   []terrain
	clearance []float64 // metres to the nearest obstacle
	start     cell
	ways      *search.Search[cell, uint32]
	metres    []float64 // the length of each way
}

// surveyGround searches from the robot's position, over all ground within a margin of it and some points.
func surveyGround(o obstacles, radius float64, from r3.Vec, points []r3.Vec, margin float64) *ground {
	low, high := from, from
	for _, p := range points {
		low = r3.Vec{X: min(low.X, p.X), Y: min(low.Y, p.Y)}
		high = r3.Vec{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	size := r3.Add(r3.Sub(high, low), r3.Vec{X: 2 * margin, Y: 2 * margin})
	g := &ground{radius: radius, side: max(minCellMetres, math.Sqrt(size.X*size.Y/maxGroundCells))}
	var lattice r3.Vec
	if o.grid != nil {
		g.side = max(g.side, o.grid.Resolution)
		lattice = o.grid.Origin
	}
	g.origin.X = lattice.X + g.side*math.Floor((low.X-margin-lattice.X)/g.side)
	g.origin.Y = lattice.Y + g.side*math.Floor((low.Y-margin-lattice.Y)/g.side)
	g.width = int(size.X/g.side) + 2
	g.height = int(size.Y/g.side) + 2
	g.steps = stepsOf(g.width, g.side)

	classify := o.classify()
	g.terrain = make([]terrain, g.width*g.height)
	for c := range g.terrain {
		g.terrain[c] = classify(g.centre(cell(c)))
	}
	g.measureClearance()
	if !o.isCostmap {
		g.inflate()
	}
	g.searchFrom(from)
	return g
}

// cellAt returns the cell under a position, or the nearest at the border.
func (g *ground) cellAt(pos r3.Vec) cell {
	x := max(0, min((pos.X-g.origin.X)/g.side, float64(g.width-1)))
	y := max(0, min((pos.Y-g.origin.Y)/g.side, float64(g.height-1)))
	return cell(int(y)*g.width + int(x))
}

func (g *ground) centre(c cell) r3.Vec {
	inCells := r3.Vec{X: float64(int(c)%g.width) + 0.5, Y: float64(int(c)/g.width) + 0.5}
	return geom.Along(g.origin, inCells, g.side)
}

// step leads to one of a cell's eight neighbours.
type step struct {
	offset cell
	metres float64
}

// stepsOf returns first the four steps to lower numbers, and then their opposites.
func stepsOf(width int, side float64) [8]step {
	row := cell(width)
	diagonal := side * math.Sqrt2
	return [8]step{
		{-1, side}, {-row, side}, {-row - 1, diagonal}, {-row + 1, diagonal},
		{1, side}, {row, side}, {row + 1, diagonal}, {row - 1, diagonal},
	}
}

// isInner reports whether a cell has all its neighbours.
func (g *ground) isInner(c cell) bool {
	x, y := int(c)%g.width, int(c)/g.width
	return x > 0 && y > 0 && x < g.width-1 && y < g.height-1
}

// measureClearance is a chamfer distance transform, in two sweeps.
func (g *ground) measureClearance() {
	g.clearance = slices.Repeat([]float64{math.Inf(1)}, len(g.terrain))
	sweep := func(c cell, steps []step) {
		if g.terrain[c] == obstacle {
			g.clearance[c] = 0
			return
		}
		if !g.isInner(c) {
			return
		}
		for _, s := range steps {
			g.clearance[c] = min(g.clearance[c], g.clearance[c+s.offset]+s.metres)
		}
	}
	for c := range g.terrain {
		sweep(cell(c), g.steps[:4])
	}
	for c := range slices.Backward(g.terrain) {
		sweep(cell(c), g.steps[4:])
	}
}

// inflate marks what a costmap would.
func (g *ground) inflate() {
	for c, clearance := range g.clearance {
		if clearance > 0 && clearance <= g.radius {
			g.terrain[c] = inscribed
		}
	}
}

// crowding is 0 for a cell with ample room, and 1 where the robot only just fits.
func (g *ground) crowding(c cell) float64 {
	return max(0, min(1, 1-(g.clearance[c]-g.radius)/comfortMetres))
}

func (g *ground) searchFrom(from r3.Vec) {
	g.start = g.cellAt(from)
	g.metres = make([]float64, len(g.terrain))
	g.ways = search.New[cell, uint32](len(g.terrain))
	g.ways.Restart(g.start)
	for g.ways.Queued() {
		at := g.ways.Next()
		if at != g.start {
			previous := g.ways.Previous(at)
			g.metres[at] = g.metres[previous] + geom.Distance(g.centre(previous), g.centre(at))
		}
		if !g.isInner(at) {
			continue
		}
		factor := 1 + 2*g.crowding(at)
		if !g.isKnown(at) {
			factor *= unknownFactor
		}
		for _, s := range &g.steps {
			if next := at + s.offset; g.canStep(at, next) {
				g.ways.Offer(next, g.ways.Cost(at)+uint32(1000*factor*s.metres), at)
			}
		}
	}
}

// canStep keeps the robot off obstacles, but lets one that stands too near to them move away.
func (g *ground) canStep(from, to cell) bool {
	if g.terrain[to] < inscribed {
		return true
	}
	return g.terrain[from] >= inscribed && g.clearance[to] > g.clearance[from]
}

func (g *ground) reaches(c cell) bool { return g.ways.Reached(c) && g.terrain[c] < inscribed }

// nearest returns the best cell for a position within a distance, among those
// that a way of at most so many metres reaches. It prefers near cells with room.
func (g *ground) nearest(pos r3.Vec, within, maxWay float64) (best cell, found bool) {
	reach := int(within / g.side)
	leastScore := math.Inf(1)
	for dy := -reach; dy <= reach; dy++ {
		for dx := -reach; dx <= reach; dx++ {
			c := g.cellAt(geom.Along(pos, r3.Vec{X: float64(dx), Y: float64(dy)}, g.side))
			distance := geom.PlanarDistance(g.centre(c), pos)
			if !g.reaches(c) || g.metres[c] > maxWay || distance > max(within, g.side) {
				continue
			}
			if score := distance + 2*comfortMetres*g.crowding(c); score < leastScore {
				best = c
				leastScore = score
			}
		}
	}
	return best, !math.IsInf(leastScore, 1)
}

// wayTo returns the cells from the robot to one that it reaches.
func (g *ground) wayTo(end cell) []cell {
	way := []cell{end}
	for end != g.start {
		end = g.ways.Previous(end)
		way = append(way, end)
	}
	slices.Reverse(way)
	return way
}

// isKnown reports whether a cell is free, and not at the edge of what is known.
func (g *ground) isKnown(c cell) bool {
	if g.terrain[c] != free || !g.isInner(c) {
		return false
	}
	for _, s := range &g.steps {
		if beside := g.terrain[c+s.offset]; beside == unknown || beside == outside {
			return false
		}
	}
	return true
}

// sees reports whether the robot could drive straight to a cell.
func (g *ground) sees(c cell) bool {
	from, to := g.centre(g.start), g.centre(c)
	length := geom.Distance(from, to)
	for along := g.radius; along < length; along += g.side / 2 {
		if g.terrain[g.cellAt(geom.Between(from, to, along/length))] >= inscribed {
			return false
		}
	}
	return true
}
