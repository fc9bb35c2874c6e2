package cells

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	// mostPlacesAround bounds the submap around a position, however many floors lie above each other there.
	mostPlacesAround = 12 * MaxCellPlaces

	// islandPlaces is the least number of connected places that is surely no island. Matching a position to a place
	// ignores islands, so a submap must not make one by cutting places off from the rest.
	islandPlaces = 32
)

// Around returns a submap with the cells within some metres of a position in the plane, and at least the nearest.
func (m *Map) Around(pos r3.Vec, metres float64) (*snapshot, error) {
	if !m.Paged() {
		return m.top, nil
	}
	return m.surroundings(m.cellsAround(pos, metres), 0)
}

// AroundNode returns a submap with a node and what is needed to find the place that leads to it: the cells within
// some metres and, for a room or a building, its own nearest cells. If the map lacks the node, so does the submap.
func (m *Map) AroundNode(node id, metres float64) (*snapshot, error) {
	s, err := m.Lookup(node)
	if err != nil || !m.Paged() {
		return s, err
	}
	i := s.Find(node)
	if i == graphstore.None || s.Layer(i) == graphstore.Places {
		return s, nil
	}
	pos := s.Pos(i)
	var own []*Cell
	if s.Layer(i) == graphstore.Objects {
		if belongsToPlace(s, i) {
			pos = s.Pos(s.Parent(i))
		}
		own = []*Cell{m.CellOf(node)}
	} else {
		own = nearestCells(m.cellsUnder(node), pos, math.Inf(1))
	}
	// The cells around a room are needed too, in case it has no place of its own.
	return m.surroundings(append(own, m.cellsAround(pos, metres)...), node)
}

// cellsUnder returns the cells with a member that is in a room or a building.
func (m *Map) cellsUnder(upper id) []*Cell {
	isWithin := func(parent id) bool {
		i := m.top.Find(parent)
		for i != graphstore.None && m.top.ID(i) != upper {
			i = m.top.Parent(i)
		}
		return i != graphstore.None
	}
	return m.cellsWhere(func(cell *Cell) bool { return slices.ContainsFunc(cell.parents, isWithin) })
}

// cellsAround is nearestCells among all the cells that have places.
func (m *Map) cellsAround(pos r3.Vec, metres float64) []*Cell {
	withPlaces := m.cellsWhere(func(cell *Cell) bool { return cell.places > 0 })
	return nearestCells(withPlaces, pos, metres)
}

// nearestCells returns the nearest of some cells, followed by the others within some metres for as long as they fit
// mostPlacesAround. It overwrites the slice.
func nearestCells(cells []*Cell, pos r3.Vec, metres float64) []*Cell {
	if len(cells) == 0 {
		return nil
	}
	byDistance := func(a, b *Cell) int { return cmp.Compare(a.distance(pos), b.distance(pos)) }
	nearest := slices.MinFunc(cells, byDistance)
	cells = slices.DeleteFunc(cells, func(cell *Cell) bool { return cell != nearest && cell.distance(pos) > metres })
	slices.SortFunc(cells, byDistance)
	places := 0
	for n, cell := range cells {
		places += cell.places
		if places > mostPlacesAround {
			return cells[:n]
		}
	}
	return cells
}

// surroundings returns the submap of some cells and of one upper node, which may be 0. It adds neighbouring cells
// until no part of the submap looks like an island only because the submap ends there.
func (m *Map) surroundings(cells []*Cell, upper id) (*snapshot, error) {
	for {
		slices.SortFunc(cells, func(a, b *Cell) int { return cmp.Compare(a.serial, b.serial) })
		cells = slices.Compact(cells)
		sub := m.newSubmap()
		sub.addUpper(upper)
		halo := sub.addCells(cells)
		s, err := sub.build()
		if err != nil {
			return nil, err
		}
		more := m.cellsBeyondIslands(s, halo)
		if len(more) == 0 || sub.nodes > mostPlacesAround {
			return s, nil
		}
		cells = append(cells, more...)
	}
}

// cellsBeyondIslands returns the cells of those halo places that lie on an island of a submap.
func (m *Map) cellsBeyondIslands(s *snapshot, halo []id) []*Cell {
	var cells []*Cell
	for _, node := range halo {
		i := s.Find(node)
		if s.Layer(i) != graphstore.Places || way.CountReachable(s, i, islandPlaces) == islandPlaces {
			continue
		}
		if cell := m.CellOf(node); cell != nil {
			cells = append(cells, cell)
		}
	}
	return cells
}
