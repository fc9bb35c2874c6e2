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
	byID     []int // the nodes of a map, in order of id
	rankOf   []int // each node's position in that order
	edgeKeys []uint64
	payload  []byte
}

// size returns the bytes of the payload that a map would become.
func (j *job) size(m *greedy.Map) int {
	j.scratch.payload = j.reply(m).Append(j.scratch.payload[:0], j.q.Encoding)
	return len(j.scratch.payload)
}

// reply returns a map as it is sent: in the query's frame, rounded, and in
// the order that packs best. The next call overwrites it.
func (j *job) reply(m *greedy.Map) *mqtt.Reply {
	nodes := j.appendNodes(j.draft.Nodes[:0], m)
	edges := j.appendEdges(j.draft.Edges[:0], m, nodes)
	ends := j.ends(m)
	r := &j.draft
	*r = j.header
	r.Nodes, r.Edges = nodes, edges
	r.Sources, r.Targets = m.Sources, m.Targets
	r.Ends = ends
	r.Unrouted = m.Unrouted
	if len(m.Unrouted) > 0 {
		r.Status = mqtt.Partial
	}
	return r
}

// appendNodes appends a map's nodes in order of id, and leaves that order in the scratch.
func (j *job) appendNodes(nodes []mqtt.Node, m *greedy.Map) []mqtt.Node {
	byID := j.scratch.byID[:0]
	for n := range m.Nodes {
		byID = append(byID, n)
	}
	slices.SortFunc(byID, func(a, b int) int { return cmp.Compare(m.Nodes[a].ID, m.Nodes[b].ID) })
	rankOf := append(j.scratch.rankOf[:0], byID...)
	for rank, n := range byID {
		rankOf[n] = rank
		nodes = append(nodes, j.node(&m.Nodes[n]))
	}
	j.scratch.byID, j.scratch.rankOf = byID, rankOf
	return nodes
}

// appendEdges appends a map's edges in order of their ends.
func (j *job) appendEdges(edges []mqtt.Edge, m *greedy.Map, nodes []mqtt.Node) []mqtt.Edge {
	// A key holds both ends of an edge and its position. Sorting integers is several times faster than sorting edges.
	const (
		fieldBits = 21
		fieldMask = 1<<fieldBits - 1
	)
	keys := j.scratch.edgeKeys[:0]
	for n, e := range m.Edges {
		a, b := uint64(j.scratch.rankOf[e.A]), uint64(j.scratch.rankOf[e.B])
		keys = append(keys, min(a, b)<<(2*fieldBits)|max(a, b)<<fieldBits|uint64(n))
	}
	slices.Sort(keys)
	for _, key := range keys {
		a := int(key >> (2 * fieldBits))
		b := int(key >> fieldBits & fieldMask)
		centimetres := (m.Edges[key&fieldMask].Cost + 9) / 10 // rounded up, so that no edge is cheaper than its way
		edges = append(edges, mqtt.Edge{
			A:        a,
			B:        b,
			Cost:     float64(centimetres) / 100,
			Inferred: j.isInferredParent(nodes[a], nodes[b]),
		})
	}
	j.scratch.edgeKeys = keys
	return edges
}

// ends returns the spots of the terminals that do not lie at their places, or nil if all do.
func (j *job) ends(m *greedy.Map) []mqtt.End {
	var ends []mqtt.End
	for n, matched := range j.matches {
		place := terminalPlace(m, n)
		if matched.kind != atSpot || place == 0 {
			continue
		}
		atPlace := matched.spot == j.submap.Pos(j.submap.Find(place)) && matched.heading == nil
		if atPlace || indexOfNode(m.Nodes, place) < 0 {
			continue
		}
		if ends == nil {
			ends = make([]mqtt.End, len(j.matches))
		}
		ends[n] = mqtt.End{Known: true, Pos: roundToCentimetres(j.toQuery.apply(matched.spot))}
		if matched.heading != nil {
			ends[n].Heading = new(j.toQuery.turnHeading(*matched.heading))
		}
	}
	return ends
}

// terminalPlace returns the place of a map's n-th terminal, counting through the sources and then the targets.
func terminalPlace(m *greedy.Map, n int) graphstore.ID {
	if n < len(m.Sources) {
		return m.Sources[n]
	}
	return m.Targets[n-len(m.Sources)]
}

// node returns a node as it is sent.
func (j *job) node(n *graphstore.Node) mqtt.Node {
	sent := mqtt.Node{
		ID:       n.ID,
		Layer:    n.Layer,
		Pos:      roundToCentimetres(j.toQuery.apply(n.Pos)),
		Inferred: n.Layer > graphstore.Places && j.submap.Find(n.ID) == graphstore.None,
	}
	if j.q.Overview {
		clipped := n.Name[:min(len(n.Name), mqtt.MaxNameBytes)]
		sent.Origin = strings.ToValidUTF8(clipped, "")
	}
	if j.joinsMaps() {
		const mostCentimetres = 6500
		centimetres := min(n.Clearance/10, mostCentimetres) // rounded down, so that the space is surely free
		sent.Clearance = float64(centimetres) / 100
	}
	return sent
}

func roundToCentimetres(p r3.Vec) r3.Vec {
	round := func(metres float64) float64 { return float64(int64(math.Round(metres*100))) / 100 }
	return r3.Vec{X: round(p.X), Y: round(p.Y), Z: round(p.Z)}
}

// isInferredParent reports whether an edge joins a node to a parent that the mapper did not give it.
func (j *job) isInferredParent(lower, higher mqtt.Node) bool {
	if lower.Layer == higher.Layer {
		return false
	}
	if lower.Layer > higher.Layer {
		lower, higher = higher, lower
	}
	s := j.submap
	return lower.Inferred || s.ID(s.Parent(s.Find(lower.ID))) != higher.ID
}
