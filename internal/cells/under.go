package cells

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// underConditions is what a map under conditions has beside the parts of an ordinary one.
type underConditions struct {
	stored         *Map // the map without any conditions; nil if this is that map
	conditions     *Conditions
	conditionBytes int64
	touched        map[*Cell]touch // by the cell that the conditions were laid over
	forOneQuery    bool
}

// Under returns the map as it is under some conditions. The result answers every question that a map does, but cannot
// be edited or saved. Earlier may be nil, or the last result, whose work is reused.
//
// If a cell that the conditions touch cannot be read, Under returns the error with a usable map that lacks that cell.
func (m *Map) Under(c *Conditions, earlier *Map) (*Map, error) {
	if c.Empty() {
		return m, nil
	}
	var next *Map
	var err error
	if m.Paged() {
		next, err = m.pagedUnder(c, earlier)
	} else {
		next = m.wholeUnder(c)
	}
	next.stored = m.Stored()
	next.conditions = m.conditions.and(c)
	return next, err
}

// ForQuery is Under for conditions that last for one query, on top of any that the map is under already.
func (m *Map) ForQuery(c *Conditions) (*Map, error) {
	if c.Empty() {
		return m, nil
	}
	m.partition() // The new map borrows the level-2 matrices of this one.
	next, err := m.Under(c, nil)
	next.forOneQuery = true
	return next, err
}

// Stored returns the map without the conditions that it is under.
func (m *Map) Stored() *Map {
	if m.stored == nil {
		return m
	}
	return m.stored
}

// Conditions returns what the map is under, or nil if no edge is affected.
func (m *Map) Conditions() *Conditions { return m.conditions }

// ConditionBytes returns the memory that a map under conditions holds beside the stored map.
func (m *Map) ConditionBytes() int64 { return m.conditionBytes }

// UnderBytes bounds the ConditionBytes of the map under some conditions.
func (m *Map) UnderBytes(c *Conditions) int64 {
	if c.Empty() {
		return 0
	}
	if !m.Paged() {
		return arcBytes(m.top)
	}
	var bytes int64
	for n, local := range m.conditionsByCell(c) {
		if !local.Empty() {
			bytes += variantBytes(m.cells[n])
		}
	}
	return bytes
}

// arcBytes is the part of a snapshot that changing all its edges would copy.
func arcBytes(s *snapshot) int64 { return s.Bytes() / 2 }

// wholeUnder applies the conditions to a copy of the snapshot, which shares all the pages that they leave alone.
func (m *Map) wholeUnder(c *Conditions) *Map {
	// Places that were added together lie close together, so most zones can be ruled out for a whole run of them.
	const placesPerRun = 128
	s := m.top
	var u graphstore.Update
	for run := range slices.Chunk(slices.Collect(s.All()), placesPerRun) {
		local := &Conditions{Zones: c.zonesIn(reachOf(s, run)), Edges: c.Edges}
		if local.Empty() {
			continue
		}
		for _, i := range run {
			local.addChanges(&u, s, i)
		}
	}
	top, _ := s.Apply(u) // The update only removes edges and changes their costs, so it cannot be refused.
	next := m.assemble(top.WithRevision(m.revision), nil, m.revision)
	if !u.Empty() {
		next.conditionBytes = min(s.ApplyBytes(u), arcBytes(s))
	}
	return next
}

// reachOf returns a box around all the ground that the edges of some nodes may cover.
func reachOf(s *snapshot, nodes []graphstore.Index) r3.Box {
	box := emptyBox
	bulge := 0.0
	for _, i := range nodes {
		extend(&box, s.Pos(i))
		for k, a := range s.Arcs(i) {
			extend(&box, s.Pos(a.To))
			bulge = max(bulge, lineOf(s.Pos(i), s.Pos(a.To), s.ArcEdge(i, k)).bulge)
		}
	}
	return grown(box, bulge)
}

// addChanges adds to an update what the conditions do to the edges of which a place is the lesser end.
func (c *Conditions) addChanges(u *graphstore.Update, s *snapshot, place graphstore.Index) {
	if s.Layer(place) != graphstore.Places {
		return
	}
	for k, a := range s.Arcs(place) {
		if s.ID(a.To) < s.ID(place) {
			continue
		}
		e := s.ArcEdge(place, k)
		ends := [2]id{e.A, e.B}
		cost := c.costOf(ends, lineOf(s.Pos(place), s.Pos(a.To), e), a.Cost)
		if cost == Closed {
			u.RemoveEdges = append(u.RemoveEdges, ends)
		} else if cost != a.Cost {
			u.Edges = append(u.Edges, withCost(e, a.Cost, cost))
		}
	}
}

// touch is what some conditions make of a cell that they may touch.
type touch struct {
	conditions Conditions
	result     *Cell
}

// pagedUnder replaces each cell that the conditions change by a variant of it. The others stay, and so do their
// matrices and whatever is cached about them.
func (m *Map) pagedUnder(c *Conditions, earlier *Map) (*Map, error) {
	var reusable map[*Cell]touch
	if earlier != nil {
		reusable = earlier.touched
	}
	touched := map[*Cell]touch{}
	cells := make([]*Cell, 0, len(m.cells))
	var bytes int64
	var errs []error
	for n, local := range m.conditionsByCell(c) {
		cell := m.cells[n]
		if local.Empty() {
			cells = append(cells, cell)
			continue
		}
		t := reusable[cell]
		if !t.conditions.equal(&local) {
			result, err := m.cellUnder(cell, local)
			if err != nil {
				errs = append(errs, err)
				continue
			}
			t = touch{local, result}
		}
		touched[cell] = t
		cells = append(cells, t.result)
		if t.result != cell {
			bytes += t.result.variant.bytes
		}
	}
	next := m.assemble(m.top, cells, m.revision)
	next.touched = touched
	next.conditionBytes = bytes
	return next, errors.Join(errs...)
}

// conditionsByCell returns, for each cell, the conditions that may touch its edges.
func (m *Map) conditionsByCell(c *Conditions) []Conditions {
	local := make([]Conditions, len(m.cells))
	for n, cell := range m.cells {
		if cell.places > 0 {
			local[n].Zones = c.zonesIn(grown(cell.reach, cell.bulge))
		}
	}
	l := locator{m: m}
	for ends, cost := range c.Edges {
		for _, end := range ends {
			n := l.locate(end)
			if n == noCell {
				continue
			}
			if local[n].Edges == nil {
				local[n].Edges = map[[2]id]graphstore.Cost{}
			}
			local[n].Edges[ends] = cost
		}
	}
	return local
}
