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
	firsts []graphstore.Index // of each cell's content, whose ghosts are free slots
	opened map[int]*content
	at     int // the last cell that an index was in
	err    error
}

// readerCells are kept unpacked beside the cache, which may be tiny.
const readerCells = 32

// NewReader returns a Reader of a paged map.
func (m *Map) NewReader() *Reader {
	r := &Reader{locator: locator{m: m}, firsts: []graphstore.Index{graphstore.Index(m.top.Slots())}, opened: map[int]*content{}}
	for n, cell := range m.cells {
		r.firsts = append(r.firsts, r.firsts[n]+graphstore.Index(cell.slots))
	}
	return r
}

// Err returns the first error in reading a cell.
func (r *Reader) Err() error { return r.err }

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
	if c, v := r.content(r.at), int32(i-r.firsts[r.at]); c != nil && !c.ghost(v) {
		return c, v
	}
	return nil, 0
}

// Slots is Snapshot.Slots.
func (r *Reader) Slots() int { return int(r.firsts[len(r.firsts)-1]) }

// Count is Snapshot.Count.
func (r *Reader) Count(layer graphstore.Layer) int { return r.m.Count(layer) }

// Find is Snapshot.Find.
func (r *Reader) Find(node id) graphstore.Index {
	if cell := r.locate(node); cell >= 0 && r.content(cell) != nil {
		return r.firsts[cell] + graphstore.Index(r.content(cell).index(node))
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
		if arcs[k] = (graphstore.Arc{To: i + graphstore.Index(a.to-v), Cost: a.cost}); c.ghost(a.to) {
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
	return slices.BinarySearchFunc(c.row(v), r.At(b).ID, func(a arc, node id) int { return cmp.Compare(c.ids[a.to], node) })
}

// ArcEdge is Snapshot.ArcEdge.
func (r *Reader) ArcEdge(i graphstore.Index, k int) graphstore.Edge {
	if c, v := r.resolve(i); c != nil {
		return c.edge(v, k)
	} else if r.err != nil {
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
