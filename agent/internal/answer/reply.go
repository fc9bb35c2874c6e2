package answer

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// scratch is memory that the many trial encodings of one query share.
type scratch struct {
	order, slots []int
	keys         []uint64
	payload      []byte
}

// size returns the bytes of the payload that a map would become.
func (j *job) size(m *greedy.Map) int {
	j.scratch.payload = j.reply(m).Append(j.scratch.payload[:0], j.q.Encoding)
	return len(j.scratch.payload)
}

// reply returns a map as it is sent: in the query's frame, rounded, and in
// the order that packs best. The next call overwrites it.
func (j *job) reply(m *greedy.Map) *mqtt.Reply {
	r, nodes, edges := &j.draft, j.draft.Nodes[:0], j.draft.Edges[:0]
	*r = j.header
	r.Sources, r.Targets, r.Unrouted = m.Sources, m.Targets, m.Unrouted
	if len(m.Unrouted) > 0 {
		r.Status = mqtt.Partial
	}
	order := j.scratch.order[:0]
	for n := range m.Nodes {
		order = append(order, n)
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(m.Nodes[a].ID, m.Nodes[b].ID) })
	slots := append(j.scratch.slots[:0], order...)
	for slot, n := range order {
		slots[n] = slot
		nodes = append(nodes, j.node(&m.Nodes[n]))
	}
	// Sorting one integer for each edge is several times faster than sorting edges.
	const fieldBits, field = 21, 1<<21 - 1
	keys := j.scratch.keys[:0]
	for n, e := range m.Edges {
		a, b := uint64(slots[e.A]), uint64(slots[e.B])
		keys = append(keys, (min(a, b)<<fieldBits|max(a, b))<<fieldBits|uint64(n))
	}
	slices.Sort(keys)
	for _, key := range keys {
		a, b := int(key>>(2*fieldBits)), int(key>>fieldBits&field)
		centimetres := (m.Edges[key&field].Cost + 9) / 10 // up, so that no edge is cheaper than its way
		edges = append(edges, mqtt.Edge{A: a, B: b, Cost: float64(centimetres) / 100, Inferred: j.inferredParent(nodes[a], nodes[b])})
	}
	r.Nodes, r.Edges = nodes, edges
	j.scratch.order, j.scratch.slots, j.scratch.keys = order, slots, keys
	return r
}

func (j *job) node(n *graphstore.Node) mqtt.Node {
	round := func(metres float64) float64 { return float64(int64(math.Round(metres*100))) / 100 }
	p := j.out.apply(n.Pos)
	sent := mqtt.Node{
		ID: n.ID, Layer: n.Layer, Pos: r3.Vec{X: round(p.X), Y: round(p.Y), Z: round(p.Z)},
		Inferred: n.Layer > graphstore.Places && j.s.Find(n.ID) == graphstore.None,
	}
	if j.q.Overview {
		sent.Origin = strings.ToValidUTF8(n.Name[:min(len(n.Name), mqtt.MaxNameBytes)], "")
	}
	if j.joining() {
		sent.Clearance = float64(min(n.Clearance/10, 6500)) / 100 // down, so that it stays true
	}
	return sent
}

// inferredParent reports whether an edge crosses layers without the mapper's word for it.
func (j *job) inferredParent(lower, higher mqtt.Node) bool {
	if lower.Layer == higher.Layer {
		return false
	}
	if lower.Layer > higher.Layer {
		lower, higher = higher, lower
	}
	return lower.Inferred || j.s.ID(j.s.Parent(j.s.Find(lower.ID))) != higher.ID
}
