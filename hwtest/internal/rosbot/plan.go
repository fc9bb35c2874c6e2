package rosbot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/search"
)

func (m costmap) sees(a, b r3.Vec) bool {
	steps := math.Ceil(2 * geom.Distance(a, b) / m.Resolution)
	for n := 1.0; n <= steps; n++ {
		if !m.open(m.cell(geom.Between(a, b, n/steps))) {
			return false
		}
	}
	return true
}

// Shortest returns the metres of the robot's shortest way through a grid, or 0 if there is none.
func Shortest(g *grid.Grid, from, to r3.Vec) float64 {
	metres := 0.0
	for _, bend := range inflate(g).plan(from, to) {
		metres += geom.Distance(from, bend)
		from = bend
	}
	return metres
}

// plan returns the bends of a shortest way and its end, or nil. It is Lazy Theta* (Nash, Koenig and Tovey).
func (m costmap) plan(from, to r3.Vec) (way []r3.Vec) {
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

	s := search.New[int32, uint64](len(m.Cells))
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
			// A robot that has come too near to an obstacle may leave.
			isLeaving := next >= 0 && m.Cells[next] == inscribed && geom.Distance(m.centre(next), from) < radiusMetres
			if m.open(next) || isLeaving {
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
