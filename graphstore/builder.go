package graphstore

import "cmp"

// waitingChunk is the number of edges in one allocation of Builder.waiting.
const waitingChunk = 4096

// maxWaiting bounds the edges that a Builder holds for nodes yet to come.
const maxWaiting = 8 * MaxNodes

// Builder makes a snapshot from nodes and edges that come in any order, as
// they do in files. Unlike Apply, it drops an edge whose end never comes.
// Use NewBuilder; it is not safe for concurrent use.
type Builder struct {
	editor      *editor
	links       [][]link      // the edges within a layer whose ends are there
	waiting     [][]plainEdge // in chunks, which Build frees as it goes
	waitingLegs []Edge        // the waiting edges that are legs or have a Cost
	skipped     map[ID]struct{}
	heldBytes   int64
	dropped     int
	revision    uint64
}

// plainEdge is half the size of an Edge; a JSON file lists all its edges first.
type plainEdge struct {
	a, b      ID
	clearance Clearance
	factor    Factor
}

// NewBuilder returns a Builder of an empty map.
func NewBuilder() *Builder {
	return &Builder{editor: newEditor(&Snapshot{}), skipped: map[ID]struct{}{}, revision: 1}
}

// AddNode adds a node, whose id must be new.
func (b *Builder) AddNode(n Node) error {
	if b.editor.Find(n.ID) != None {
		return invalid("node %v is listed twice", n.ID)
	}
	if err := b.editor.putNode(n); err != nil || n.Parent == 0 {
		return err
	}
	return b.AddEdge(Edge{A: n.ID, B: n.Parent})
}

// SkipNode notes a node that is left out on purpose, so that edges to it are
// not counted as dropped.
func (b *Builder) SkipNode(id ID) error {
	const mapEntryBytes = 24
	if len(b.skipped) >= MaxNodes {
		return invalid("%d nodes are skipped, over the limit of %d", len(b.skipped)+1, MaxNodes)
	}
	b.skipped[id] = struct{}{}
	b.heldBytes += mapEntryBytes
	return nil
}

// AddEdge adds an edge. Of several parents, a node keeps the one in the lowest
// layer, and then the one with the least id.
func (b *Builder) AddEdge(edge Edge) error {
	if edge.A == edge.B {
		return nil // says nothing, and is no reason to refuse a file
	}
	if err := edge.validate(); err != nil {
		return err
	}
	if joined, err := b.join(edge); joined {
		return err
	}
	return b.hold(edge)
}

func (b *Builder) hold(edge Edge) error {
	const plainEdgeBytes, legBytes = 24, 64
	if held := len(b.waiting)*waitingChunk + len(b.waitingLegs); held > maxWaiting {
		return invalid("%d edges come before their nodes, over the limit of %d", held, maxWaiting)
	}
	if edge.IsLeg() || edge.Cost != 0 {
		b.waitingLegs = append(b.waitingLegs, edge)
		b.heldBytes += legBytes + int64(len(edge.Way))
		return nil
	}
	if n := len(b.waiting); n == 0 || len(b.waiting[n-1]) == waitingChunk {
		b.waiting = append(b.waiting, make([]plainEdge, 0, waitingChunk))
		b.heldBytes += plainEdgeBytes * waitingChunk
	}
	last := &b.waiting[len(b.waiting)-1]
	*last = append(*last, plainEdge{edge.A, edge.B, edge.Clearance, edge.Factor})
	return nil
}

// join adds an edge if both its ends are there.
func (b *Builder) join(edge Edge) (joined bool, err error) {
	e := b.editor
	from, to := e.Find(edge.A), e.Find(edge.B)
	if from == None || to == None {
		return false, nil
	}
	if e.Layer(from) == e.Layer(to) {
		return true, b.link(from, to, edge)
	}
	child, parent := e.lowerFirst(from, to)
	if old := e.Parent(child); old == None || e.betterParent(parent, old) {
		e.setParent(child, parent)
	}
	return true, nil
}

// betterParent reports whether a is in a lower layer than b, or in the same with a lesser id.
func (s *Snapshot) betterParent(a, b Index) bool {
	if s.Layer(a) != s.Layer(b) {
		return s.Layer(a) < s.Layer(b)
	}
	return s.ID(a) < s.ID(b)
}

func (b *Builder) link(from, to Index, edge Edge) error {
	const edgeBytes = 38 // in the map to be
	chunks := len(b.links)
	if held := chunks * waitingChunk; held > maxWaiting {
		return invalid("%d edges are over the limit of %d", held, maxWaiting)
	}
	if chunks == 0 {
		b.links = append(b.links, nil) // The first chunk grows as needed, since most maps that are built are small.
	} else if len(b.links[chunks-1]) == waitingChunk {
		b.links = append(b.links, make([]link, 0, waitingChunk))
	}
	edge.Factor = cmp.Or(edge.Factor, Usual)
	last := &b.links[len(b.links)-1]
	*last = append(*last, link{from, to, detailOf(edge)})
	b.heldBytes += edgeBytes
	if edge.Way != "" || b.editor.wayBytes > 0 {
		b.editor.setWay(from, to, edge.Way)
	}
	return nil
}

// SetPace sets the robot's usual speed in metres a second.
func (b *Builder) SetPace(pace float64) error { return b.editor.setPace(pace) }

// SetRevision sets the revision of the snapshot, which is otherwise 1.
func (b *Builder) SetRevision(revision uint64) { b.revision = revision }

// Bytes estimates the memory that the Builder holds.
func (b *Builder) Bytes() int64 { return b.editor.Bytes() + b.heldBytes }

// Build returns the map. After it, only Dropped may be called.
func (b *Builder) Build() (*Snapshot, error) {
	for n, chunk := range b.waiting {
		for _, p := range chunk {
			if err := b.joinOrDrop(Edge{A: p.a, B: p.b, Clearance: p.clearance, Factor: p.factor}); err != nil {
				return nil, err
			}
		}
		b.waiting[n] = nil
	}
	for _, leg := range b.waitingLegs {
		if err := b.joinOrDrop(leg); err != nil {
			return nil, err
		}
	}
	e := b.editor
	links := b.links
	*b = Builder{dropped: b.dropped, revision: b.revision} // This frees the rest before the rows are allocated.
	if err := e.writeRows(links); err != nil {
		return nil, err
	}
	return e.commit(b.revision), nil
}

func (b *Builder) joinOrDrop(edge Edge) error {
	joined, err := b.join(edge)
	if !joined && (b.missing(edge.A) || b.missing(edge.B)) {
		b.dropped++
	}
	return err
}

func (b *Builder) missing(id ID) bool {
	_, skipped := b.skipped[id]
	return !skipped && b.editor.Find(id) == None
}

// Dropped returns, after Build, the number of edges to nodes that never came.
func (b *Builder) Dropped() int { return b.dropped }
