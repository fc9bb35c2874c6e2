package pruned

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/hydra"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
	"github.com/cairn-robotics/cairn/internal/way"
)

// maxMissed limits the places of broken legs that one frame asks of the next.
const maxMissed = 1 << 12

// FrameOptions say what of a frame to take.
type FrameOptions struct {
	// Pruned nodes within Radius metres of Around, the robot, return.
	Around r3.Vec
	Radius float64

	// Bytes bounds the memory of reading the frame and applying its update; 0
	// means no limit. New nodes beyond it wait for a later frame.
	Bytes int64
}

// Frame is a sparkdsg.Sink that reduces a whole graph to what changed, as a
// hydra.Differ does, for a pruned map. Pruned nodes stay out, and legs whose
// way the frame lacks go. Nodes must come before edges, as in Hydra's frames.
type Frame struct {
	intake
	FrameOptions
	ledger *Ledger
	s      *graphstore.Snapshot
	differ *hydra.Differ
	loose  []graphstore.Edge // from an admitted place to a pruned one

	// expected holds a hash of each hop of each leg, in order, with the lowest
	// bit set once the frame has shown it. The salt differs from frame to
	// frame, so a collision hides a closed way only once.
	expected []uint32
	salt     uint64
}

// NewFrame returns a Frame to be compared with s.
func (l *Ledger) NewFrame(s *graphstore.Snapshot, o FrameOptions) *Frame {
	l.frames++
	f := &Frame{FrameOptions: o, ledger: l, s: s, differ: hydra.NewDiffer(s), salt: mix(l.frames)}
	if l.Bytes() > 0 {
		var total int
		eachLeg(s, func(_ graphstore.ID, hops []way.Hop) { total += len(hops) })
		f.expected = make([]uint32, 0, total)
		f.eachHop(func(a, b graphstore.ID) { f.expected = append(f.expected, f.hash(a, b)) })
		slices.Sort(f.expected)
		f.expected = slices.Compact(f.expected)
	}
	f.quota = math.MaxInt
	if o.Bytes > 0 {
		f.quota = int(min(max(0, o.Bytes-f.held())/intakeBytes, graphstore.MaxNodes))
	}
	return f
}

// eachHop visits the ends of each hop of each leg. Of a gap only the place at
// its end can be checked, which is given twice.
func (f *Frame) eachHop(visit func(a, b graphstore.ID)) {
	eachLeg(f.s, func(from graphstore.ID, hops []way.Hop) {
		for _, h := range hops {
			if h.Gap {
				from = h.To
			}
			visit(from, h.To)
			from = h.To
		}
	})
}

func (f *Frame) hash(a, b graphstore.ID) uint32 {
	return uint32(mix(mix(uint64(min(a, b))^f.salt)^uint64(max(a, b)))) &^ 1
}

// expectation returns the entry of a hop, or nil if no leg has it.
func (f *Frame) expectation(a, b graphstore.ID) *uint32 {
	hash := f.hash(a, b)
	if n, _ := slices.BinarySearch(f.expected, hash); n < len(f.expected) && f.expected[n]&^1 == hash {
		return &f.expected[n]
	}
	return nil
}

func (f *Frame) show(a, b graphstore.ID) {
	if e := f.expectation(a, b); e != nil {
		*e |= 1
	}
}

// AddNode notes a node of the frame.
func (f *Frame) AddNode(n graphstore.Node) error {
	if f.admitted != nil {
		return fmt.Errorf("%w: node %v comes after the frame's edges", graphstore.ErrInvalid, n.ID)
	}
	f.show(n.ID, n.ID)
	if f.s.Find(n.ID) != graphstore.None {
		return cmp.Or(f.differ.AddNode(n), f.checkSize())
	}
	near := f.Radius > 0 && graphstore.SquaredDistance(n.Pos, f.Around) <= f.Radius*f.Radius
	if near || f.ledger.missed[n.ID] || !f.ledger.knows(n.ID) {
		f.offer(n, rankOf(n, f.Around))
	}
	return nil
}

// SkipNode does nothing: an edge is held only if both its ends are known.
func (f *Frame) SkipNode(graphstore.ID) error { return nil }

// admit ends the nodes. An error is a node listed twice.
func (f *Frame) admit() error {
	if f.admitted != nil {
		return nil
	}
	for _, n := range slices.Backward(f.close()) {
		if err := f.differ.AddNode(n); err != nil {
			return err
		}
	}
	return nil
}

// AddEdge notes an edge of the frame.
func (f *Frame) AddEdge(e graphstore.Edge) error {
	if err := f.admit(); err != nil {
		return err
	}
	f.show(e.A, e.B)
	a, b := f.layerOf(f.s, e.A), f.layerOf(f.s, e.B)
	if a == 0 {
		a, b, e.A, e.B = b, a, e.B, e.A
	}
	switch {
	case b != 0:
		return cmp.Or(f.differ.AddEdge(e), f.checkSize())
	case a == graphstore.Objects && f.ledger.knows(e.B):
		e.B = cmp.Or(placeAbove(f.s, f.s, e.A), f.ledger.standIn(f.s, e.B))
		return cmp.Or(f.differ.AddEdge(e), f.checkSize())
	case a != graphstore.Places || f.deferred == 0 && f.admitted[e.A] == 0:
	case !f.ledger.knows(e.B):
		f.noteRim(e.A, e.B)
	case f.admitted[e.A] != 0:
		f.loose = append(f.loose, e)
	}
	return f.checkSize()
}

