package cells

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// gather returns a submap with those members of some cells that keep accepts, and with all upper nodes if withTop.
// It fails with ErrTooLarge if the members are more than limit.
func (m *Map) gather(cells []*Cell, limit int, withTop bool, keep memberFilter) (*snapshot, error) {
	if m.topIsWhole() {
		return m.top, nil
	}
	sub := m.newSubmap()
	if withTop {
		sub.uppers = slices.Collect(m.top.All())
	}
	for _, cell := range cells {
		c, err := m.open(cell)
		if err != nil {
			return nil, err
		}
		sub.addMembers(c, keep)
		if sub.nodes > limit {
			return nil, ErrTooLarge
		}
	}
	return sub.build()
}

// Whole returns the whole map, which takes WholeBytes. If the map is not paged, this and every other submap is Top.
func (m *Map) Whole() (*snapshot, error) { return m.gather(m.cells, math.MaxInt, true, allMembers) }

// InMemory returns the rooms and buildings, and the cells that are unpacked now.
func (m *Map) InMemory() (*snapshot, error) {
	return m.gather(m.cellsWhere(m.cache.has), math.MaxInt, true, allMembers)
}

// Select returns the places that keep accepts, or ErrTooLarge if they are more than limit. It unpacks every cell.
func (m *Map) Select(limit int, keep func(id, r3.Vec) bool) (*snapshot, error) {
	return m.gather(m.cells, limit, false, func(c *content, v int32) bool {
		return c.isPlace(v) && keep(c.ids[v], c.pos[v])
	})
}

// Lookup returns those of some nodes that the map has, their parents, and the edges among them.
func (m *Map) Lookup(nodes ...id) (*snapshot, error) {
	if !m.Paged() {
		return m.top, nil
	}
	sub := m.newSubmap()
	l := locator{m: m}
	byCell := map[int][]id{}
	for _, node := range nodes {
		if n := l.locate(node); n != noCell {
			byCell[n] = append(byCell[n], node)
		} else {
			sub.addUpper(node)
		}
	}
	for n, members := range byCell {
		c, err := m.open(m.cells[n])
		if err != nil {
			return nil, err
		}
		wanted := map[id]bool{}
		for _, node := range members {
			wanted[node] = true
			wanted[c.kind(c.index(node)).parent] = true // An object's parent may be a place of the same cell.
		}
		sub.addMembers(c, func(c *content, v int32) bool { return wanted[c.ids[v]] })
	}
	return sub.build()
}

// Named returns a submap in which to look for a name or a label. It has all upper nodes, and the places and objects
// with that text. Of those in one cell that differ only in id, position and clearance, it has just the first.
func (m *Map) Named(text string) (*snapshot, error) {
	hash := textHash(text)
	cells := m.cellsWhere(func(cell *Cell) bool {
		_, found := slices.BinarySearch(cell.textHashes, hash)
		return found
	})
	folded := graphstore.FoldName(text)
	var current *content
	seen := map[*kind]bool{} // in the current cell
	return m.gather(cells, math.MaxInt, true, func(c *content, v int32) bool {
		if c != current {
			current = c
			clear(seen)
		}
		k := c.kind(v)
		if seen[k] {
			return false
		}
		seen[k] = true
		return graphstore.FoldName(k.name) == folded || graphstore.FoldName(k.label) == folded
	})
}

// Markers returns the nodes by which people have named spots and rooms, in order of id.
func (m *Map) Markers() ([]graphstore.Node, error) {
	cells := m.cellsWhere(func(cell *Cell) bool { return cell.named > 0 })
	s, err := m.gather(cells, math.MaxInt, false, func(c *content, v int32) bool { return c.node(v).IsMarker() })
	if err != nil {
		return nil, err
	}
	var markers []graphstore.Node
	for _, i := range s.InLayer(graphstore.Objects) {
		if n := s.At(i); n.IsMarker() {
			markers = append(markers, n)
		}
	}
	return markers, nil
}

// Submap returns the submap of some cells with their halo, and the ids of the halo nodes.
func (m *Map) Submap(cells ...*Cell) (s *graphstore.Snapshot, halo []graphstore.ID, err error) {
	sub := m.newSubmap()
	halo = sub.addCells(cells)
	s, err = sub.build()
	return s, halo, err
}

// EachPlace visits the positions of a cell's places.
func (m *Map) EachPlace(cell *Cell, visit func(r3.Vec)) error {
	c, err := m.open(cell)
	if err != nil {
		return err
	}
	for v := range c.size() {
		if c.isPlace(v) {
			visit(c.pos[v])
		}
	}
	return nil
}
