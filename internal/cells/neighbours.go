package cells

import (
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Parents returns the rooms and buildings of the cell's members. The caller must not change the slice.
func (cell *Cell) Parents() []graphstore.ID { return cell.parents }

// ParentsOnlyOf returns the rooms that have members in a cell and in no other.
func (m *Map) ParentsOnlyOf(cell *Cell) []graphstore.ID {
	return slices.DeleteFunc(slices.Clone(cell.parents), func(parent id) bool {
		isRoom := m.top.Layer(m.top.Find(parent)) == graphstore.Rooms
		sharesIt := func(other *Cell) bool { return other != cell && slices.Contains(other.parents, parent) }
		return !isRoom || slices.ContainsFunc(m.cells, sharesIt)
	})
}

// Neighbours returns the number of cells that a cell has edges to.
func (m *Map) Neighbours(cell *Cell) int {
	neighbours := map[int]bool{}
	for k := range cell.cutEdges {
		if next, found := m.follow(&cell.cutEdges[k]); found {
			neighbours[next.cell] = true
		}
	}
	return len(neighbours)
}

// CostsWithin returns the cost between any two of some boundary places, given by their positions in the slice,
// without leaving their cell. It is NoRoute for places of two cells.
func (m *Map) CostsWithin(places []id) (func(a, b int) uint64, error) {
	matrices := map[int]*matrix{}
	nodes := make([]overlayNode, len(places))
	for n, place := range places {
		node, found := m.follow(&cutEdge{to: place})
		nodes[n] = node
		if !found || matrices[node.cell] != nil {
			continue
		}
		costs, err := m.matrixFor(m.cells[node.cell], 0)
		if err != nil {
			return nil, err
		}
		matrices[node.cell] = costs
	}
	return func(a, b int) uint64 {
		from, to := nodes[a], nodes[b]
		if from.cell == noCell || from.cell != to.cell {
			return NoRoute
		}
		return uint64(matrices[from.cell].row(int(from.rank))[to.rank])
	}, nil
}

// BordersOnWays returns the boundary places on the cheapest routes from one place to some others.
func (m *Map) BordersOnWays(ctx context.Context, source id, targets []id) ([]graphstore.ID, error) {
	r := m.newRoutes(0)
	defer r.close()
	from := r.terminals([]id{source})
	to := r.terminals(targets)
	if r.err != nil {
		return nil, r.err
	}
	r.trace(ctx, from[0], to, 1)
	var boundary []id
	l := locator{m: m}
	for _, p := range r.places {
		if _, found := m.cells[l.locate(p.id)].boundaryRank(p.id); found {
			boundary = append(boundary, p.id)
		}
	}
	return boundary, r.err
}
