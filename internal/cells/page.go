package cells

import "github.com/cairn-robotics/cairn/graphstore"

// Balanced returns the map whole if it fits the limits, and otherwise paged. Which it was before does not matter.
func (m *Map) Balanced() (*Map, error) {
	places := m.Count(graphstore.Places)
	fits := places <= m.WholePlaces && m.WholeBytes() <= m.Limits.WholeBytes
	nothingToPage := places+m.Count(graphstore.Objects) == 0
	if fits || nothingToPage {
		return m.unpage()
	}
	if m.Paged() {
		return m, nil
	}
	return m.page()
}

// topIsWhole reports whether the top can stand for the map. When an edit has just removed the last cell, the top has
// all the nodes but not yet the map's revision.
func (m *Map) topIsWhole() bool { return !m.Paged() && m.top.Revision() == m.revision }

// unpage returns the map as one snapshot.
func (m *Map) unpage() (*Map, error) {
	if m.topIsWhole() {
		return m, nil
	}
	s, err := m.Whole()
	if err != nil {
		return nil, err
	}
	return m.Replace(s), nil
}

// page cuts a whole map into cells.
func (m *Map) page() (*Map, error) {
	m = m.Replace(m.top) // The new cells need a scratch that is not saved.
	sub := m.newSubmap()
	var lower []graphstore.Index
	for i := range m.top.All() {
		if m.top.Layer(i) > graphstore.Places {
			sub.uppers = append(sub.uppers, i)
		} else {
			lower = append(lower, i)
		}
	}
	top, err := sub.build()
	if err != nil {
		return nil, err
	}
	var cells []*Cell
	for _, members := range cut(m.top, lower, m.cellPlaces()) {
		cell, err := m.newCell(contentOf(m.top, members), history{born: m.revision}, nil)
		if err != nil {
			return nil, err
		}
		cells = append(cells, cell)
	}
	return m.derive(top, cells, m.revision), nil
}

// FullCell returns the most places that a new cell gets.
func (m *Map) FullCell() int { return m.cellPlaces() }

// cellPlaces returns the most places in a new cell. A large map gets larger cells than the limits ask for, since
// locating a node and deriving a revision take time in proportion to the number of cells.
func (m *Map) cellPlaces() int {
	const manyCells = 512
	return min(MaxCellPlaces, max(2, m.CellPlaces, m.Count(graphstore.Places)/manyCells))
}

// tooFewForCell reports whether so many new nodes should join the nearest cells, and not start one of their own.
func (m *Map) tooFewForCell(nodes int) bool { return nodes <= m.cellPlaces()/4 }
