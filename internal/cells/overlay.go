package cells

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

// spot is a place of a paged map, and the position of its cell.
type spot struct {
	cell int
	id   id
}

// end is a terminal of a search.
type end struct {
	spot
	v         int32 // in the content
	pos       r3.Vec
	clearance graphstore.Clearance
	tails     []uint64 // the cost to each border of its cell
}

// overlaySearch is A* over the borders of cells, and over the gates alone of districts without a terminal. Its nodes are numbered by Map.firsts.
type overlaySearch struct {
	m      *Map
	radius graphstore.Clearance
	local  localSearch
	err    error

	layout layout
	opened map[*placed]bool // the districts of the terminals
	inner  *overlaySearch   // measures districts

	*overlayArrays
	goals []r3.Vec // nil for too many

	matrices    []*matrix // those lately used, by cell, which spares the cache's lock
	matrixBytes int64
}

// overlayArrays are too large to make for each query.
type overlayArrays struct {
	labels  []uint64
	entered []bool  // the label came from another cell, so the matrix may have better ones
	cellOf  []int32 // of the nodes that have a label
	queue   *search.Indexed[int32]
}

func (s *overlaySearch) close() {
	if s.m.searches.Put(s.overlayArrays); s.inner != nil {
		s.inner.close()
	}
}

// SearchBytes bounds the memory of a search of the overlay.
func (m *Map) SearchBytes() int64 {
	return 36*int64(m.firsts[len(m.cells)]) + 8*int64(len(m.cells)) + min(m.CacheBytes, m.wholeBytes)/8
}

func (m *Map) newSearch(radius graphstore.Clearance) *overlaySearch {
	if radius <= m.narrowest {
		radius = 0
	}
	nodes := int(m.firsts[len(m.cells)])
	arrays, _ := m.searches.Get().(*overlayArrays)
	if arrays == nil || len(arrays.labels) < nodes {
		nodes += nodes / 16 // for a map that grows
		arrays = &overlayArrays{make([]uint64, nodes), make([]bool, nodes), make([]int32, nodes), search.NewIndexed[int32](nodes)}
	}
	return &overlaySearch{
		m: m, layout: m.layout(), radius: radius, local: localSearch{radius: radius}, matrices: make([]*matrix, len(m.cells)), overlayArrays: arrays,
	}
}

// open returns a cell's content, or after an error nil.
func (s *overlaySearch) open(cell int) *content {
	c, err := s.m.open(s.m.cells[cell])
	s.err = cmp.Or(s.err, err)
	return c
}

// ends locates places. One that the map lacks has the cell -1.
func (s *overlaySearch) ends(places []id) []end {
	ends := make([]end, len(places))
	for n, place := range places {
		e := &ends[n]
		if e.spot = (spot{s.m.locate(place), place}); e.cell < 0 {
			continue
		}
		c := s.open(e.cell)
		if c == nil {
			return nil
		}
		e.v, e.pos, e.clearance = c.index(place), c.pos[c.index(place)], c.clearances[c.index(place)]
		s.searchCell(c, e.v)
		for _, v := range c.borders {
			e.tails = append(e.tails, s.local.labels[v])
		}
	}
	return ends
}

func (s *overlaySearch) searchCell(c *content, from int32) {
	s.local.reset(c)
	s.local.seed(from, 0)
	s.local.run()
}

// follow returns the cell and the border that an exit leads to, or -1 if that cell was lost.
func (m *Map) follow(e *exit) (cell int, b int32) {
	hint := e.hint.Load()
	if cell, b = int(hint>>32), int32(hint); cell < len(m.cells) && int(b) < len(m.cells[cell].borders) && m.cells[cell].borders[b].id == e.to {
		return cell, b
	}
	if cell >= len(m.cells) || !m.cells[cell].members.has(e.to) {
		if cell = m.locate(e.to); cell < 0 {
			return -1, 0
		}
	}
	n, found := m.cells[cell].border(e.to)
	if !found {
		return -1, 0
	}
	e.hint.Store(uint64(cell)<<32 | uint64(n))
	return cell, n
}

func (s *overlaySearch) key(b *border, label uint64) uint64 {
	if len(s.goals) == 0 {
		return label
	}
	nearest := math.Inf(1)
	for _, goal := range s.goals {
		if dx, dy := b.x-goal.X, b.y-goal.Y; dx*dx+dy*dy < nearest {
			nearest = dx*dx + dy*dy
		}
	}
	return label + least(math.Sqrt(nearest), 0, s.m.pace)
}

func (s *overlaySearch) offer(cell int, b int32, label uint64, entered bool) {
	if node := s.m.firsts[cell] + b; label < s.labels[node] {
		s.labels[node], s.entered[node], s.cellOf[node] = label, entered, int32(cell)
		s.queue.Lower(s.key(&s.m.cells[cell].borders[b], label), node)
	}
}

func (s *overlaySearch) matrix(cell int) *matrix {
	if s.matrices[cell] == nil {
		m, err := s.m.matrixFor(s.m.cells[cell], s.radius)
		if s.err = cmp.Or(s.err, err); err != nil {
			return nil
		}
		if s.matrixBytes += m.bytes(); s.matrixBytes > s.m.CacheBytes/8 {
			clear(s.matrices)
			s.matrixBytes = m.bytes()
		}
		s.matrices[cell] = m
	}
	return s.matrices[cell]
}

