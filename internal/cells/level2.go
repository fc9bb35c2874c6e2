package cells

import (
	"slices"
	"sync/atomic"
)

const (
	// level2FullCells bounds a level-2 cell: it has at most the places of so many full cells.
	level2FullCells = 12

	// mostLevel2Boundary is the most boundary places of a level-2 cell that searches skip. With more, its matrix
	// would save little, and its cells are searched one by one.
	mostLevel2Boundary = 64
)

// level2Cell is a group of cells that few edges leave. It is never stored, and lasts until one of its cells changes.
type level2Cell struct {
	identity identity
	cells    []*Cell
	boundary []id                   // its places with an edge to another level-2 cell, in order; nil until known
	costs    atomic.Pointer[matrix] // among the boundary places for a robot without a radius; nil until needed
}

// level2View is a level-2 cell with the numbers that one revision of the map gives its parts.
type level2View struct {
	*level2Cell
	cellNumbers   []int         // of its cells, as positions in Map.cells
	boundaryNodes []overlayNode // of its boundary places; nil unless it is skippable
}

// skippable reports whether a search gains by crossing the level-2 cell in one step.
func (l *level2View) skippable() bool {
	return len(l.cells) > 1 && len(l.boundary) <= mostLevel2Boundary
}

// partition gives the level-2 cell of each cell of one revision.
type partition []*level2View

// newPartition keeps those level-2 cells of the last searched revision that are still whole, and groups the other
// cells anew.
func (m *Map) newPartition() partition {
	m.level2Mu.Lock()
	defer m.level2Mu.Unlock()
	numbers := make(map[*Cell]int, len(m.cells))
	for n, cell := range m.cells {
		numbers[cell] = n
	}
	p := make(partition, len(m.cells))
	for _, old := range m.level2Cells {
		p.addIfWhole(old, numbers)
	}
	for _, cells := range m.agglomerate(p) {
		p.addIfWhole(&level2Cell{identity: newIdentity(), cells: cells}, numbers)
	}

	var current []*level2Cell
	for n, view := range p {
		if view.cellNumbers[0] != n {
			continue // Each is handled once, at its first cell.
		}
		if view.boundary == nil {
			view.boundary = m.level2Boundary(p, view)
		}
		if view.skippable() {
			view.boundaryNodes = m.boundaryNodes(view)
		}
		current = append(current, view.level2Cell)
	}
	if !m.forOneQuery {
		m.level2Cells = current
	}
	return p
}

// addIfWhole adds a level-2 cell, unless one of its cells has no number in this revision.
func (p partition) addIfWhole(l *level2Cell, numbers map[*Cell]int) {
	view := &level2View{level2Cell: l}
	for _, cell := range l.cells {
		n, found := numbers[cell]
		if !found {
			return
		}
		view.cellNumbers = append(view.cellNumbers, n)
	}
	for _, n := range view.cellNumbers {
		p[n] = view
	}
}

// level2Boundary finds the boundary places of a level-2 cell. The result is never nil.
func (m *Map) level2Boundary(p partition, view *level2View) []id {
	boundary := []id{}
	for _, cell := range view.cells {
		for _, place := range cell.boundary {
			for k := place.first; k < place.end; k++ {
				if next, found := m.follow(&cell.cutEdges[k]); found && p[next.cell] != view {
					boundary = append(boundary, place.id)
					break
				}
			}
		}
	}
	slices.Sort(boundary)
	return boundary
}

func (m *Map) boundaryNodes(view *level2View) []overlayNode {
	var nodes []overlayNode
	for _, place := range view.boundary {
		for _, n := range view.cellNumbers {
			if rank, found := m.cells[n].boundaryRank(place); found {
				nodes = append(nodes, overlayNode{n, rank})
			}
		}
	}
	return nodes
}

// level2Matrix returns the costs within a level-2 cell among its boundary places. The caller must check s.err.
func (s *overlaySearch) level2Matrix(view *level2View) *matrix {
	if costs := view.costs.Load(); costs != nil && s.radius == 0 {
		return costs
	}
	measure := func() (*matrix, error) { return s.measureLevel2(view) }
	costs, err := load(&s.m.level2Cache, matrixKey(view.identity, s.radius), measure)
	s.check(err)
	if err == nil && s.radius == 0 {
		view.costs.Store(costs)
	}
	return costs
}

// measureLevel2 takes one search of the level-2 cell for each boundary place. It leaves the labels of s alone.
func (s *overlaySearch) measureLevel2(view *level2View) (*matrix, error) {
	if s.inner == nil {
		s.inner = s.m.newOverlaySearch(s.radius)
	}
	inner := s.inner
	costs := newMatrix(len(view.boundaryNodes))
	for from, start := range view.boundaryNodes {
		for _, n := range view.cellNumbers {
			inner.forget(s.m.firstNode[n], s.m.firstNode[n+1])
		}
		inner.offer(start, 0, true)
		inner.searchWithin(view)
		for to, end := range view.boundaryNodes {
			costs.row(from)[to] = uint32(min(inner.label(end), noPath))
		}
	}
	return costs, inner.err
}
