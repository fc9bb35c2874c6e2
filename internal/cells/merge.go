package cells

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Merge applies an update that prunes some cells, and cuts what is left of them into as few cells as will hold it.
// Those get a grade. Rooms that lose their last member go too, and are returned.
//
// The update must name each edge to another cell that it removes, even where it removes an end of that edge.
func (m *Map) Merge(group []*Cell, u graphstore.Update, grade int) (*Map, []graphstore.ID, error) {
	// The edges to other cells change first, so that those cells and the group are never all unpacked at once.
	outer, inner := splitAtRim(u, group)
	next, err := m.applyInSteps(outer)
	if err != nil {
		return nil, nil, err
	}
	step := editStep{update: inner, merged: next.cellsWithMembersOf(group)}
	step.history.grade = uint64(grade)
	for _, cell := range group {
		step.history.born = max(step.history.born, cell.born)
	}
	step.cells, err = next.cellsFor(inner)
	if err != nil {
		return nil, nil, err
	}
	for _, cell := range step.merged {
		if !slices.Contains(step.cells, cell) {
			step.cells = append(step.cells, cell)
		}
	}
	next, err = next.applyStep(step)
	if err != nil {
		return nil, nil, err
	}

	emptied := next.emptiedRooms(group)
	next, err = next.applyInSteps(graphstore.Update{RemoveNodes: emptied})
	if err != nil {
		return nil, nil, err
	}
	next, err = m.finishRevision(next)
	return next, emptied, err
}

// splitAtRim parts an update's edges between a group and other cells from the rest of it.
func splitAtRim(u graphstore.Update, group []*Cell) (outer, inner graphstore.Update) {
	inGroup := func(node id) bool {
		return slices.ContainsFunc(group, func(cell *Cell) bool { return cell.members.has(node) })
	}
	partOf := func(a, b id) *graphstore.Update {
		if inGroup(a) && inGroup(b) {
			return &inner
		}
		return &outer
	}
	inner.RemoveNodes, inner.Nodes = u.RemoveNodes, u.Nodes
	for _, ends := range u.RemoveEdges {
		part := partOf(ends[0], ends[1])
		part.RemoveEdges = append(part.RemoveEdges, ends)
	}
	for _, e := range u.Edges {
		part := partOf(e.A, e.B)
		part.Edges = append(part.Edges, e)
	}
	return outer, inner
}

// cellsWithMembersOf returns the cells that now hold the members of some cells of an earlier revision.
func (m *Map) cellsWithMembersOf(earlier []*Cell) (cells []*Cell) {
	l := locator{m: m}
	for _, old := range earlier {
		for node := range old.members.all {
			if n := l.locate(node); n != noCell && !slices.Contains(cells, m.cells[n]) {
				cells = append(cells, m.cells[n])
			}
		}
	}
	return cells
}

// emptiedRooms returns the rooms that had members in some cells of an earlier revision, and now have none anywhere.
func (m *Map) emptiedRooms(earlier []*Cell) []id {
	var rooms []id
	for _, cell := range earlier {
		rooms = append(rooms, cell.parents...)
	}
	return slices.DeleteFunc(sortedSet(rooms), func(room id) bool {
		hasMember := func(cell *Cell) bool {
			_, found := slices.BinarySearch(cell.parents, room)
			return found
		}
		return m.top.Layer(m.top.Find(room)) != graphstore.Rooms || slices.ContainsFunc(m.cells, hasMember)
	})
}