// held estimates the memory that the Frame holds, and that its new nodes will take in the map.
func (f *Frame) held() int64 {
	const edgeBytes = 40
	return f.differ.Bytes() + f.bytes() + 4*int64(cap(f.expected)) + edgeBytes*int64(cap(f.loose)) + mapBytes*int64(len(f.admitted))
}

func (f *Frame) checkSize() error {
	if limit := f.Bytes; limit > 0 && f.held() > limit {
		return &TooLargeError{Allowed: limit, Needed: f.held()}
	}
	return nil
}

// Restarted is that of hydra.Differ. After a restart, Reset the ledger before
// applying the update; what it hid of the new map comes with the next frame.
func (f *Frame) Restarted() (why string, restarted bool) {
	_ = f.admit() // in a frame without edges, the first of a node listed twice will do
	return f.differ.Restarted()
}

// Update returns, for Ledger.Apply, the least update that brings the map to the frame.
func (f *Frame) Update() graphstore.Update {
	if _, restarted := f.Restarted(); restarted {
		return f.differ.Update()
	}
	u := f.differ.Update()
	u.Edges = append(u.Edges, f.loose...)
	f.ledger.missed = nil
	if slices.ContainsFunc(f.expected, func(e uint32) bool { return e&1 == 0 }) {
		f.closeMissingHops(&u)
	}
	return u
}

// closeMissingHops removes what legs pass and the frame lacks. The rest of such
// a leg returns with the next frame, whose edges may show a way round.
func (f *Frame) closeMissingHops(u *graphstore.Update) {
	missed := map[graphstore.ID]bool{}
	f.eachHop(func(a, b graphstore.ID) {
		if e := f.expectation(a, b); *e&1 != 0 {
			return
		}
		if a == b {
			u.RemoveNodes = append(u.RemoveNodes, a)
		} else {
			u.RemoveEdges = append(u.RemoveEdges, pair(a, b))
		}
		missed[a], missed[b] = true, true
	})
	f.ledger.missed = map[graphstore.ID]bool{}
	eachLeg(f.s, func(_ graphstore.ID, hops []way.Hop) {
		if len(f.ledger.missed) < maxMissed && slices.ContainsFunc(hops, func(h way.Hop) bool { return missed[h.To] }) {
			for _, h := range hops {
				f.ledger.missed[h.To] = true
			}
		}
	})
}

const (
	// intakeBytes is what a new node and a usual number of edges take while they
	// are read and applied, and mapBytes what is left of that in the map.
	intakeBytes = 1000
	mapBytes    = 220
)

// TooLargeError is returned when a frame or a file cannot be read in the memory allowed.
type TooLargeError struct {
	Allowed int64
	Needed  int64 // an estimate, and the least if the reading stopped early
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("reading the map takes %d bytes or more, over the %d that are free", e.Needed, e.Allowed)
}

// intake admits as many new nodes as fit: those nearest to a centre, so that
// they hang together whatever their order, and few lie at their rim.
type intake struct {
	quota    int
	nearest  search.Queue[int32] // positions in nodes, the furthest on top
	nodes    []graphstore.Node
	free     int32 // the position of the last node deferred
	deferred int
	admitted map[graphstore.ID]graphstore.Layer // nil until close
	rim      map[graphstore.ID]bool
}

// rankOf orders nodes by their distance from a centre. The low bits, from the
// id, part nodes that lie in one spot.
func rankOf(n graphstore.Node, centre r3.Vec) uint64 {
	const idBits = 1<<24 - 1
	return math.Float64bits(graphstore.SquaredDistance(n.Pos, centre))&(math.MaxInt64&^idBits) | mix(uint64(n.ID))&idBits
}

func (in *intake) offer(n graphstore.Node, rank uint64) {
	if in.deferred == 0 {
		in.free, in.nodes = int32(len(in.nodes)), append(in.nodes, n)
	}
	in.nodes[in.free] = n
	if in.nearest.Push(^rank, in.free); in.nearest.Len() > in.quota {
		_, in.free = in.nearest.Pop()
		in.deferred++
	}
}

// close returns the nodes admitted, the furthest first.
func (in *intake) close() []graphstore.Node {
	nodes := make([]graphstore.Node, in.nearest.Len())
	in.admitted, in.rim = make(map[graphstore.ID]graphstore.Layer, len(nodes)), map[graphstore.ID]bool{}
	for k := range nodes {
		_, at := in.nearest.Pop()
		nodes[k] = in.nodes[at]
		in.admitted[nodes[k].ID] = nodes[k].Layer
	}
	in.nearest, in.nodes = search.Queue[int32]{}, nil
	return nodes
}

// layerOf returns the layer of a node that is admitted or in s, or 0.
func (in *intake) layerOf(s *graphstore.Snapshot, id graphstore.ID) graphstore.Layer {
	if i := s.Find(id); i != graphstore.None {
		return s.Layer(i)
	}
	return in.admitted[id]
}

// noteRim notes an edge from a place to a node that is neither in the map nor pruned.
func (in *intake) noteRim(place, other graphstore.ID) {
	if in.deferred > 0 && place.Letter() == other.Letter() {
		in.rim[place] = true
	}
}

// Rim returns the places with an edge to one that did not fit, in order. Kept
// through a pruning, they let that edge be added exactly when the rest is read.
func (in *intake) Rim() []graphstore.ID { return slices.Sorted(maps.Keys(in.rim)) }

// Deferred returns the number of new nodes that did not fit.
func (in *intake) Deferred() int { return in.deferred }

func (in *intake) bytes() int64 {
	const queuedBytes, mapEntryBytes = 2 * 88, 32
	return queuedBytes*int64(in.nearest.Len()) + mapEntryBytes*int64(len(in.admitted)+len(in.rim))
}
