package cells

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Apply is Snapshot.Apply. On a paged map it takes time in proportion to the
// cells that it changes, and the memory that ApplyBytes gives.
func (m *Map) Apply(u graphstore.Update) (*Map, error) {
	if !m.Paged() {
		top, err := m.top.Apply(u)
		if err != nil || top == m.top {
			return m.unlessFailed(err)
		}
		return m.Replace(top).Balanced()
	}
	return m.revised(m.applyPaged(u))
}

func (m *Map) unlessFailed(err error) (*Map, error) {
	if err != nil {
		return nil, err
	}
	return m, nil
}

// revised makes the result of some steps the next revision.
func (m *Map) revised(next *Map, err error) (*Map, error) {
	if err != nil || next == m {
		return next, err
	}
	if nodes := next.places + next.objects + next.top.Slots(); nodes > graphstore.MaxNodes {
		return nil, fmt.Errorf("%w: the map would have %d nodes, over the limit of %d", graphstore.ErrInvalid, nodes, graphstore.MaxNodes)
	}
	next.revision++
	return next.Balanced()
}

// Thin removes members of a cell, which counts as one thinning, and nodes above the places.
func (m *Map) Thin(cell *Cell, nodes []id) (*Map, error) {
	u := graphstore.Update{RemoveNodes: nodes} // a room among them must have no members in other cells
	cells, err := m.cellsFor(u)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(cells, cell) {
		cells = append(cells, cell)
	}
	return m.revised(m.step(cells, u, cell, true))
}

// stepPlaceBytes is what an unpacked place takes in a step: two snapshots, and cutting them.
const stepPlaceBytes = 480

// StepPlacesFor returns the Limits.StepPlaces that some memory allows.
func StepPlacesFor(bytes int64) int {
	return int(min(max(bytes/stepPlaceBytes, 2*MaxCellPlaces), 16*MaxCellPlaces))
}

// StepBytes bounds the memory that Thin takes.
func (m *Map) StepBytes() int64 { return stepPlaceBytes * int64(min(m.places, m.StepPlaces)) }

// ApplyBytes bounds the memory that Apply holds beside the map.
func (m *Map) ApplyBytes(u graphstore.Update) int64 {
	const perEdge, perChange = 100, 4 * MaxCellPlaces
	if !m.Paged() {
		bytes := m.top.ApplyBytes(u)
		if m.top.Count(graphstore.Places)+len(u.Nodes) > m.WholePlaces || m.top.Bytes()+bytes > m.Limits.WholeBytes {
			bytes += (m.top.Bytes()+bytes)/3 + scratchMemory // to page it
		}
		return bytes
	}
	changes := len(u.Nodes) + len(u.Edges) + len(u.RemoveNodes) + len(u.RemoveEdges)
	opened := min(m.places, m.StepPlaces, perChange*min(changes, m.StepPlaces))
	return stepPlaceBytes*int64(opened+min(len(u.Nodes), m.StepPlaces)) + perEdge*int64(changes)
}

// applyPaged keeps the revision.
func (m *Map) applyPaged(u graphstore.Update) (*Map, error) {
	// A room may have places in any number of cells, so they leave it first.
	var uppers []id
	for _, node := range u.RemoveNodes {
		if m.top.Find(node) != graphstore.None {
			uppers = append(uppers, node)
		}
	}
	slices.Sort(uppers)
	children := m.cellsWhere(func(cell *Cell) bool {
		return len(uppers) > 0 && slices.ContainsFunc(cell.parents, func(parent id) bool {
			_, found := slices.BinarySearch(uppers, parent)
			return found
		})
	})
	for cells := range slices.Chunk(children, max(1, m.StepPlaces/m.cellPlaces())) {
		var err error
		if m, err = m.step(cells, graphstore.Update{RemoveNodes: uppers}, nil, false); err != nil {
			return nil, err
		}
	}
	return m.inSteps(u)
}

// inSteps halves an update until each part unpacks few enough cells.
func (m *Map) inSteps(u graphstore.Update) (*Map, error) {
	cells, err := m.cellsFor(u)
	if err != nil {
		return nil, err
	}
	places := 0
	for _, cell := range cells {
		places += cell.places
	}
	changes := len(u.RemoveEdges) + len(u.RemoveNodes) + len(u.Nodes) + len(u.Edges)
	if places <= m.StepPlaces && len(u.Nodes) <= m.StepPlaces || changes <= 1 {
		return m.step(cells, u, nil, true)
	}
	first, second, left := graphstore.Update{}, graphstore.Update{Pace: u.Pace}, changes/2
	nodes := slices.Clone(u.Nodes) // a parent must not come later than its child
	slices.SortStableFunc(nodes, func(a, b graphstore.Node) int { return cmp.Compare(b.Layer, a.Layer) })
	first.RemoveEdges, second.RemoveEdges = take(u.RemoveEdges, &left)
	first.RemoveNodes, second.RemoveNodes = take(u.RemoveNodes, &left)
	first.Nodes, second.Nodes = take(nodes, &left)
	first.Edges, second.Edges = take(u.Edges, &left)
	if m, err = m.inSteps(first); err != nil {
		return nil, err
	}
	return m.inSteps(second)
}

func take[T any](list []T, left *int) (taken, rest []T) {
	n := min(len(list), *left)
	*left -= n
	return list[:n], list[n:]
}

