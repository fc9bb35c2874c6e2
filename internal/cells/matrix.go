package cells

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

// noWay is the cost in a matrix between borders that the cell does not join.
const noWay = math.MaxUint32

// far is the label of what a search has not reached. Sums of two do not overflow.
const far = math.MaxUint64 / 4

// matrix holds the cost between every two borders of a cell, over its members.
type matrix struct {
	size      int
	costs     []uint32
	narrowest graphstore.Clearance // of the ways
}

func newMatrix(size int) *matrix {
	return &matrix{size: size, costs: make([]uint32, size*size), narrowest: Boundless}
}

func (m *matrix) row(from int) []uint32 { return m.costs[from*m.size:][:m.size] }
func (m *matrix) bytes() int64          { return 4 * int64(len(m.costs)) }

// measure takes one search of the cell for each border.
func measure(c *content, radius graphstore.Clearance) *matrix {
	m, s := newMatrix(len(c.borders)), localSearch{radius: radius}
	for from := 1; from < m.size; from++ {
		s.reset(c)
		s.seed(c.borders[from], 0)
		s.run()
		for to, v := range c.borders[:from] {
			cost := uint32(min(s.labels[v], noWay))
			m.row(from)[to], m.row(to)[from] = cost, cost
			for cost != noWay && s.labels[v] > 0 {
				k := s.back(v)
				v, m.narrowest = c.row(v)[k].to, min(m.narrowest, c.width(v, k))
			}
		}
	}
	return m
}

// localSearch is Dijkstra's within a cell. A ghost has a label only as a seed.
type localSearch struct {
	radius graphstore.Clearance
	c      *content
	labels []uint64
	queue  search.Queue[int32]

	// With a goal it is A*, and ends once every cheapest way to the goal is labelled.
	goal int32
	pace float64 // see Cell.pace; 0 for no goal
}

func (s *localSearch) reset(c *content) {
	s.c, s.labels, s.pace = c, slices.Grow(s.labels[:0], len(c.ids))[:len(c.ids)], 0
	for v := range s.labels {
		s.labels[v] = far
	}
	s.queue.Reset()
}

// least returns a lower bound on the cost of going dx and dy metres.
func least(dx, dy, pace float64) uint64 {
	const rounding = 0.999999
	return uint64(math.Sqrt(dx*dx+dy*dy) * pace * rounding)
}

func (s *localSearch) key(v int32) uint64 {
	if s.pace == 0 {
		return s.labels[v]
	}
	at, goal := &s.c.pos[v], &s.c.pos[s.goal]
	return s.labels[v] + least(at.X-goal.X, at.Y-goal.Y, s.pace)
}

func (s *localSearch) seed(v int32, label uint64) {
	if label < s.labels[v] {
		s.labels[v] = label
		s.queue.Push(s.key(v), v)
	}
}

func (s *localSearch) passes(v int32, k int) bool {
	return s.radius == 0 || s.radius <= s.c.width(v, k)
}

func (s *localSearch) run() {
	for s.queue.Len() > 0 {
		key, v := s.queue.Pop()
		if s.pace != 0 && key > s.labels[s.goal] {
			return
		} else if key > s.key(v) {
			continue
		}
		label := s.labels[v]
		for k, a := range s.c.row(v) {
			if next := label + uint64(a.cost); next < s.labels[a.to] && !s.c.ghost(a.to) && s.passes(v, k) {
				s.seed(a.to, next)
			}
		}
	}
}

// back returns the first arc of v that a cheapest way arrives by, or -1.
func (s *localSearch) back(v int32) int {
	for k, a := range s.c.row(v) {
		if s.labels[a.to]+uint64(a.cost) == s.labels[v] && s.passes(v, k) {
			return k
		}
	}
	return -1
}
