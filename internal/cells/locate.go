package cells

import "github.com/cairn-robotics/cairn/graphstore"

// noCell is the cell number of a node that is in no cell.
const noCell = -1

// Has reports whether the map has a node. It unpacks nothing.
func (m *Map) Has(node id) bool {
	return m.top.Find(node) != graphstore.None || m.locate(node) != noCell
}

// CellOf returns the cell of a place or an object, or nil.
func (m *Map) CellOf(node id) *Cell {
	if n := m.locate(node); n != noCell {
		return m.cells[n]
	}
	return nil
}

// locate returns the number of a node's cell, or noCell. It asks each cell in turn, unless the node was lately located.
func (m *Map) locate(node id) int {
	hint := &m.located[node%id(len(m.located))]
	if n := int(hint.Load()); n < len(m.cells) && m.cells[n].members.has(node) {
		return n
	}
	word, mask := filterBit(node)
	for n, cell := range m.cells {
		if cell.members.filter[word]&mask != 0 && cell.members.has(node) {
			hint.Store(int32(n))
			return n
		}
	}
	return noCell
}

// locator locates many nodes. It tries the last cell first, since ids mostly come in runs.
type locator struct {
	m    *Map
	last int
}

func (l *locator) locate(node id) int {
	if l.last < len(l.m.cells) && l.m.cells[l.last].members.has(node) {
		return l.last
	}
	if l.m.top.Find(node) != graphstore.None {
		return noCell
	}
	n := l.m.locate(node)
	if n != noCell {
		l.last = n
	}
	return n
}

// cellsWhere returns, in a new slice, the cells that wanted accepts.
func (m *Map) cellsWhere(wanted func(*Cell) bool) []*Cell {
	var cells []*Cell
	for _, cell := range m.cells {
		if wanted(cell) {
			cells = append(cells, cell)
		}
	}
	return cells
}
