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
	return geom.Along(m.Origin, r3.Vec{X: float64(cell%m.Width) + 0.5, Y: float64(cell/m.Width) + 0.5}, m.Resolution)
}

func (m costmap) open(cell int) bool {
	blocked, known := m.blocked[cell]
	if !known {
		reach, at := int(radiusMetres/m.Resolution), m.centre(cell)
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
	for steps, n := math.Ceil(2*geom.Distance(a, b)/m.Resolution), 1.0; n <= steps; n++ {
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
	} else if m.sees(from, to) {
		return []r3.Vec{to}
	}
	type label struct {
		metres       float64
		parent, from int
		done         bool
	}
	labels := map[int]label{start: {parent: start, from: start}}
	via := func(parent, cell int) float64 {
		return labels[parent].metres + geom.Distance(m.centre(parent), m.centre(cell))
	}
	var queue search.Queue[int32]
	for queue.Push(0, int32(start)); !labels[goal].done; {
		if queue.Len() == 0 {
			return nil
		}
		_, popped := queue.Pop()
		at, l := int(popped), labels[int(popped)]
		if l.done {
			continue
		}
		if !m.sees(m.centre(l.parent), m.centre(at)) {
			l.parent, l.metres = l.from, via(l.from, at)
		}
		labels[at] = label{l.metres, l.parent, l.from, true}
		for _, step := range [...]r3.Vec{{X: 1}, {X: -1}, {Y: 1}, {Y: -1}} {
			next := m.cell(geom.Along(m.centre(at), step, m.Resolution))
			if old, seen := labels[next]; m.open(next) && !old.done && (!seen || via(l.parent, next) < old.metres) {
				labels[next] = label{metres: via(l.parent, next), parent: l.parent, from: at}
				queue.Push(uint64(1000*(labels[next].metres+geom.Distance(m.centre(next), to))), int32(next))
			}
		}
	}
	for at := labels[goal].parent; at != start; at = labels[at].parent {
		way = append(way, m.centre(at))
	}
	slices.Reverse(way)
	return append(way, to)
}