// IDs yields every id that an update names, some of them often.
func IDs(u graphstore.Update) iter.Seq[id] {
	return func(yield func(id) bool) {
		more := true
		both := func(a, b id) { more = more && yield(a) && (b == 0 || yield(b)) }
		for _, node := range u.RemoveNodes {
			both(node, 0)
		}
		for _, ends := range u.RemoveEdges {
			both(ends[0], ends[1])
		}
		for _, n := range u.Nodes {
			both(n.ID, n.Parent)
		}
		for _, e := range u.Edges {
			both(e.A, e.B)
		}
	}
}

// cellsFor returns the cells that an update may change: those of the nodes that
// it names, those with a ghost of one that it rewrites, and those that a few new nodes may join.
func (m *Map) cellsFor(u graphstore.Update) (cells []*Cell, _ error) {
	l, where, wanted := locator{m: m}, map[id]int{}, map[int]bool{-1: true}
	want := func(n int) {
		if !wanted[n] {
			cells, wanted[n] = append(cells, m.cells[n]), true
		}
	}
	for node := range IDs(u) {
		if _, known := where[node]; !known {
			where[node] = l.locate(node)
			want(where[node])
		}
	}
	rewritten, fresh := slices.Clone(u.RemoveNodes), []r3.Vec(nil)
	for _, n := range u.Nodes {
		if rewritten = append(rewritten, n.ID); where[n.ID] < 0 && n.Layer <= graphstore.Places {
			fresh = append(fresh, n.Pos)
		}
	}
	for _, node := range rewritten {
		if where[node] < 0 {
			continue
		}
		c, err := m.open(m.cells[where[node]])
		if err != nil {
			return nil, err
		}
		for _, a := range c.row(c.index(node)) {
			if c.ghost(a.to) {
				want(l.locate(c.ids[a.to]))
			}
		}
	}
	if len(fresh) < m.cellPlaces()/4+1 && len(m.cells) > 0 {
		for _, pos := range fresh {
			want(nearestOf(m.cells, pos))
		}
	}
	return cells, nil
}

func nearestOf(cells []*Cell, pos r3.Vec) (nearest int) {
	least := math.Inf(1)
	for n, cell := range cells {
		if d := cell.distance(pos); d < least {
			nearest, least = n, d
		}
	}
	return nearest
}

// step applies an update to an excerpt of some cells, and if toTop to the nodes
// above the places, and packs the cells that changed. It keeps the revision.
func (m *Map) step(cells []*Cell, u graphstore.Update, thinned *Cell, toTop bool) (*Map, error) {
	x := m.newExcerpt()
	ghosts := x.addCells(cells)
	for node := range IDs(u) {
		x.addUpper(node)
	}
	before, err := x.build()
	if err != nil {
		return nil, err
	}
	after, err := before.Apply(u)
	if err != nil || after == before && thinned == nil {
		return m.unlessFailed(err)
	}
	top := m.top
	if toTop {
		if top, err = top.Apply(abovePlaces(u, after)); err != nil {
			return nil, err
		}
	}
	if m.scratch.saved {
		m = m.derive(m.top, m.cells, m.revision) // with a scratch of its own
	}
	r := regrouping{m: m, before: before, after: after, cells: cells, thinned: thinned}
	groups, replaced := r.regroup(ghosts, len(u.Edges))
	fresh := make([]*Cell, len(groups))
	for n, g := range groups {
		if fresh[n], err = m.newCell(contentOf(after, g.members), g.history, g.heirOf); err != nil {
			return nil, err
		}
	}
	return m.derive(top, m.exchange(replaced, fresh), m.revision), nil
}

// exchange leaves the other cells where they are, as far as it can, so that the hints of exits hold.
func (m *Map) exchange(old, fresh []*Cell) []*Cell {
	cells := slices.Clone(m.cells)
	for _, cell := range old {
		m.cache.drop(cell)
		if n, last := slices.Index(cells, cell), len(cells)-1; len(fresh) > 0 {
			cells[n], fresh = fresh[0], fresh[1:]
		} else {
			cells[n], cells = cells[last], cells[:last]
		}
	}
	return append(cells, fresh...)
}

// abovePlaces returns the part of an update that is about rooms and what is above them.
func abovePlaces(u graphstore.Update, after *snapshot) graphstore.Update {
	below := func(node id) bool { return after.Layer(after.Find(node)) <= graphstore.Places }
	u.Nodes = slices.DeleteFunc(slices.Clone(u.Nodes), func(n graphstore.Node) bool { return n.Layer <= graphstore.Places })
	u.Edges = slices.DeleteFunc(slices.Clone(u.Edges), func(e graphstore.Edge) bool { return below(e.A) || below(e.B) })
	return u
}

// newCell packs a content. It takes the matrix of the cell that it replaces, if that still holds.
func (m *Map) newCell(c *content, h history, heirOf *Cell) (*Cell, error) {
	var costs *matrix
	if heirOf != nil {
		old, err := m.open(heirOf)
		if err == nil && slices.Equal(old.arcs, c.arcs) && slices.Equal(old.start, c.start) && slices.Equal(old.borders, c.borders) &&
			slices.Equal(old.ids, c.ids) && slices.Equal(old.details, c.details) && slices.Equal(old.clearances, c.clearances) &&
			slices.EqualFunc(old.kindOf, c.kindOf, func(a, b int32) bool { return old.kinds[a].ghost == c.kinds[b].ghost }) {
			costs, _ = m.matrixFor(heirOf, 0)
		}
	}
	if costs == nil {
		costs = measure(c, 0)
	}
	cell, record := summarize(c), pack(h, costs, c)
	cell.history, cell.serial, cell.packed = h, m.serial.Add(1), len(record)
	m.cache.keep(cell, c, costs)
	return cell, m.scratch.hold(cell, record)
}
