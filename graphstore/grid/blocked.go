package grid

import (
	"cmp"
	"image"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// swerveMetres is how far from an edge the robot may go, to drive round an obstacle on it.
	swerveMetres = 1.2
	// detourMetres is how much longer a path in the graph may be, to serve in place of a blocked edge.
	detourMetres = 5.0

	obstacleSpacing = 0.1 // metres between the points of Change.Obstacles
	maxObstacles    = 20_000
)

// edge is an edge of the roadmap, by the place that it leaves.
type edge struct {
	from int32
	arc
}

// blockage finds what the passing obstacles of the latest grid do to a roadmap, which it uses up.
type blockage struct {
	*roadmap
	radius  int    // centimetres
	passing bitmap // the cells that are free in the roadmap's ground, and not in the latest grid
	fits    bitmap // where the robot fits in the latest grid
}

// findBlocked returns the edges that are closed for now, and points on the obstacles that are in the way of any edge.
func findBlocked(m *roadmap, latest *freeSpace, radius int) ([][2]graphstore.ID, []r3.Vec) {
	b := blockage{roadmap: m, radius: radius, passing: m.free.minus(latest.free)}
	touched, obstacles := b.touchedEdges()
	if len(touched) == 0 {
		return nil, nil
	}
	b.fits = m.fitting(latest.free, radius)
	for _, e := range touched {
		m.removeEdge(e.from, e.to)
	}
	b.reopen(touched)
	var blocked [][2]graphstore.ID
	for _, e := range touched {
		if m.findArc(e.from, e.to) == nil {
			a, b := m.places[e.from].id, m.places[e.to].id
			blocked = append(blocked, [2]graphstore.ID{min(a, b), max(a, b)})
		}
	}
	slices.SortFunc(blocked, func(a, b [2]graphstore.ID) int { return slices.Compare(a[:], b[:]) })
	return blocked, m.thinToPoints(obstacles)
}

// touchedEdges returns the edges along which the robot would touch a passing obstacle, and those obstacles.
func (b *blockage) touchedEdges() (touched []edge, obstacles bitmap) {
	reach := b.unitsInCM(b.radius)
	maxLength := b.unitsIn(longestEdge + 1) // a longer edge is not the builder's, and may not be straight
	solid := offTheWalls(b.passing, b.free)
	harmless := b.passing.clone()
	for n, p := range b.places {
		for _, a := range p.arcs {
			if a.to < int32(n) || int(a.length) > maxLength {
				continue
			}
			end := b.places[a.to].point
			touches := false
			for c := range solid.cells(boxAround(p.point, end, reach)) {
				if centre(c).distanceToSegment(p.point, end) > reach {
					continue
				}
				touches = true
				if harmless.has(c) {
					harmless.removeComponent(c)
				}
			}
			if touches {
				touched = append(touched, edge{int32(n), a})
			}
		}
	}
	return touched, b.passing.minus(harmless)
}

// reopen puts back the fewest of the removed edges, so that the graph goes wherever the robot can by swerving.
// A corridor may have a single row of places, and one person in it must not cut the map.
func (b *blockage) reopen(removed []edge) {
	slices.SortFunc(removed, func(x, y edge) int {
		return cmp.Or(
			cmp.Compare(x.length, y.length),
			cmp.Compare(b.places[x.from].id, b.places[y.from].id),
			cmp.Compare(b.places[x.to].id, b.places[y.to].id),
		)
	})
	for _, e := range removed {
		b.startSearch(e.from)
		if !b.reaches(e.to, int(e.length)+b.unitsIn(detourMetres)) && b.canSwerve(e) {
			b.setEdge(e.from, e.to, int(e.clearance))
		}
	}
	for _, e := range removed {
		b.closeDeadEnd(e.from)
		b.closeDeadEnd(e.to)
	}
}

// closeDeadEnd removes edges again that lead only to places under an obstacle.
func (b *blockage) closeDeadEnd(n int32) {
	for len(b.places[n].arcs) == 1 && !b.fits.has(b.places[n].cell()) {
		next := b.places[n].arcs[0].to
		b.removeEdge(n, next)
		n = next
	}
}

// canSwerve reports whether the robot can drive from one end of an edge to the other, and stay near it.
func (b *blockage) canSwerve(e edge) bool {
	from, to := b.places[e.from].point, b.places[e.to].point
	start, hasStart := b.standingCell(from)
	goal, hasGoal := b.standingCell(to)
	if !hasStart || !hasGoal {
		return false
	}
	box := boxAround(from, to, b.unitsIn(swerveMetres)).Intersect(b.bounds())
	near := b.fits.inLayout(layout{
		firstTile: b.fits.tileAt(box.Min),
		columns:   box.Dx()/tileCells + 2,
		rows:      box.Dy()/tileCells + 2,
	})
	corner := b.fits.cellsOf(near.firstTile).Min
	near.clip(box.Sub(corner))
	near.removeComponent(start.Sub(corner))
	return !near.has(goal.Sub(corner))
}

// standingCell returns the nearest cell to a place where the robot fits now, with no lasting wall between the two.
// All edges of a place use the same cell, so a row of reopened edges cannot lead through a shut door.
func (b *blockage) standingCell(p point) (best image.Point, found bool) {
	if b.fits.has(p.cell()) {
		return p.cell(), true
	}
	least := b.unitsIn(swerveMetres)
	for c := range b.fits.cells(boxAround(p, p, least)) {
		distance := p.distanceTo(centre(c))
		if distance < least && b.isFreeBetween(p, centre(c)) {
			best, least = c, distance
			found = true
		}
	}
	return best, found
}

// isFreeBetween reports whether a straight line stays on free cells. It looks at every half cell.
func (f *freeSpace) isFreeBetween(a, b point) bool {
	steps := 2*a.distanceTo(b)/unitsPerCell + 1
	for n := range steps {
		if !f.free.has(a.along(b.minus(a), n, steps).cell()) {
			return false
		}
	}
	return true
}

// thinToPoints returns the centre of one cell of a set in each square of obstacleSpacing. It uses up the set.
func (f frame) thinToPoints(cells bitmap) []r3.Vec {
	side := f.cellsIn(obstacleSpacing)
	var points []r3.Vec
	for c := range cells.cells(cells.bounds()) {
		if len(points) == maxObstacles {
			break
		}
		points = append(points, f.position(centre(c)))
		corner := c.Div(side).Mul(side)
		cells.fill(image.Rectangle{Min: corner, Max: corner.Add(image.Pt(side, side))}, false)
	}
	return points
}
