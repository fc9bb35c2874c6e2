package cells

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// editStep is a part of an edit that is small enough to be applied to one submap.
type editStep struct {
	cells   []*Cell // all those that the update may change
	update  graphstore.Update
	keepTop bool // whether the upper nodes stay as they are, whatever the update says

	// The members of these among the cells are cut anew together, into cells with this history.
	merged  []*Cell
	history history
}

// applyStep unpacks the step's cells, applies its update, and packs the cells that changed. It returns m itself if
// nothing did. It does not count a revision.
func (m *Map) applyStep(step editStep) (*Map, error) {
	sub := m.newSubmap()
	halo := sub.addCells(step.cells)
	for node := range IDs(step.update) {
		sub.addUpper(node)
	}
	before, err := sub.build()
	if err != nil {
		return nil, err
	}
	after, err := before.Apply(step.update)
	if err != nil {
		return nil, err
	}
	if after == before && len(step.merged) == 0 {
		return m, nil
	}
	top := m.top
	if !step.keepTop {
		top, err = top.Apply(upperPart(step.update, after))
		if err != nil {
			return nil, err
		}
	}

	if m.scratch.saved {
		m = m.derive(m.top, m.cells, m.revision) // The new cells need a new scratch.
	}
	r := regrouping{editStep: step, m: m, before: before, after: after}
	groups, replaced := r.regroup(halo)
	packed := make([]*Cell, len(groups))
	for n, g := range groups {
		packed[n], err = m.newCell(contentOf(after, g.members), g.history, g.replaces)
		if err != nil {
			return nil, err
		}
	}
	return m.derive(top, m.exchange(replaced, packed), m.revision), nil
}

// exchange returns the map's cells with some replaced by others. As far as it can, it leaves the rest at their
// positions, so that the hints of cut edges stay true.
func (m *Map) exchange(removed, added []*Cell) []*Cell {
	cells := slices.Clone(m.cells)
	for _, cell := range removed {
		m.cache.drop(cell)
		n := slices.Index(cells, cell)
		if len(added) > 0 {
			cells[n] = added[0]
			added = added[1:]
			continue
		}
		last := len(cells) - 1
		cells[n] = cells[last]
		cells = cells[:last]
	}
	return append(cells, added...)
}

// newCell packs a content into the scratch. Replaces is the cell that it is a new version of, or nil.
func (m *Map) newCell(c *content, h history, replaces *Cell) (*Cell, error) {
	costs := m.inheritedMatrix(c, replaces)
	if costs == nil {
		costs = measure(c, 0)
	}
	record := pack(h, costs, c)
	cell := summarizeRecord(c, h, record)
	cell.serial = m.lastSerial.Add(1)
	m.cache.keep(cell, c, costs)
	return cell, m.scratch.hold(cell, record)
}

// inheritedMatrix returns the matrix of an old cell if it also holds for a new content, and otherwise nil.
func (m *Map) inheritedMatrix(c *content, old *Cell) *matrix {
	if old == nil {
		return nil
	}
	oldContent, err := m.open(old)
	if err != nil || !oldContent.sameGraph(c) {
		return nil
	}
	costs, _ := m.matrixFor(old, 0) // One that cannot be read is measured anew.
	return costs
}
