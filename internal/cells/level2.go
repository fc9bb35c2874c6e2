package cells

import (
	"sync/atomic"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	// level2FullCells bounds a level-2 cell: it has at most the places of so many full cells.
	level2FullCells = 12

	// mostLevel2Boundary is the most boundary places of a level-2 cell that searches skip. With more, its matrix
	// would save little, and its cells are searched one by one.
	mostLevel2Boundary = 64
)

// level2Cell is a group of pieces that few edges leave. It is never stored, and lasts until one of its cells changes.
type level2Cell struct {
	identity identity               // a hash of its pieces and its boundary
	boundary []id                   // its places with an edge to another level-2 cell, in order
	costs    atomic.Pointer[matrix] // among the boundary places for a robot without a radius; nil until needed
}

// level2View is a level-2 cell with the numbers that one revision of the map gives its parts.
type level2View struct {
	*level2Cell
	places        int
	cellNumbers   []int         // of the cell of each of its pieces, as positions in Map.cells
	boundaryNodes []overlayNode // of its boundary places
	stored        *level2View   // the same without conditions; nil if none touch it
}

// skippable reports whether a search gains by crossing the level-2 cell in one step.
func (l *level2View) skippable() bool {
	return len(l.cellNumbers) > 1 && len(l.boundary) <= mostLevel2Boundary
}

// reachOf returns a box around all the ground that the edges of a level-2 cell may cover.
func (m *Map) reachOf(view *level2View) r3.Box {
	box := emptyBox
	for _, n := range view.cellNumbers {
		cell := m.cells[n].stored()
		reach := grown(cell.reach, cell.bulge)
		extend(&box, reach.Min)
		extend(&box, reach.Max)
	}
	return box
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
