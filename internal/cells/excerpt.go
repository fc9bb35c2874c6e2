package cells

import (
	"errors"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ErrTooLarge is returned for an excerpt with more places than its limit.
var ErrTooLarge = errors.New("the excerpt is too large")

// excerpt builds a snapshot of a part of a map. It has the map's revision and
// pace, and the rooms and buildings above its nodes.
type excerpt struct {
	m       *Map
	builder *graphstore.Builder
	nodes   int
	uppers  []graphstore.Index // of m.top
	parent  id                 // the last one that was added to them
	err     error
}

func (m *Map) newExcerpt() *excerpt { return &excerpt{m: m, builder: graphstore.NewBuilder()} }

func (x *excerpt) addUpper(node id) {
	if node != x.parent {
		if i := x.m.top.Find(node); i != graphstore.None {
			x.uppers = append(x.uppers, i)
		}
		x.parent = node
	}
}

func (x *excerpt) addNode(n graphstore.Node) {
	x.nodes++
	x.addUpper(n.Parent)
	x.check(x.builder.AddNode(n))
}

func (x *excerpt) check(err error) {
	if err != nil && x.err == nil {
		x.err = err
	}
}

// addMembers adds the members that keep accepts, with their edges to each other and to other cells.
func (x *excerpt) addMembers(c *content, keep func(v int32) bool) {
	kept := make([]bool, c.size())
	for v := range c.size() {
		if kept[v] = !c.ghost(v) && keep(v); kept[v] {
			x.addNode(c.node(v))
		}
	}
	for v := range c.size() {
		for k, a := range c.row(v) {
			if kept[v] && (kept[a.to] && a.to > v || c.ghost(a.to)) {
				x.check(x.builder.AddEdge(c.edge(v, k)))
			}
		}
	}
}

// addCells adds whole cells, and returns the ghosts that are members of none of them.
func (x *excerpt) addCells(cells []*Cell) (ghosts []id) {
	var contents []*content
	for _, cell := range cells {
		c, err := x.m.open(cell)
		if x.check(err); err != nil {
			return nil
		}
		x.addMembers(c, func(int32) bool { return true })
		contents = append(contents, c)
	}
	added := map[id]bool{}
	for _, c := range contents {
		for v, node := range c.ids {
			if c.ghost(int32(v)) && !added[node] && !slices.ContainsFunc(cells, func(cell *Cell) bool { return cell.members.has(node) }) {
				x.addNode(c.node(int32(v)))
				ghosts, added[node] = append(ghosts, node), true
			}
		}
	}
	return ghosts
}

func (x *excerpt) build() (*snapshot, error) {
	top, added := x.m.top, map[graphstore.Index]bool{graphstore.None: true}
	for _, i := range x.uppers {
		for ; !added[i]; i = top.Parent(i) {
			added[i] = true
			x.check(x.builder.AddNode(top.At(i)))
			for k, a := range top.Arcs(i) {
				if added[a.To] {
					x.check(x.builder.AddEdge(top.ArcEdge(i, k)))
				}
			}
		}
	}
	x.builder.SetRevision(x.m.revision)
	if x.check(x.builder.SetPace(top.Pace())); x.err != nil {
		return nil, x.err
	}
	return x.builder.Build()
}

// gather returns the members of some cells that keep accepts, and all upper nodes if withTop.
func (m *Map) gather(cells []*Cell, limit int, withTop bool, keep func(*content, int32) bool) (*snapshot, error) {
	if !m.Paged() && m.top.Revision() == m.revision {
		return m.top, nil
	}
	x := m.newExcerpt()
	if withTop {
		x.uppers = slices.Collect(m.top.All())
	}
	for _, cell := range cells {
		c, err := m.open(cell)
		if err != nil {
			return nil, err
		}
		if x.addMembers(c, func(v int32) bool { return keep(c, v) }); x.nodes > limit {
			return nil, ErrTooLarge
		}
	}
	return x.build()
}

func (m *Map) cellsWhere(wanted func(*Cell) bool) (cells []*Cell) {
	for _, cell := range m.cells {
		if wanted(cell) {
			cells = append(cells, cell)
		}
	}
	return cells
}

func everything(*content, int32) bool { return true }

// Whole returns the whole map, which takes WholeBytes. Like all excerpts, that
// of a map that is not paged is Top.
func (m *Map) Whole() (*snapshot, error) { return m.gather(m.cells, math.MaxInt, true, everything) }

// InMemory returns the rooms and buildings, and the cells that are unpacked now.
func (m *Map) InMemory() (*snapshot, error) {
	return m.gather(m.cellsWhere(m.cache.has), math.MaxInt, true, everything)
}

// Select returns the places that keep accepts, or ErrTooLarge if they are more than limit. It unpacks every cell.
func (m *Map) Select(limit int, keep func(id, r3.Vec) bool) (*snapshot, error) {
	return m.gather(m.cells, limit, false, func(c *content, v int32) bool {
		return c.kind(v).layer == graphstore.Places && keep(c.ids[v], c.pos[v])
	})
}

// Lookup returns those of some nodes that the map has, their parents, and the edges among them.
func (m *Map) Lookup(nodes ...id) (*snapshot, error) {
	if !m.Paged() {
		return m.top, nil
	}
	x, l, wanted := m.newExcerpt(), locator{m: m}, map[int]map[id]bool{}
	for _, node := range nodes {
		if n := l.locate(node); n < 0 {
			x.addUpper(node)
		} else if wanted[n] == nil {
			wanted[n] = map[id]bool{node: true}
		} else {
			wanted[n][node] = true
		}
	}
	for n, members := range wanted {
		c, err := m.open(m.cells[n])
		if err != nil {
			return nil, err
		}
		for _, node := range slices.Collect(maps.Keys(members)) {
			members[c.kind(c.index(node)).parent] = true
		}
		x.addMembers(c, func(v int32) bool { return members[c.ids[v]] })
	}
	return x.build()
}

// Named returns the nodes above the places, and the first of each cell and kind with a name or a label.
func (m *Map) Named(text string) (*snapshot, error) {
	hash, folded := textHash(text), graphstore.FoldName(text)
	cells := m.cellsWhere(func(cell *Cell) bool {
		_, found := slices.BinarySearch(cell.texts, hash)
		return found
	})
	var last *content
	seen := map[*kind]bool{}
	return m.gather(cells, math.MaxInt, true, func(c *content, v int32) bool {
		if c != last {
			last = c
			clear(seen)
		}
		k := c.kind(v)
		first := !seen[k]
		seen[k] = true
		return first && (graphstore.FoldName(k.name) == folded || graphstore.FoldName(k.label) == folded)
	})
}

// Legs yields the edges with a Way, until it meets a cell that cannot be read.
func (m *Map) Legs(yield func(graphstore.Edge) bool) {
	for i := range m.top.All() {
		for e := range m.top.EdgesAbove(i) {
			if e.Way != "" && !yield(e) {
				return
			}
		}
	}
	for _, cell := range m.cellsWhere(func(cell *Cell) bool { return cell.hasLegs }) {
		c, err := m.open(cell)
		for v := int32(0); err == nil && v < c.size(); v++ {
			for k, a := range c.row(v) {
				if e := c.edge(v, k); a.to > v && !c.ghost(v) && e.Way != "" && !yield(e) {
					return
				}
			}
		}
	}
}

// Excerpt returns a cell with the far ends of its edges, and the ids of those.
func (m *Map) Excerpt(cell *Cell) (s *graphstore.Snapshot, ghosts []graphstore.ID, err error) {
	x := m.newExcerpt()
	ghosts = x.addCells([]*Cell{cell})
	s, err = x.build()
	return s, ghosts, err
}

// EachLine visits each place twice over, and the ends of each edge between places, until visit returns false.
func (m *Map) EachLine(visit func(a, b graphstore.Node, cost graphstore.Cost) bool) error {
	s := m.top
	for i := range s.All() {
		n := s.At(i)
		more := n.Layer != graphstore.Places || visit(n, n, 0)
		for _, a := range s.Arcs(i) {
			more = more && (n.Layer != graphstore.Places || a.To < i || visit(n, s.At(a.To), a.Cost))
		}
		if !more {
			return nil
		}
	}
	for _, cell := range m.cells {
		c, err := m.open(cell)
		if err != nil {
			return err
		}
		for v := range c.size() {
			n := c.node(v)
			if c.ghost(v) || n.Layer != graphstore.Places {
				continue
			}
			more := visit(n, n, 0)
			for _, a := range c.row(v) {
				more = more && (a.to < v || visit(n, c.node(a.to), a.cost))
			}
			if !more {
				return nil
			}
		}
	}
	return nil
}
