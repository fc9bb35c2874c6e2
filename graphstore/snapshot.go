package graphstore

import (
	"cmp"
	"iter"
	"slices"
	"unique"

	"gonum.org/v1/gonum/spatial/r3"
)

// Index is a node's slot in a snapshot, below Slots. It suits arrays; see the
// package comment for what it does not suit.
type Index int32

// None is the Index of no node.
const None Index = 0

// Snapshot is one immutable revision of a map, safe for concurrent use.
// The zero value is the empty map. Methods that take an Index expect that of a
// node of this snapshot.
type Snapshot struct {
	revision uint64
	pace     float64
	fastest  Factor // 0 until a factor is stored

	lastSlot  Index
	firstFree Index // free slots are chained through record.parent
	nodeCount [MaxLayer + 1]int32
	edgeCount [MaxLayer + 1]int32
	wayBytes  int64
	tagBytes  int64

	records   column[record]
	positions column[r3.Vec]
	tags      column[unique.Handle[tags]]
	arcs      pageTable[arcPage]

	byID        hashIndex
	bySquare    hashIndex // the first place of each grid square
	squaremates chain
	firstChild  column[Index]
	siblings    chain
	rooms       column[roomLabel]
}

// record is the fixed part of a node. A free slot has the layer 0.
type record struct {
	id        ID
	parent    Index
	factor    Factor
	clearance Clearance
	layer     Layer
}

type tags struct{ name, label string }

// Revision counts the updates that changed the map.
func (s *Snapshot) Revision() uint64 { return s.revision }

// WithRevision returns the same map under another revision, in O(1).
func (s *Snapshot) WithRevision(revision uint64) *Snapshot {
	if revision == s.revision {
		return s
	}
	next := *s
	next.revision = revision
	return &next
}

// Pace returns the robot's usual speed in metres a second, or 0 if it is not known.
func (s *Snapshot) Pace() float64 { return s.pace }

// LeastFactor returns a lower bound on the factors of all edges, for
// goal-directed searches. It depends on past revisions.
func (s *Snapshot) LeastFactor() Factor { return cmp.Or(s.fastest, Usual) }

// Slots returns the length of an array that every Index of the snapshot fits.
func (s *Snapshot) Slots() int { return int(s.lastSlot) + 1 }

// Count returns the number of nodes in a layer.
func (s *Snapshot) Count(layer Layer) int { return int(s.nodeCount[layer]) }

// EdgeCount returns the number of edges within a layer.
func (s *Snapshot) EdgeCount(layer Layer) int { return int(s.edgeCount[layer]) }

// Bytes estimates the memory that the snapshot holds, shared or not.
func (s *Snapshot) Bytes() int64 {
	// These include the allocator's slack.
	const (
		perSlot   = 88 // in all columns
		perEdge   = 38 // for both its arcs
		perBucket = 4
	)
	var edges int64
	for _, n := range s.edgeCount {
		edges += int64(n)
	}
	buckets := int64(s.byID.size) + int64(s.bySquare.size)
	return perSlot*int64(s.Slots()) + perEdge*edges + perBucket*buckets + s.wayBytes + s.tagBytes
}

// Find returns the Index of the node with an id, or None.
func (s *Snapshot) Find(id ID) Index {
	i, _ := s.byID.find(uint64(id), s.idKey)
	return i
}

func (s *Snapshot) idKey(i Index) uint64 { return uint64(s.ID(i)) }

// ID returns a node's id, or 0 for None and for a free slot.
func (s *Snapshot) ID(i Index) ID { return s.records.at(i).id }

// Layer returns a node's layer, or 0 for None and for a free slot.
func (s *Snapshot) Layer(i Index) Layer { return s.records.at(i).layer }

// Pos returns a node's position.
func (s *Snapshot) Pos(i Index) r3.Vec { return s.positions.at(i) }

// Parent returns the parent that the mapper gave a node, or None.
func (s *Snapshot) Parent(i Index) Index { return s.records.at(i).parent }

// At returns all that is stored about a node.
func (s *Snapshot) At(i Index) Node {
	r := s.records.at(i)
	t := s.tagsAt(i)
	return Node{
		ID: r.id, Layer: r.layer, Pos: s.Pos(i), Parent: s.ID(r.parent),
		Name: t.name, Label: t.label, Clearance: r.clearance, Factor: r.factor,
	}
}

func (s *Snapshot) tagsAt(i Index) tags {
	if handle := s.tags.at(i); handle != (unique.Handle[tags]{}) {
		return handle.Value()
	}
	return tags{}
}

// All yields every node, in no dependable order.
func (s *Snapshot) All() iter.Seq[Index] {
	return func(yield func(Index) bool) {
		for i := Index(1); i <= s.lastSlot; i++ {
			if s.Layer(i) != 0 && !yield(i) {
				return
			}
		}
	}
}

// InLayer returns the nodes of a layer in order of id, in O(n log n).
func (s *Snapshot) InLayer(layer Layer) []Index {
	nodes := make([]Index, 0, s.Count(layer))
	for i := range s.All() {
		if s.Layer(i) == layer {
			nodes = append(nodes, i)
		}
	}
	s.SortByID(nodes)
	return nodes
}

// Children returns the nodes that the mapper put under i, in order of id.
func (s *Snapshot) Children(i Index) []Index {
	var children []Index
	for c := s.firstChild.at(i); c != None; c = s.siblings.at(c).next {
		children = append(children, c)
	}
	s.SortByID(children)
	return children
}

// SortByID puts nodes in the order that does not depend on past updates.
func (s *Snapshot) SortByID(nodes []Index) {
	slices.SortFunc(nodes, func(a, b Index) int { return cmp.Compare(s.ID(a), s.ID(b)) })
}

// Arcs returns the edges from a node to others of its layer, in order of their
// ids. The caller must not change the slice.
func (s *Snapshot) Arcs(i Index) []Arc {
	p := pageIn(s.arcs.shelves, i)
	if p == nil {
		return nil
	}
	i &= pageSize - 1
	return p.arcs[p.start[i]:p.start[i+1]]
}

// ArcLength returns the length of Arcs(i)[k], whatever has been learned about it.
func (s *Snapshot) ArcLength(i Index, k int) Cost {
	arc := s.Arcs(i)[k]
	detail := s.detail(i, k)
	detour, stated := detail.split()
	if detail.factor == Usual && stated == 0 {
		return arc.Cost
	}
	return edgeLength(Distance(s.Pos(i), s.Pos(arc.To)), detour)
}

// ArcEdge returns all that is stored about Arcs(i)[k], with i as its end A.
func (s *Snapshot) ArcEdge(i Index, k int) Edge {
	to := s.Arcs(i)[k].To
	detail := s.detail(i, k)
	detour, stated := detail.split()
	return Edge{
		A: s.ID(i), B: s.ID(to), Way: s.way(i, to),
		Detour: detour, Cost: stated, Factor: detail.factor, Clearance: detail.clearance,
	}
}

// HasWays reports whether any edge has a Way, in O(1).
func (s *Snapshot) HasWays() bool { return s.wayBytes > 0 }

// EdgesAbove yields the edges from a node to those with a greater id, so that
// a loop over all nodes meets each edge once.
func (s *Snapshot) EdgesAbove(i Index) iter.Seq[Edge] {
	return func(yield func(Edge) bool) {
		for k, arc := range s.Arcs(i) {
			if s.ID(arc.To) > s.ID(i) && !yield(s.ArcEdge(i, k)) {
				return
			}
		}
	}
}
