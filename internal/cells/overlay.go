package cells

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

// overlayNode is a boundary place: the number of its cell, and its rank in that cell's boundary.
type overlayNode struct {
	cell int
	rank int32
}

// number returns a node's position among all boundary places of the map.
func (m *Map) number(node overlayNode) int32 { return m.firstNode[node.cell] + node.rank }

// overlaySize returns the number of boundary places in the map.
func (m *Map) overlaySize() int32 { return m.firstNode[len(m.cells)] }

// follow returns the far end of a cut edge. If that was lost with a damaged cell, its cell is noCell.
func (m *Map) follow(e *cutEdge) (_ overlayNode, found bool) {
	hint := e.hint.Load()
	cell, rank := int(hint>>32), int32(hint)
	if cell < len(m.cells) {
		boundary := m.cells[cell].boundary
		if int(rank) < len(boundary) && boundary[rank].id == e.to {
			return overlayNode{cell, rank}, true
		}
	}
	if cell >= len(m.cells) || !m.cells[cell].members.has(e.to) {
		cell = m.locate(e.to)
	}
	if cell != noCell {
		rank, found = m.cells[cell].boundaryRank(e.to)
	}
	if !found {
		return overlayNode{cell: noCell}, false
	}
	e.aimAt(overlayNode{cell, rank})
	return overlayNode{cell, rank}, true
}

// aimCutEdges sets the hints of a new cell's cut edges. Most lead to the same few cells, which it asks first, so it is
// far quicker than following each.
func (m *Map) aimCutEdges(cell *Cell) {
	if cell.aimed.Swap(true) {
		return
	}
	var neighbours []int
	for k := range cell.cutEdges {
		e := &cell.cutEdges[k]
		for _, n := range neighbours {
			if rank, found := m.cells[n].boundaryRank(e.to); found {
				e.aimAt(overlayNode{n, rank})
				break
			}
		}
		next, found := m.follow(e)
		if found && !slices.Contains(neighbours, next.cell) {
			neighbours = append(neighbours, next.cell)
		}
	}
}

func (e *cutEdge) aimAt(far overlayNode) { e.hint.Store(uint64(far.cell)<<32 | uint64(far.rank)) }

// overlaySearch is A* over the overlay. It crosses a level-2 cell in one step unless a terminal is in it. A node's
// label is the least cost found to it. After the first error, which is kept in err, the search stops.
//
// It is not a search.Search, which can only forget all its labels at once and never reopens a node. This one forgets
// a single level-2 cell to measure it, and reopens the boundary of one to trace a route through it.
type overlaySearch struct {
	m         *Map
	radius    graphstore.Clearance // 0 if the robot fits everywhere
	partition *partition
	err       error

	*overlayArrays
	goals        []r3.Vec             // the targets' positions; nil makes the search Dijkstra's
	hasTerminals map[*level2View]bool // the level-2 cells that must not be skipped

	local cellSearch
	inner *overlaySearch // measures level-2 cells while this search is under way

	matrices    []*matrix // by cell, those lately used, which spares taking the cache's lock
	matrixBytes int64
}

// overlayArrays have an element for each node of the overlay. They are pooled, being too large to make for each query.
type overlayArrays struct {
	labels  []uint64
	entered []bool  // whether the label came over a cut edge; only then can crossing the cell improve other labels
	cellOf  []int32 // valid for the nodes that have a label
	queue   *search.Indexed[int32]
}

// searchCacheShare divides Limits.CacheBytes to give the bytes of matrices that one search may hold on to, and
// of contents that the Ground after it may.
const searchCacheShare = 8

// SearchBytes bounds the memory of a search of the overlay.
func (m *Map) SearchBytes() int64 {
	const nodeBytes, cellBytes = 36, 8
	matrixBytes := min(m.CacheBytes, m.wholeBytes) / searchCacheShare
	return nodeBytes*int64(m.overlaySize()) + cellBytes*int64(len(m.cells)) + matrixBytes
}

// newOverlaySearch returns a search for a robot of a radius. The caller must close it.
func (m *Map) newOverlaySearch(radius graphstore.Clearance) *overlaySearch {
	if radius <= m.narrowest {
		radius = 0
	}
	nodes := int(m.overlaySize())
	arrays, _ := m.arraysPool.Get().(*overlayArrays)
	if arrays == nil || len(arrays.labels) < nodes {
		nodes += nodes / 16 // This leaves room for the map to grow.
		arrays = &overlayArrays{
			labels:  make([]uint64, nodes),
			entered: make([]bool, nodes),
			cellOf:  make([]int32, nodes),
			queue:   search.NewIndexed[int32](nodes),
		}
	}
	return &overlaySearch{
		m:             m,
		radius:        radius,
		partition:     m.partition(),
		overlayArrays: arrays,
		local:         cellSearch{radius: radius},
		matrices:      make([]*matrix, len(m.cells)),
	}
}

func (s *overlaySearch) close() {
	s.m.arraysPool.Put(s.overlayArrays)
	if s.inner != nil {
		s.inner.close()
	}
}

// check keeps the first error.
func (s *overlaySearch) check(err error) {
	if s.err == nil {
		s.err = err
	}
}

