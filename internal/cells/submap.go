package cells

import (
	"errors"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ErrTooLarge is returned for a submap with more places than its limit.
var ErrTooLarge = errors.New("the submap is too large")

// submapBuilder makes a snapshot of a part of a map. The snapshot has the map's revision and pace, and the rooms and
// buildings above its nodes. The first error is kept for build to return.
type submapBuilder struct {
	m         *Map
	builder   *graphstore.Builder
	nodes     int                // the number of places and objects added
	uppers    []graphstore.Index // the nodes of m.top to add, with repeats
	lastUpper id                 // spares looking up the same room for each of its places
	err       error
}

func (m *Map) newSubmap() *submapBuilder {
	return &submapBuilder{m: m, builder: graphstore.NewBuilder()}
}

// check keeps the first error.
func (b *submapBuilder) check(err error) {
	if err != nil && b.err == nil {
		b.err = err
	}
}

// addUpper adds a node with its ancestors if the top has it, and otherwise does nothing.
func (b *submapBuilder) addUpper(node id) {
	if node == b.lastUpper {
		return
	}
	b.lastUpper = node
	if i := b.m.top.Find(node); i != graphstore.None {
		b.uppers = append(b.uppers, i)
	}
}

// addNode adds a place or an object, with the upper nodes above it.
func (b *submapBuilder) addNode(n graphstore.Node) {
	b.nodes++
	b.addUpper(n.Parent)
	b.check(b.builder.AddNode(n))
}

// addEdge adds an edge, which is dropped if one of its ends is never added.
func (b *submapBuilder) addEdge(e graphstore.Edge) { b.check(b.builder.AddEdge(e)) }

// memberFilter chooses among the members of a cell.
type memberFilter func(c *content, v int32) bool

func allMembers(*content, int32) bool { return true }

// addMembers adds the members that keep accepts, with their edges to each other and to other cells.
func (b *submapBuilder) addMembers(c *content, keep memberFilter) {
	kept := make([]bool, c.size())
	for v := range c.size() {
		kept[v] = !c.isHalo(v) && keep(c, v)
		if kept[v] {
			b.addNode(c.node(v))
		}
	}
	for v := range c.size() {
		if !kept[v] {
			continue
		}
		for k, a := range c.row(v) {
			toLaterMember := kept[a.to] && a.to > v
			if toLaterMember || c.isHalo(a.to) {
				b.addEdge(c.edge(v, k))
			}
		}
	}
}

// addCells adds whole cells and the halo around them all. It returns the ids of that halo.
func (b *submapBuilder) addCells(cells []*Cell) (halo []id) {
	var contents []*content
	for _, cell := range cells {
		c, err := b.m.open(cell)
		if err != nil {
			b.check(err)
			return nil
		}
		b.addMembers(c, allMembers)
		contents = append(contents, c)
	}
	isMember := func(node id) bool {
		return slices.ContainsFunc(cells, func(cell *Cell) bool { return cell.members.has(node) })
	}
	added := map[id]bool{}
	for _, c := range contents {
		for v := range c.size() {
			node := c.ids[v]
			if c.isHalo(v) && !added[node] && !isMember(node) {
				b.addNode(c.node(v))
				added[node] = true
				halo = append(halo, node)
			}
		}
	}
	return halo
}

func (b *submapBuilder) build() (*snapshot, error) {
	b.copyUppers()
	b.builder.SetRevision(b.m.revision)
	b.check(b.builder.SetPace(b.m.top.Pace()))
	if b.err != nil {
		return nil, b.err
	}
	return b.builder.Build()
}

// copyUppers gives the builder the upper nodes that were asked for, their ancestors, and the edges among them.
func (b *submapBuilder) copyUppers() {
	top := b.m.top
	added := map[graphstore.Index]bool{}
	for _, upper := range b.uppers {
		for i := upper; i != graphstore.None && !added[i]; i = top.Parent(i) {
			added[i] = true
			b.check(b.builder.AddNode(top.At(i)))
			for k, a := range top.Arcs(i) {
				if added[a.To] {
					b.addEdge(top.ArcEdge(i, k))
				}
			}
		}
	}
}
