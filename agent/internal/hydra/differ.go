package hydra

import (
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// Changes of position or clearance below a centimetre are noise. They are
// measured from the stored value, so a slow drift still gets through.
const (
	jitterMetres                         = 0.01
	jitterClearance graphstore.Clearance = 10 // millimetres
)

// These estimate the memory that one change takes while it is held and applied.
const (
	newNodeBytes = 1000 // a new node, with its edges
	changeBytes  = 300  // any other change to a node or an edge
)

// Differ is a sparkdsg.Sink that compares one frame with the stored map. Give
// it the whole frame, in any order, then call Restarted and Update. It keeps
// under two bytes for each unchanged node. It is not safe for concurrent use.
type Differ struct {
	// Hide, if set, reports whether a new node is to be left out of the update.
	// Its edges to the new nodes that are not hidden stay in the update, for the caller to deal with.
	Hide func(graphstore.Node) bool
	// Stays, if set, reports whether a stored leg is to stay whatever the frame has between its ends.
	Stays func(graphstore.Edge) bool
	// MaxBytes, unless it is 0, limits the memory that the changes take.
	// Further changes are deferred: a later frame will show them again.
	MaxBytes int64

	old           cells.Graph
	spentBytes    int64
	deferred      int    // the number of deferred changes
	deferredNodes bitset // the slots of the stored nodes whose change was deferred

	// These say what the frame has in common with the stored map.
	seen       bitset  // the slots whose id is in the frame
	keptParent bitset  // the slots that have the same parent in the frame
	keptEdges  edgeSet // each marked at the end with the lesser id

	// These hold what is new or changed in the frame.
	nodes     []graphstore.Node
	nodeAt    map[graphstore.ID]int32 // where each id is in nodes
	edges     []graphstore.Edge       // including those to parents, and those whose ends the frame may lack
	textBytes int64                   // of the names and labels in nodes
	skipped   idSet                   // the frame's nodes that are left out
	hidden    idSet                   // those of them that Hide named
	toHidden  []graphstore.Edge

	// finish sets these.
	finished      bool
	restartReason string // empty unless the mapper has restarted
	update        graphstore.Update
}

// NewDiffer returns a Differ that compares one frame with the stored map old.
func NewDiffer(old cells.Graph) *Differ {
	return &Differ{
		old:           old,
		deferredNodes: newBitset(old.Slots()),
		seen:          newBitset(old.Slots()),
		keptParent:    newBitset(old.Slots()),
		keptEdges:     newEdgeSet(old),
		nodeAt:        map[graphstore.ID]int32{},
		skipped:       idSet{},
		hidden:        idSet{},
	}
}

// AddNode notes a node of the frame. Snapshot.Apply checks its values later.
func (d *Differ) AddNode(n graphstore.Node) error {
	i := d.old.Find(n.ID)
	if d.isChanged(n.ID) || d.seen.has(int(i)) {
		return fmt.Errorf("%w: node %v is listed twice", graphstore.ErrInvalid, n.ID)
	}
	switch {
	case i != graphstore.None:
		d.compareStored(i, &n)
	case d.admitNew(n):
		d.putNode(n)
	default:
		return d.SkipNode(n.ID)
	}
	if n.Parent != 0 {
		return d.AddEdge(graphstore.Edge{A: n.ID, B: n.Parent})
	}
	return nil
}

// isChanged reports whether a node is among the new or changed ones so far.
func (d *Differ) isChanged(id graphstore.ID) bool {
	_, changed := d.nodeAt[id]
	return changed
}

// leadsToHidden reports whether an edge joins a new node to a hidden one, as far as the frame has been read.
func (d *Differ) leadsToHidden(e graphstore.Edge) bool {
	return d.hidden.has(e.A) && d.isNew(e.B) || d.hidden.has(e.B) && d.isNew(e.A)
}

func (d *Differ) isNew(id graphstore.ID) bool {
	return d.isChanged(id) && d.old.Find(id) == graphstore.None
}

func (d *Differ) stays(e graphstore.Edge) bool { return d.Stays != nil && d.Stays(e) }

// admitNew reports whether a new node goes into the update. Rooms and the
// layers above them are few, and are never deferred.
func (d *Differ) admitNew(n graphstore.Node) bool {
	if d.Hide != nil && d.Hide(n) {
		d.hidden.add(n.ID)
		return false
	}
	return n.Layer > graphstore.Places || d.reserve(newNodeBytes)
}

// compareStored notes n, the frame's version of the stored node i. A change of
// layer is never deferred, since it decides what the node's edges mean.
func (d *Differ) compareStored(i graphstore.Index, n *graphstore.Node) {
	d.seen.add(int(i))
	stored := d.old.At(i)
	if sameNode(&stored, n) {
		return
	}
	if stored.Layer != n.Layer || d.reserve(changeBytes) {
		d.putNode(*n)
	} else {
		d.deferredNodes.add(int(i))
	}
}

// reserve counts a change against MaxBytes and reports whether it fits.
// If not, it counts the change as deferred.
func (d *Differ) reserve(bytes int64) bool {
	if d.MaxBytes > 0 && d.spentBytes+bytes > d.MaxBytes {
		d.deferred++
		return false
	}
	d.spentBytes += bytes
	return true
}

// Deferred returns the number of changes that were left for a later frame.
func (d *Differ) Deferred() int { return d.deferred }

func sameNode(a, b *graphstore.Node) bool {
	return a.Layer == b.Layer && a.Name == b.Name && a.Label == b.Label && sameClearance(a.Clearance, b.Clearance) &&
		graphstore.SquaredDistance(a.Pos, b.Pos) < jitterMetres*jitterMetres
}

func sameClearance(a, b graphstore.Clearance) bool { return max(a, b)-min(a, b) < jitterClearance }

// putNode adds a node to the update. Its parent is decided once the frame has ended.
func (d *Differ) putNode(n graphstore.Node) {
	n.Parent = 0
	n.Factor = 0 // which keeps the learned one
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
	if d.leadsToHidden(e) {
		d.toHidden = append(d.toHidden, e)
	}
	if e.A == e.B || d.skipped.has(e.A) || d.skipped.has(e.B) {
		return nil
	}
	if unchanged := d.markKept(e); unchanged {
		return nil
	}
	// The bytes reserved for a node include its edges.
	if d.isChanged(e.A) || d.isChanged(e.B) || d.reserve(changeBytes) {
		d.edges = append(d.edges, e)
	}
	return nil
}

// markKept marks an edge if the stored map has it, and reports whether it is unchanged.
//
// A parent is stored without a clearance. An edge that has one counts as
// changed, because it needs it if its ends turn out to be in one layer now.
func (d *Differ) markKept(e graphstore.Edge) (unchanged bool) {
	s := d.old
	a, b := s.Find(e.A), s.Find(e.B)
	switch {
	case a == graphstore.None || b == graphstore.None:
		return false
	case s.Parent(a) == b:
		d.keptParent.add(int(a))
		return e.Clearance == 0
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
	return d.stays(stored) || !stored.IsLeg() && sameClearance(stored.Clearance, e.Clearance)
}

// Bytes estimates the memory that the Differ holds, its update included.
func (d *Differ) Bytes() int64 {
	const nodeBytes, edgeBytes, mapEntryBytes, idBytes = 80, 40, 32, 8
	sets := d.seen.bytes() + d.deferredNodes.bytes() + d.keptParent.bytes() + d.keptEdges.bytes()
	changes := nodeBytes*int64(cap(d.nodes)) + edgeBytes*int64(cap(d.edges)) + d.textBytes
	lookups := mapEntryBytes * int64(len(d.nodeAt)+len(d.skipped)+len(d.hidden))
	removals := idBytes * int64(cap(d.update.RemoveNodes)+2*cap(d.update.RemoveEdges))
	return sets + changes + lookups + removals
}