// open returns a cell's content, or nil if it cannot be read.
func (s *overlaySearch) open(cell int) *content {
	c, err := s.m.open(s.m.cells[cell])
	s.check(err)
	return c
}

// matrix returns a cell's matrix, or nil if it cannot be read.
func (s *overlaySearch) matrix(cell int) *matrix {
	if costs := s.matrices[cell]; costs != nil {
		return costs
	}
	costs, err := s.m.matrixFor(s.m.cells[cell], s.radius)
	if err != nil {
		s.check(err)
		return nil
	}
	s.matrixBytes += costs.bytes()
	if s.matrixBytes > s.m.CacheBytes/searchCacheShare {
		clear(s.matrices)
		s.matrixBytes = costs.bytes()
	}
	s.matrices[cell] = costs
	return costs
}

func (s *overlaySearch) label(node overlayNode) uint64 { return s.labels[s.m.number(node)] }

// forget clears the labels of the nodes numbered from first up to end, and empties the queue.
func (s *overlaySearch) forget(first, end int32) {
	labels := s.labels[first:end]
	for n := range labels {
		labels[n] = unreached
	}
	s.queue.Reset()
}

// offer queues a node under a label, if that is less than the one it has.
func (s *overlaySearch) offer(node overlayNode, label uint64, entered bool) {
	n := s.m.number(node)
	if label >= s.labels[n] {
		return
	}
	s.labels[n] = label
	s.entered[n] = entered
	s.cellOf[n] = int32(node.cell)
	s.queue.Lower(label+s.estimate(node), n)
}

// estimate returns a lower bound on the cost from a node to the nearest goal.
func (s *overlaySearch) estimate(node overlayNode) uint64 {
	if len(s.goals) == 0 {
		return 0
	}
	place := &s.m.cells[node.cell].boundary[node.rank]
	nearest := math.Inf(1)
	for _, goal := range s.goals {
		dx, dy := place.x-goal.X, place.y-goal.Y
		if squared := dx*dx + dy*dy; squared < nearest {
			nearest = squared
		}
	}
	return lowerBound(math.Sqrt(nearest), s.m.costPerMetre)
}

// hasNext reports whether the search can go on.
func (s *overlaySearch) hasNext() bool { return s.queue.Len() > 0 && s.err == nil }

// next takes the queued node with the least key, which is its label plus its estimate.
func (s *overlaySearch) next() (node overlayNode, key uint64) {
	key, n := s.queue.Pop()
	cell := int(s.cellOf[n])
	return overlayNode{cell, n - s.m.firstNode[cell]}, key
}

// skipped returns the level-2 cell around a node if the search crosses it in one step, and otherwise nil.
func (s *overlaySearch) skipped(node overlayNode) *level2View {
	view := s.partition.viewOf(node)
	if view.skippable() && !s.hasTerminals[view] {
		return view
	}
	return nil
}

// expand offers all the neighbours of a node, on the highest level that is allowed there.
func (s *overlaySearch) expand(node overlayNode) {
	view := s.skipped(node)
	s.takeCutEdges(node, view, false)
	if view != nil {
		s.crossLevel2(node, view)
	} else {
		s.crossCell(node)
	}
}

// searchWithin goes on from the queued nodes to all boundary places of the cells in one level-2 cell.
func (s *overlaySearch) searchWithin(view *level2View) {
	for s.hasNext() {
		node, _ := s.next()
		s.takeCutEdges(node, view, true)
		s.crossCell(node)
	}
}

// takeCutEdges offers the far ends of a node's cut edges: those inside a level-2 cell, or those outside it.
// Every end is outside a nil view.
func (s *overlaySearch) takeCutEdges(node overlayNode, view *level2View, inside bool) {
	label := s.label(node)
	edges := s.m.cells[node.cell].cutEdgesAt(node.rank)
	for k := range edges {
		e := &edges[k]
		if e.width < s.radius {
			continue
		}
		next, found := s.m.follow(e)
		if !found {
			continue
		}
		endsInside := view != nil && s.partition.viewOf(next) == view
		if endsInside == inside {
			s.offer(next, label+uint64(e.cost), true)
		}
	}
}

// crossCell offers the other boundary places of a node's cell.
func (s *overlaySearch) crossCell(node overlayNode) {
	if !s.entered[s.m.number(node)] {
		return
	}
	costs := s.matrix(node.cell)
	if costs == nil {
		return
	}
	label := s.label(node)
	labels := s.labels[s.m.firstNode[node.cell]:][:costs.size]
	for rank, cost := range costs.row(int(node.rank)) {
		if next := label + uint64(cost); next < labels[rank] && cost != noPath {
			s.offer(overlayNode{node.cell, int32(rank)}, next, false)
		}
	}
}

// crossLevel2 offers the other boundary places of a node's level-2 cell.
func (s *overlaySearch) crossLevel2(node overlayNode, view *level2View) {
	if !s.entered[s.m.number(node)] {
		return
	}
	costs := s.level2Matrix(view)
	if s.err != nil {
		return
	}
	place := s.m.cells[node.cell].boundary[node.rank].id
	from, _ := slices.BinarySearch(view.boundary, place)
	label := s.label(node)
	for to, cost := range costs.row(from) {
		if cost != noPath {
			s.offer(view.boundaryNodes[to], label+uint64(cost), false)
		}
	}
}
