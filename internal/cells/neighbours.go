package cells

import (
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// CellOf returns the cell of a place or an object, or nil.
func (m *Map) CellOf(node id) *Cell {
	if n := m.locate(node); n >= 0 {
		return m.cells[n]
	}
	return nil
}

// Parents returns the rooms and buildings of the cell's members. The caller must not change the slice.
func (cell *Cell) Parents() []graphstore.ID { return cell.parents }

// ParentsOnlyOf returns the rooms that have members in a cell and in no other.
func (m *Map) ParentsOnlyOf(cell *Cell) []graphstore.ID {
	return slices.DeleteFunc(slices.Clone(cell.parents), func(parent id) bool {
		return m.top.Layer(m.top.Find(parent)) != graphstore.Rooms ||
			slices.ContainsFunc(m.cells, func(other *Cell) bool { return other != cell && slices.Contains(other.parents, parent) })
	})
}

// Neighbours returns the number of cells that a cell has edges to.
func (m *Map) Neighbours(cell *Cell) int {
	found := map[int]bool{}
	for k := range cell.exits {
		if next, _ := m.follow(&cell.exits[k]); next >= 0 {
			found[next] = true
		}
	}
	return len(found)
}

// CostsWithin returns the cost between any two of some border places, given by
// their positions, without leaving their cell. It is NoRoute for those of two cells.
func (m *Map) CostsWithin(borders []id) (func(a, b int) uint64, error) {
	matrices, cells, numbers := map[int]*matrix{}, make([]int, len(borders)), make([]int32, len(borders))
	for n, place := range borders {
		if cells[n], numbers[n] = m.follow(&exit{to: place}); cells[n] >= 0 && matrices[cells[n]] == nil {
			var err error
			if matrices[cells[n]], err = m.matrixFor(m.cells[cells[n]], 0); err != nil {
				return nil, err
			}
		}
	}
	return func(a, b int) uint64 {
		if cells[a] < 0 || cells[a] != cells[b] {
			return NoRoute
		}
		return uint64(matrices[cells[a]].row(int(numbers[a]))[numbers[b]])
	}, nil
}

// BordersOnWays returns the border places on the cheapest ways from one place to some others.
func (m *Map) BordersOnWays(ctx context.Context, source id, targets []id) (borders []graphstore.ID, _ error) {
	r := m.newRoutes(0)
	defer r.close()
	from, to := r.ends([]id{source}), r.ends(targets)
	if r.err != nil {
		return nil, r.err
	}
	r.trace(ctx, from[0], to, 1)
	l := locator{m: m}
	for _, p := range r.places {
		if _, found := m.cells[l.locate(p.id)].border(p.id); found {
			borders = append(borders, p.id)
		}
	}
	return borders, r.err
}
