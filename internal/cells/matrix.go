package cells

import (
	"math"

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

// measure returns a cell's matrix for a robot of a radius. It takes one search of the cell for each boundary place.
func measure(c *content, radius graphstore.Clearance) *matrix {
	m := newMatrix(len(c.boundary))
	s := cellSearch{radius: radius}
	for from := 1; from < m.size; from++ {
		s.runFrom(c, c.boundary[from])
		for to, v := range c.boundary[:from] {
			cost := uint32(min(s.label(v), noPath))
			m.set(from, to, cost)
			if cost != noPath {
				m.narrowest = min(m.narrowest, s.narrowestTo(v))
			}
		}
	}
	return m
}
