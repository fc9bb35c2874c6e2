package cells

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Neighbours returns the cells that a cell has edges to, in the order of its boundary.
func (m *Map) Neighbours(cell *Cell) (neighbours []*Cell) {
	for k := range cell.cutEdges {
		next, found := m.follow(&cell.cutEdges[k])
		if found && !slices.Contains(neighbours, m.cells[next.cell]) {
			neighbours = append(neighbours, m.cells[next.cell])
		}
	}
	return neighbours
}

// BoundaryPlaces returns how many of the cell's places have an edge to another cell.
func (cell *Cell) BoundaryPlaces() int { return len(cell.boundary) }

// Adjacent returns the nodes that have an edge to any of some, with repeats.
func (m *Map) Adjacent(nodes []id) (adjacent []graphstore.ID, _ error) {
	l := locator{m: m}
	for _, node := range nodes {
		for _, a := range m.top.Arcs(m.top.Find(node)) {
			adjacent = append(adjacent, m.top.ID(a.To))
		}
		n := l.locate(node)
		if n == noCell {
			continue
		}
		c, err := m.open(m.cells[n])
		if err != nil {
			return nil, err
		}
		for _, a := range c.row(c.index(node)) {
			adjacent = append(adjacent, c.ids[a.to])
		}
	}
	return adjacent, nil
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

// SurelyReaches reports whether so many places, itself included, can be driven to from a place. It looks no further
// than the place's cell, so it may miss some.
func (m *Map) SurelyReaches(place id, places int) bool {
	cell := m.CellOf(place)
	if cell == nil {
		return way.CountReachable(m.top, m.top.Find(place), places) == places
	}
	c, err := m.open(cell)
	if err != nil {
		return false
	}
	reached := []int32{c.index(place)}
	for n := 0; n < len(reached) && len(reached) < places; n++ {
		for _, a := range c.row(reached[n]) {
			if !slices.Contains(reached, a.to) {
				reached = append(reached, a.to)
			}
		}
	}
	return len(reached) >= places
}
