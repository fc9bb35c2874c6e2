package cells

import (
	"cmp"
	"iter"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Reader reads a map through the methods of a snapshot, for work that passes
// over all of it. After an error it finds nothing more; see Err. It is not safe
// for concurrent use.
type Reader struct {
	locator
	firsts []graphstore.Index // by cell, the index of its first node; then the total. Halo nodes are free slots.
	opened map[int]*content
	at     int // the cell of the last index that was resolved
	err    error
}

// readerCells is the number of cells that a Reader keeps unpacked by itself, since the map's cache may be tiny.
const readerCells = 32

// NewReader returns a Reader of a paged map.
func (m *Map) NewReader() *Reader {
	r := &Reader{locator: locator{m: m}, opened: map[int]*content{}}
	r.firsts = append(r.firsts, graphstore.Index(m.top.Slots())) // The top's nodes keep their own indices.
	for n, cell := range m.cells {
		r.firsts = append(r.firsts, r.firsts[n]+graphstore.Index(cell.slots))
	}
	return r
}

// Err returns the first error in reading a cell.
func (r *Reader) Err() error { return r.err }

// content returns a cell's content, or nil after an error.
func (r *Reader) content(cell int) *content {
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
func (r *Reader) resolve(i graphstore.Index) (*content, int32) {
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

// Slots is Snapshot.Slots.
func (r *Reader) Slots() int { return int(r.firsts[len(r.firsts)-1]) }

// Count is Snapshot.Count.
func (r *Reader) Count(layer graphstore.Layer) int { return r.m.Count(layer) }

// Find is Snapshot.Find.
func (r *Reader) Find(node id) graphstore.Index {
	if cell := r.locate(node); cell != noCell {
		if c := r.content(cell); c != nil {
			return r.firsts[cell] + graphstore.Index(c.index(node))
		}
	}
	return r.m.top.Find(node)
}

// All is Snapshot.All.
func (r *Reader) All() iter.Seq[graphstore.Index] {
	return func(yield func(graphstore.Index) bool) {
		for i := graphstore.Index(1); int(i) < r.Slots() && r.err == nil; i++ {
			if r.At(i).ID != 0 && !yield(i) {
				return
			}
		}
	}
}

// At is Snapshot.At.
func (r *Reader) At(i graphstore.Index) graphstore.Node {
	if c, v := r.resolve(i); c != nil {
		return c.node(v)
	}
	return r.m.top.At(i)
}

// Arcs is Snapshot.Arcs.
func (r *Reader) Arcs(i graphstore.Index) []graphstore.Arc {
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

// ArcTo is Snapshot.ArcTo.
func (r *Reader) ArcTo(a, b graphstore.Index) (k int, found bool) {
	c, v := r.resolve(a)
	if c == nil {
		return r.m.top.ArcTo(a, b)
	}
	byID := func(candidate arc, node id) int { return cmp.Compare(c.ids[candidate.to], node) }
	return slices.BinarySearchFunc(c.row(v), r.At(b).ID, byID)
}

// ArcEdge is Snapshot.ArcEdge.
func (r *Reader) ArcEdge(i graphstore.Index, k int) graphstore.Edge {
	if c, v := r.resolve(i); c != nil {
		return c.edge(v, k)
	}
	if r.err != nil {
		return graphstore.Edge{}
	}
	return r.m.top.ArcEdge(i, k)
}

// ID is Snapshot.ID.
func (r *Reader) ID(i graphstore.Index) graphstore.ID { return r.At(i).ID }

// Layer is Snapshot.Layer.
func (r *Reader) Layer(i graphstore.Index) graphstore.Layer { return r.At(i).Layer }

// Pos is Snapshot.Pos.
func (r *Reader) Pos(i graphstore.Index) r3.Vec { return r.At(i).Pos }

// Parent is Snapshot.Parent.
func (r *Reader) Parent(i graphstore.Index) graphstore.Index {
	if parent := r.At(i).Parent; parent != 0 {
		return r.Find(parent)
	}
	return graphstore.None
}
