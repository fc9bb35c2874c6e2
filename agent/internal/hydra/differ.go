package hydra

import (
	"fmt"
	"iter"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Changes below a centimetre are noise. They are measured from the stored
// value, so a slow drift still gets through.
const (
	jitterMetres                         = 0.01
	jitterClearance graphstore.Clearance = 10
)

// Map is what a Differ reads: a *graphstore.Snapshot, or a *cells.Reader.
type Map interface {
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

// What a change takes while it is held and applied. A new node brings its edges.
const newNodeBytes, changeBytes = 1000, 300

// Differ is a sparkdsg.Sink that compares one frame with a snapshot. Give it
// the whole frame, in any order, then ask Restarted and Update. What is
// unchanged takes under two bytes a node. It is not safe for concurrent use.
type Differ struct {
	// Hide, if set, keeps a new node out.
	Hide func(graphstore.Node) bool
	// MaxBytes, unless it is 0, bounds the changes. Those beyond it are left for a later frame.
	MaxBytes int64

	old      Map
	spent    int64
	deferred int
	stale    bitset // slots whose change was deferred

	// What the frame has in common with old.
	seen       bitset // slots whose id is in the frame
	keptParent bitset
	keptEdges  edgeSet // marked at the end with the lesser id

	// What it has besides.
	nodes     []graphstore.Node // new or changed
	nodeAt    map[graphstore.ID]int32
	edges     []graphstore.Edge // new or changed, or to a new parent; an end may never come
	textBytes int64
	skipped   idSet

	finished bool
	restart  string
	update   graphstore.Update
}

// NewDiffer returns a Differ for one frame.
func NewDiffer(old Map) *Differ {
	return &Differ{
		old: old, stale: newBitset(old.Slots()), seen: newBitset(old.Slots()), keptParent: newBitset(old.Slots()), keptEdges: newEdgeSet(old),
		nodeAt: map[graphstore.ID]int32{}, skipped: idSet{},
	}
}

// AddNode notes a node of the frame. Snapshot.Apply checks its values later.
func (d *Differ) AddNode(n graphstore.Node) error {
	i := d.old.Find(n.ID)
	if _, listed := d.nodeAt[n.ID]; listed || d.seen.has(int(i)) {
		return fmt.Errorf("%w: node %v is listed twice", graphstore.ErrInvalid, n.ID)
	}
	if i != graphstore.None {
		d.seen.add(int(i))
	}
	switch isNew := i == graphstore.None; {
	case isNew && (d.Hide != nil && d.Hide(n) || n.Layer <= graphstore.Places && !d.afford(newNodeBytes)):
		return d.SkipNode(n.ID)
	case !isNew && sameNode(d.old.At(i), n):
	case isNew || d.old.Layer(i) != n.Layer || d.afford(changeBytes):
		d.putNode(n)
	default:
		d.stale.add(int(i))
	}
	if n.Parent != 0 {
		return d.AddEdge(graphstore.Edge{A: n.ID, B: n.Parent})
	}
	return nil
}

func (d *Differ) afford(bytes int64) bool {
	if d.MaxBytes > 0 && d.spent+bytes > d.MaxBytes {
		d.deferred++
		return false
	}
	d.spent += bytes
	return true
}

// Deferred returns the number of changes that were left for a later frame.
func (d *Differ) Deferred() int { return d.deferred }

func sameNode(a, b graphstore.Node) bool {
	return a.Layer == b.Layer && a.Name == b.Name && a.Label == b.Label && sameClearance(a.Clearance, b.Clearance) &&
		graphstore.SquaredDistance(a.Pos, b.Pos) < jitterMetres*jitterMetres
}

func sameClearance(a, b graphstore.Clearance) bool { return max(a, b)-min(a, b) < jitterClearance }

func (d *Differ) putNode(n graphstore.Node) {
	n.Parent, n.Factor = 0, 0
	d.nodeAt[n.ID] = int32(len(d.nodes))
	d.nodes = append(d.nodes, n)
	d.textBytes += int64(len(n.Name) + len(n.Label))
}

// SkipNode notes that a node is no part of the map, so that edges to it that
// come later are not held.
func (d *Differ) SkipNode(id graphstore.ID) error {
	d.skipped.add(id)
	return nil
}

// AddEdge notes an edge of the frame.
func (d *Differ) AddEdge(e graphstore.Edge) error {
	e = graphstore.Edge{A: min(e.A, e.B), B: max(e.A, e.B), Clearance: e.Clearance}
	if e.A == e.B || d.skipped.has(e.A) || d.skipped.has(e.B) || d.keep(e) {
		return nil
	}
	_, changedA := d.nodeAt[e.A]
	if _, changedB := d.nodeAt[e.B]; changedA || changedB || d.afford(changeBytes) {
		d.edges = append(d.edges, e)
	}
	return nil
}

// keep marks an edge that the old map has, and reports whether it is unchanged.
func (d *Differ) keep(e graphstore.Edge) bool {
	s := d.old
	a, b := s.Find(e.A), s.Find(e.B)
	switch {
	case a == graphstore.None || b == graphstore.None:
		return false
	case s.Parent(a) == b:
		d.keptParent.add(int(a))
		return e.Clearance == 0 // which would matter if an end has changed its layer
	case s.Parent(b) == a:
		d.keptParent.add(int(b))
		return e.Clearance == 0
	}
	k, found := s.ArcTo(a, b)
	if !found {
		return false
	}
	d.keptEdges.add(a, k)
	stored := s.ArcEdge(a, k)
	return !stored.IsLeg() && sameClearance(stored.Clearance, e.Clearance)
}

// Bytes estimates the memory that the Differ holds, its update included.
func (d *Differ) Bytes() int64 {
	const nodeBytes, edgeBytes, mapEntryBytes, idBytes = 80, 40, 32, 8
	u := d.update
	return 2*d.seen.bytes() + d.keptParent.bytes() + d.keptEdges.bytes() + d.textBytes +
		nodeBytes*int64(cap(d.nodes)) + edgeBytes*int64(cap(d.edges)) + mapEntryBytes*int64(len(d.nodeAt)+len(d.skipped)) +
		idBytes*int64(cap(u.RemoveNodes)+2*cap(u.RemoveEdges))
}
