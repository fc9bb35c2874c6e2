package cells

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// noPath is the cost in a matrix between two boundary places that no path within the cell joins.
const noPath = math.MaxUint32

// matrix holds the least cost between every two boundary places of a cell, over paths that stay in the cell.
type matrix struct {
	size      int
	costs     []uint32
	narrowest graphstore.Clearance // the least width along those paths; the costs hold for any robot that fits it
}

func newMatrix(size int) *matrix {
	return &matrix{size: size, costs: make([]uint32, size*size), narrowest: Boundless}
}

func (m *matrix) row(from int) []uint32 { return m.costs[from*m.size:][:m.size] }
func (m *matrix) bytes() int64          { return 4 * int64(len(m.costs)) }

// set stores a cost for both directions.
func (m *matrix) set(a, b int, cost uint32) {
	m.row(a)[b] = cost
	m.row(b)[a] = cost
}

// among returns the matrix of some of the boundary places.
func (m *matrix) among(ranks []int32) *matrix {
	part := newMatrix(len(ranks))
	part.narrowest = m.narrowest
	for a, from := range ranks {
		for b, to := range ranks {
			part.row(a)[b] = m.row(int(from))[to]
		}
	}
	return part
}

// measure returns a cell's matrix for a robot of a radius. It takes one search of the cell for each boundary place.
func measure(c *content, radius graphstore.Clearance) *matrix {
	m := newMatrix(len(c.boundary))
	s := cellSearch{radius: radius}
	for from := 1; from < m.size; from++ {
		s.runFrom(c, c.boundary[from])
		for to := range from {
			m.setFound(&s, from, to)
		}
	}
	return m
}

// setFound stores the cost that a search from one boundary place has found to another.
func (m *matrix) setFound(s *cellSearch, from, to int) {
	v := s.c.boundary[to]
	cost := uint32(min(s.label(v), noPath))
	m.set(from, to, cost)
	if cost != noPath {
		m.narrowest = min(m.narrowest, s.narrowestTo(v))
	}
}

// remeasure corrects the matrix for a content in which the edges of some nodes have changed. It searches from the
// boundary place with most costs in doubt, until none is left.
func (m *matrix) remeasure(c *content, changed []int32) {
	var s cellSearch
	s.runFrom(c, changed...)
	toChange := make([]uint64, m.size) // by rank, the cost to the nearest changed node
	for rank, v := range c.boundary {
		toChange[rank] = s.label(v)
	}

	// A cost is sure if any path by way of a changed node would be dearer.
	doubts := make([][]int, m.size)
	for a := range m.size {
		for b, cost := range m.row(a) {
			if a != b && toChange[a]+toChange[b] <= uint64(cost) {
				doubts[a] = append(doubts[a], b)
			}
		}
	}
	for from := longest(doubts); from >= 0; from = longest(doubts) {
		s.runFrom(c, c.boundary[from])
		for _, to := range doubts[from] {
			m.setFound(&s, from, to)
			doubts[to] = slices.DeleteFunc(doubts[to], func(rank int) bool { return rank == from })
		}
		doubts[from] = nil
	}
}

// longest returns the position of the longest list, or -1 if all are empty.
func longest(lists [][]int) int {
	position, most := -1, 0
	for n, list := range lists {
		if len(list) > most {
			position, most = n, len(list)
		}
	}
	return position
}