// run returns the cost from a source to each target, or far. It leaves an exact
// label on every border of every cheapest way, so that ties can be broken by id.
func (s *overlaySearch) run(ctx context.Context, source end, targets []end) []uint64 {
	costs := slices.Repeat([]uint64{far}, len(targets))
	if source.cell < 0 || s.err != nil {
		return costs
	}
	byCell, bound := s.start(source, targets, costs)
	for steps := 0; s.queue.Len() > 0 && s.err == nil; steps++ {
		key, node := s.queue.Pop()
		if key > bound {
			break
		} else if steps%1024 == 0 {
			s.err = ctx.Err()
		}
		n, b := int(s.cellOf[node]), node-s.m.firsts[s.cellOf[node]]
		for _, t := range byCell[n] {
			if cost := s.labels[node] + targets[t].tails[b]; cost < costs[t] {
				costs[t] = cost
				bound = dearest(targets, costs)
			}
		}
		if p := s.closed(n); p != nil {
			s.leave(gate{n, b}, p, false)
			s.crossDistrict(gate{n, b}, p)
		} else {
			s.leave(gate{n, b}, nil, false)
			s.crossCell(gate{n, b})
		}
	}
	return costs
}

// searchWithin goes on from what is queued to all the borders of one district.
func (s *overlaySearch) searchWithin(p *placed) {
	for s.queue.Len() > 0 && s.err == nil {
		_, node := s.queue.Pop()
		at := gate{int(s.cellOf[node]), node - s.m.firsts[s.cellOf[node]]}
		s.leave(at, p, true)
		s.crossCell(at)
	}
}

// closed returns a cell's district if the search passes over it.
func (s *overlaySearch) closed(cell int) *placed {
	if p := s.layout[cell]; p.passable() && !s.opened[p] {
		return p
	}
	return nil
}

func (s *overlaySearch) label(g gate) uint64 { return s.labels[s.m.firsts[g.cell]+g.border] }

func (s *overlaySearch) forget(from, to int32) {
	for node := range s.labels[from:to] {
		s.labels[from+int32(node)] = far
	}
	s.queue.Reset()
}

// leave takes a border's exits: those that stay within a district, or else all others.
func (s *overlaySearch) leave(at gate, p *placed, within bool) {
	cell, label := s.m.cells[at.cell], s.label(at)
	for k := cell.borders[at.border].first; k < cell.borders[at.border].end; k++ {
		if e := &cell.exits[k]; e.width >= s.radius {
			if next, to := s.m.follow(e); next >= 0 && (s.layout[next] == p) == within {
				s.offer(next, to, label+uint64(e.cost), true)
			}
		}
	}
}

func (s *overlaySearch) crossCell(at gate) {
	first, label := s.m.firsts[at.cell], s.label(at)
	if !s.entered[first+at.border] {
		return
	}
	if m := s.matrix(at.cell); m != nil {
		labels := s.labels[first:][:m.size]
		for to, cost := range m.row(int(at.border)) {
			if label+uint64(cost) < labels[to] && cost != noWay {
				s.offer(at.cell, int32(to), label+uint64(cost), false)
			}
		}
	}
}

func (s *overlaySearch) crossDistrict(at gate, p *placed) {
	if !s.entered[s.m.firsts[at.cell]+at.border] {
		return
	}
	from, _ := slices.BinarySearch(p.gates, s.m.cells[at.cell].borders[at.border].id)
	if m, label := s.districtMatrix(p), s.label(at); s.err == nil {
		for to, cost := range m.row(from) {
			if cost != noWay {
				s.offer(p.spots[to].cell, p.spots[to].border, label+uint64(cost), false)
			}
		}
	}
}

// start labels the source's cell, and returns the targets of each cell and the cost at which the search may end.
func (s *overlaySearch) start(source end, targets []end, costs []uint64) (byCell map[int][]int, bound uint64) {
	const mostGoals = 8
	byCell, s.goals, s.opened = map[int][]int{}, nil, map[*placed]bool{s.layout[source.cell]: true}
	for t, target := range targets {
		if target.cell >= 0 {
			s.opened[s.layout[target.cell]] = true
		}
		if byCell[target.cell] = append(byCell[target.cell], t); len(targets) <= mostGoals && target.cell >= 0 {
			s.goals = append(s.goals, target.pos)
		}
	}
	if c := s.open(source.cell); c != nil && len(byCell[source.cell]) > 0 {
		s.searchCell(c, source.v)
		for _, t := range byCell[source.cell] {
			costs[t] = s.local.labels[targets[t].v]
		}
	}
	s.forget(0, s.m.firsts[len(s.m.cells)])
	for b, cost := range source.tails {
		s.offer(source.cell, int32(b), cost, false)
	}
	return byCell, dearest(targets, costs)
}

func dearest(targets []end, costs []uint64) (most uint64) {
	for t, cost := range costs {
		if targets[t].cell >= 0 {
			most = max(most, cost)
		}
	}
	return most
}

// NoRoute is the cost between places that are not connected.
const NoRoute = far

// Costs returns the cost from each source to each target of a paged map, for a
// robot of a radius. It unpacks only the cells of the terminals.
func (m *Map) Costs(ctx context.Context, sources, targets []id, radius graphstore.Clearance) (costs [][]uint64, _ error) {
	s := m.newSearch(radius)
	defer s.close()
	from, to := s.ends(sources), s.ends(targets)
	for _, source := range from {
		costs = append(costs, s.run(ctx, source, to))
	}
	return costs, s.err
}

// HasClearances reports whether any cell knows a clearance.
func (m *Map) HasClearances() bool { return m.narrowest != Boundless }
