package rosbot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/search"
)

const radiusMetres = 0.2

// costmap says where the robot may stand on a grid without a yaw. The unknown is open.
type costmap struct {
	*grid.Grid
	blocked map[int]bool
}

func newCostmap(g *grid.Grid) costmap { return costmap{g, map[int]bool{}} }

// cell returns -1 for a position outside.
func (m costmap) cell(pos r3.Vec) int {
	x, y := (pos.X-m.Origin.X)/m.Resolution, (pos.Y-m.Origin.Y)/m.Resolution
	if x < 0 || y < 0 || int(x) >= m.Width || int(y) >= m.Height {
		return -1
	}
	return int(y)*m.Width + int(x)
}

func (m costmap) centre(cell int) r3.Vec {
	inCells := r3.Vec{X: float64(cell%m.Width) + 0.5, Y: float64(cell/m.Width) + 0.5}
	return geom.Along(m.Origin, inCells, m.Resolution)
}

func (m costmap) open(cell int) bool {
	blocked, known := m.blocked[cell]
	if !known {
		reach := int(radiusMetres / m.Resolution)
		at := m.centre(cell)
		blocked = cell < 0
		for k := 0; k < (2*reach+1)*(2*reach+1) && !blocked; k++ {
			dx, dy := k%(2*reach+1)-reach, k/(2*reach+1)-reach
			near := m.cell(geom.Along(at, r3.Vec{X: float64(dx), Y: float64(dy)}, m.Resolution))
			blocked = dx*dx+dy*dy <= reach*reach && near >= 0 && m.Cells[near] == grid.Occupied
		}
		m.blocked[cell] = blocked
	}
	return !blocked
}

func (m costmap) sees(a, b r3.Vec) bool {
	steps := math.Ceil(2 * geom.Distance(a, b) / m.Resolution)
	for n := 1.0; n <= steps; n++ {
		if !m.open(m.cell(geom.Between(a, b, n/steps))) {
			return false
		}
	}
	return true
}

// Plan returns the bends of a shortest way and its end, or nil. It is Lazy Theta* (Nash, Koenig and Tovey).
func Plan(g *grid.Grid, from, to r3.Vec) (way []r3.Vec) {
	m := newCostmap(g)
	start, goal := m.cell(from), m.cell(to)
	if start < 0 || !m.open(goal) {
		return nil
	}
	if m.sees(from, to) {
		return []r3.Vec{to}
	}
	// A cell's way leads straight from its bend, and is so many metres long.
	bend := map[int]int{start: start}
	metres := map[int]float64{start: 0}
	via := func(bend, cell int) float64 { return metres[bend] + geom.Distance(m.centre(bend), m.centre(cell)) }

	s := search.New[int32, uint64](len(g.Cells))
	s.Restart(int32(start))
	for !s.Done(int32(goal)) {
		if !s.Queued() {
			return nil
		}
		at := int(s.Next())
		if at != start {
			neighbour := int(s.Previous(int32(at)))
			bend[at] = bend[neighbour]
			if !m.sees(m.centre(bend[at]), m.centre(at)) {
				bend[at] = neighbour
			}
			metres[at] = via(bend[at], at)
		}
		for _, step := range [...]r3.Vec{{X: 1}, {X: -1}, {Y: 1}, {Y: -1}} {
			next := m.cell(geom.Along(m.centre(at), step, m.Resolution))
			if m.open(next) {
				estimate := via(bend[at], next) + geom.Distance(m.centre(next), to)
				s.Offer(int32(next), uint64(1000*estimate), int32(at))
			}
		}
	}
	for at := bend[goal]; at != start; at = bend[at] {
		way = append(way, m.centre(at))
	}
	slices.Reverse(way)
	return append(way, to)
}
