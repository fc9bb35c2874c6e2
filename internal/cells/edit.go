package cells

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Apply is Snapshot.Apply. On a paged map it takes time in proportion to the cells that it changes, and the memory
// that ApplyBytes gives.
func (m *Map) Apply(u graphstore.Update) (*Map, error) {
	if !m.Paged() {
		return m.applyWhole(u)
	}
	next, err := m.orphanMembers(u.RemoveNodes)
	if err != nil {
		return nil, err
	}
	next, err = next.applyInSteps(u)
	if err != nil {
		return nil, err
	}
	return m.finishRevision(next)
}

func (m *Map) applyWhole(u graphstore.Update) (*Map, error) {
	top, err := m.top.Apply(u)
	if err != nil {
		return nil, err
	}
	if top == m.top {
		return m, nil
	}
	return m.Replace(top).Balanced()
}

// finishRevision makes the result of some steps the revision after m, unless they changed nothing.
func (m *Map) finishRevision(next *Map) (*Map, error) {
	if next == m {
		return m, nil
	}
	if nodes := next.places + next.objects + next.top.Slots(); nodes > graphstore.MaxNodes {
		return nil, fmt.Errorf("%w: the map would have %d nodes, over the limit of %d",
			graphstore.ErrInvalid, nodes, graphstore.MaxNodes)
	}
	next.revision++
	return next.Balanced()
}

// stepPlaceBytes is the memory for each place that a step of an edit unpacks. It covers the submap before and after
// the step, and cutting it into cells.
const stepPlaceBytes = 480

// StepPlacesFor returns the Limits.StepPlaces that some memory allows.
func StepPlacesFor(bytes int64) int {
	const least, most = 2 * MaxCellPlaces, 16 * MaxCellPlaces
	return int(min(max(bytes/stepPlaceBytes, least), most))
}

// StepBytes bounds the memory that Merge takes.
func (m *Map) StepBytes() int64 { return stepPlaceBytes * int64(min(m.places, m.StepPlaces)) }

// ApplyBytes bounds the memory that Apply holds beside the map.
func (m *Map) ApplyBytes(u graphstore.Update) int64 {
	if !m.Paged() {
		bytes := m.top.ApplyBytes(u)
		placesAfter := m.top.Count(graphstore.Places) + len(u.Nodes)
		bytesAfter := m.top.Bytes() + bytes
		if placesAfter > m.WholePlaces || bytesAfter > m.Limits.WholeBytes {
			bytes += bytesAfter/3 + scratchMemory // Paging takes up to a third of the snapshot's size.
		}
		return bytes
	}
	const (
		bytesPerChange  = 100
		placesPerChange = 4 * MaxCellPlaces // A change at a corner unpacks four cells.
	)
	changes := countChanges(u)
	unpacked := min(m.places, m.StepPlaces, placesPerChange*min(changes, m.StepPlaces))
	added := min(len(u.Nodes), m.StepPlaces)
	return stepPlaceBytes*int64(unpacked+added) + bytesPerChange*int64(changes)
}

// orphanMembers takes the members of all cells out of those upper nodes that are about to be removed. A room may have
// places in any number of cells, so this takes steps of its own.
func (m *Map) orphanMembers(removed []id) (*Map, error) {
	var uppers []id
	for _, node := range removed {
		if m.top.Find(node) != graphstore.None {
			uppers = append(uppers, node)
		}
	}
	if len(uppers) == 0 {
		return m, nil
	}
	slices.Sort(uppers)
	isRemoved := func(parent id) bool {
		_, found := slices.BinarySearch(uppers, parent)
		return found
	}
	affected := m.cellsWhere(func(cell *Cell) bool { return slices.ContainsFunc(cell.parents, isRemoved) })
	cellsPerStep := max(1, m.StepPlaces/m.cellPlaces())
	for cells := range slices.Chunk(affected, cellsPerStep) {
		next, err := m.applyStep(editStep{cells: cells, update: graphstore.Update{RemoveNodes: uppers}, keepTop: true})
		if err != nil {
			return nil, err
		}
		m = next
	}
	return m, nil
}

// applyInSteps halves an update until each part unpacks at most StepPlaces. It does not count a revision.
func (m *Map) applyInSteps(u graphstore.Update) (*Map, error) {
	cells, err := m.cellsFor(u)
	if err != nil {
		return nil, err
	}
	fitsOneStep := placesOf(cells) <= m.StepPlaces && len(u.Nodes) <= m.StepPlaces
	if fitsOneStep || countChanges(u) <= 1 {
		return m.applyStep(editStep{cells: cells, update: u})
	}
	first, second := halveUpdate(u)
	next, err := m.applyInSteps(first)
	if err != nil {
		return nil, err
	}
	return next.applyInSteps(second)
}

// cellsFor returns the cells that an update may change: those of the nodes that it names, those with a halo copy of
// a node that it rewrites, and those that its new nodes may join.
func (m *Map) cellsFor(u graphstore.Update) ([]*Cell, error) {
	var cells []*Cell
	wanted := map[int]bool{}
	want := func(n int) {
		if n != noCell && !wanted[n] {
			wanted[n] = true
			cells = append(cells, m.cells[n])
		}
	}
	l := locator{m: m}
	cellOf := map[id]int{}
	for node := range IDs(u) {
		if _, known := cellOf[node]; !known {
			cellOf[node] = l.locate(node)
			want(cellOf[node])
		}
	}

	rewritten := slices.Clone(u.RemoveNodes)
	var newPositions []r3.Vec
	for _, n := range u.Nodes {
		rewritten = append(rewritten, n.ID)
		if cellOf[n.ID] == noCell && n.Layer <= graphstore.Places {
			newPositions = append(newPositions, n.Pos)
		}
	}
	for _, node := range rewritten {
		if cellOf[node] == noCell {
			continue
		}
		c, err := m.open(m.cells[cellOf[node]])
		if err != nil {
			return nil, err
		}
		for _, a := range c.row(c.index(node)) {
			if c.isHalo(a.to) {
				want(l.locate(c.ids[a.to]))
			}
		}
	}
	if m.Paged() && m.tooFewForCell(len(newPositions)) {
		for _, pos := range newPositions {
			want(nearestOf(m.cells, pos))
		}
	}
	return cells, nil
}
