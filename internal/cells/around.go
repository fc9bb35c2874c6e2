package cells

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// mostPlacesAround bounds an excerpt around a position, however many floors it has.
	mostPlacesAround = 12 * MaxCellPlaces
	// islandPlaces is more than any speck has that matching passes over.
	islandPlaces = 32
)

// Around returns all within some metres of a position in the plane, and more:
// at least the nearest cell.
func (m *Map) Around(pos r3.Vec, metres float64) (*snapshot, error) {
	if !m.Paged() {
		return m.top, nil
	}
	return m.surroundings(m.nearest(m.cellsWhere(func(cell *Cell) bool { return cell.places > 0 }), pos, metres), 0)
}

// AroundNode returns a node with what is needed to find the place that leads to
// it: all within some metres, and of a room or a building its own nearest cells.
// If the map lacks the node, so does the excerpt.
func (m *Map) AroundNode(node id, metres float64) (*snapshot, error) {
	s, err := m.Lookup(node)
	if err != nil || !m.Paged() || s.Find(node) == graphstore.None || s.Layer(s.Find(node)) == graphstore.Places {
		return s, err
	}
	i := s.Find(node)
	pos, withPlaces := s.Pos(i), m.cellsWhere(func(cell *Cell) bool { return cell.places > 0 })
	if s.Layer(i) == graphstore.Objects {
		if s.Layer(s.Parent(i)) == graphstore.Places {
			pos = s.Pos(s.Parent(i))
		}
		return m.surroundings(append(m.nearest(withPlaces, pos, metres), m.cells[m.locate(node)]), node)
	}
	own := m.cellsWhere(func(cell *Cell) bool {
		return slices.ContainsFunc(cell.parents, func(parent id) bool {
			i := m.top.Find(parent)
			for i != graphstore.None && m.top.ID(i) != node {
				i = m.top.Parent(i)
			}
			return i != graphstore.None
		})
	})
	if len(own) > 0 {
		// Its surroundings too, in case it has no place on the layer that is asked for.
		return m.surroundings(append(m.nearest(own, pos, math.Inf(1)), m.nearest(withPlaces, pos, metres)...), node)
	}
	return m.surroundings(m.nearest(withPlaces, pos, metres), node)
}

// nearest returns the nearest of some cells, and the next that are within some metres.
func (m *Map) nearest(cells []*Cell, pos r3.Vec, metres float64) []*Cell {
	if len(cells) == 0 {
		return nil
	}
	nearer := func(a, b *Cell) int { return cmp.Compare(a.distance(pos), b.distance(pos)) }
	first := slices.MinFunc(cells, nearer)
	cells = slices.DeleteFunc(cells, func(cell *Cell) bool { return cell != first && cell.distance(pos) > metres })
	slices.SortFunc(cells, nearer)
	places := 0
	for n, cell := range cells {
		if places += cell.places; places > mostPlacesAround {
			return cells[:n]
		}
	}
	return cells
}

// surroundings returns some cells, and more until no part of the map seems an island for being cut off.
func (m *Map) surroundings(cells []*Cell, upper id) (*snapshot, error) {
	for {
		slices.SortFunc(cells, func(a, b *Cell) int { return cmp.Compare(a.serial, b.serial) })
		cells = slices.Compact(cells)
		x := m.newExcerpt()
		x.addUpper(upper)
		ghosts := x.addCells(cells)
		s, err := x.build()
		if err != nil {
			return nil, err
		}
		before := len(cells)
		for _, ghost := range ghosts {
			if i := s.Find(ghost); s.Layer(i) == graphstore.Places && seemsIsland(s, i) {
				if n := m.locate(ghost); n >= 0 {
					cells = append(cells, m.cells[n])
				}
			}
		}
		if len(cells) == before || x.nodes > mostPlacesAround {
			return s, nil
		}
	}
}

func seemsIsland(s *snapshot, place graphstore.Index) bool {
	found := append(make([]graphstore.Index, 0, 2*islandPlaces), place)
	for n := 0; n < len(found) && len(found) < islandPlaces; n++ {
		for _, a := range s.Arcs(found[n]) {
			if !slices.Contains(found, a.To) {
				found = append(found, a.To)
			}
		}
	}
	return len(found) < islandPlaces
}
