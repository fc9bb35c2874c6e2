package cells

import (
	"cmp"
	"iter"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Graph is the methods of a snapshot that work needs which passes over a whole map.
type Graph interface {
	Slots() int
	Count(graphstore.Layer) int
	All() iter.Seq[graphstore.Index]
	Find(graphstore.ID) graphstore.Index
	At(graphstore.Index) graphstore.Node
	ID(graphstore.Index) graphstore.ID
	Layer(graphstore.Index) graphstore.Layer
	Pos(graphstore.Index) r3.Vec
	Parent(graphstore.Index) graphstore.Index
	Arcs(graphstore.Index) []graphstore.Arc
	ArcTo(a, b graphstore.Index) (int, bool)
	ArcEdge(graphstore.Index, int) graphstore.Edge
}

// Graph returns the whole map without unpacking it all at once. The result is not safe for concurrent use. After a
// cell could not be read it finds nothing more, so the caller must check err when it is done.
func (m *Map) Graph() (g Graph, err func() error) {
	if !m.Paged() {
		return m.top, func() error { return nil }
	}
	r := m.newGraphReader()
	return r, func() error { return r.err }
}

// graphReader is the Graph of a paged map.
type graphReader struct {
	locator
	firsts []graphstore.Index // by cell, the index of its first node; then the total. Halo nodes are free slots.
	opened map[int]*content
	at     int // the cell of the last index that was resolved
	err    error
}

// readerCells is the number of cells that a graphReader keeps unpacked by itself, since the map's cache may be tiny.
const readerCells = 32

func (m *Map) newGraphReader() *graphReader {
	r := &graphReader{locator: locator{m: m}, opened: map[int]*content{}}
	r.firsts = append(r.firsts, graphstore.Index(m.top.Slots())) // The top's nodes keep their own indices.
	for n, cell := range m.cells {
		r.firsts = append(r.firsts, r.firsts[n]+graphstore.Index(cell.slots))
	}
	return r
}

// content returns a cell's content, or nil after an error.
func (r *graphReader) content(cell int) *content {
	c := r.opened[cell]
	if c == nil && r.err == nil {
		if len(r.opened) >= readerCells {
			clear(r.opened)
		}
		c, r.err = r.m.open(r.m.cells[cell])
		r.opened[cell] = c
	}
	return c
}

// resolve returns the member at an index, or nil for one of the top and for a free slot.
func (r *graphReader) resolve(i graphstore.Index) (*content, int32) {
	if i < r.firsts[0] {
		return nil, 0
	}
	if i < r.firsts[r.at] || i >= r.firsts[r.at+1] {
		n, _ := slices.BinarySearch(r.firsts, i+1)
		r.at = n - 1
	}
	c := r.content(r.at)
	v := int32(i - r.firsts[r.at])
	if c == nil || c.isHalo(v) {
		return nil, 0
	}
	return c, v
}

func (r *graphReader) Slots() int { return int(r.firsts[len(r.firsts)-1]) }

func (r *graphReader) Count(layer graphstore.Layer) int { return r.m.Count(layer) }

func (r *graphReader) Find(node id) graphstore.Index {
	if cell := r.locate(node); cell != noCell {
		if c := r.content(cell); c != nil {
			return r.firsts[cell] + graphstore.Index(c.index(node))
		}
	}
	return r.m.top.Find(node)
}

func (r *graphReader) All() iter.Seq[graphstore.Index] {
	return func(yield func(graphstore.Index) bool) {
		for i := graphstore.Index(1); int(i) < r.Slots() && r.err == nil; i++ {
			if r.At(i).ID != 0 && !yield(i) {
				return
			}
		}
	}
}

func (r *graphReader) At(i graphstore.Index) graphstore.Node {
	if c, v := r.resolve(i); c != nil {
		return c.node(v)
	}
	return r.m.top.At(i)
}

func (r *graphReader) Arcs(i graphstore.Index) []graphstore.Arc {
	c, v := r.resolve(i)
	if c == nil {
		return r.m.top.Arcs(i)
	}
	arcs := make([]graphstore.Arc, len(c.row(v)))
	for k, a := range c.row(v) {
		arcs[k] = graphstore.Arc{To: i + graphstore.Index(a.to-v), Cost: a.cost}
		if c.isHalo(a.to) {
			arcs[k].To = r.Find(c.ids[a.to])
		}
	}
	return arcs
}

func (r *graphReader) ArcTo(a, b graphstore.Index) (k int, found bool) {
	c, v := r.resolve(a)
	if c == nil {
		return r.m.top.ArcTo(a, b)
	}
	byID := func(candidate arc, node id) int { return cmp.Compare(c.ids[candidate.to], node) }
	return slices.BinarySearchFunc(c.row(v), r.At(b).ID, byID)
}

func (r *graphReader) ArcEdge(i graphstore.Index, k int) graphstore.Edge {
	if c, v := r.resolve(i); c != nil {
		return c.edge(v, k)
	}
	if r.err != nil {
		return graphstore.Edge{}
	}
	return r.m.top.ArcEdge(i, k)
}

func (r *graphReader) ID(i graphstore.Index) graphstore.ID { return r.At(i).ID }

func (r *graphReader) Layer(i graphstore.Index) graphstore.Layer { return r.At(i).Layer }

func (r *graphReader) Pos(i graphstore.Index) r3.Vec { return r.At(i).Pos }

func (r *graphReader) Parent(i graphstore.Index) graphstore.Index {
	if parent := r.At(i).Parent; parent != 0 {
		return r.Find(parent)
	}
	return graphstore.None
}
