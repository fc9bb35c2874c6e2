package cells

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// mostBorders bounds a matrix, whose size is its square.
const mostBorders = 192

// anchors returns the nodes that are not objects of a place, which stay with that place.
func anchors(s *snapshot, nodes []graphstore.Index) []graphstore.Index {
	return slices.DeleteFunc(slices.Clone(nodes), func(i graphstore.Index) bool { return s.Layer(s.Parent(i)) == graphstore.Places })
}

// cut divides nodes into groups of at most limit anchors, with few edges between
// them. It halves them again and again by inertial flow (Schild and Sommer,
// "On Balanced Separators in Road Networks"): the least cut between the two ends of a direction.
func cut(s *snapshot, nodes []graphstore.Index, limit int) (groups [][]graphstore.Index) {
	local := make([]int32, s.Slots())
	var divide func(nodes []graphstore.Index)
	divide = func(nodes []graphstore.Index) {
		net := newNetwork(s, nodes, local)
		if len(nodes) > limit || net.borders > mostBorders {
			first, second := net.halve(s, nodes)
			divide(first)
			divide(second)
			return
		}
		group := slices.Clone(nodes)
		for _, i := range nodes {
			group = append(group, s.Children(i)...)
		}
		groups = append(groups, group)
	}
	if nodes = anchors(s, nodes); len(nodes) > 0 {
		divide(nodes)
	}
	return groups
}

// network is the graph among some nodes, in which each edge carries one unit of flow.
type network struct {
	start, to, twin []int32
	flow            []int8
	borders         int
}

// newNetwork needs local to be zero, and leaves it so.
func newNetwork(s *snapshot, nodes []graphstore.Index, local []int32) *network {
	for v, i := range nodes {
		local[i] = int32(v + 1)
	}
	n := &network{start: make([]int32, len(nodes)+1)}
	for v, i := range nodes {
		for _, a := range s.Arcs(i) {
			if local[a.To] > 0 {
				n.to = append(n.to, local[a.To]-1)
			}
		}
		if n.start[v+1] = int32(len(n.to)); int(n.start[v+1]-n.start[v]) < len(s.Arcs(i)) {
			n.borders++
		}
	}
	n.twin, n.flow = make([]int32, len(n.to)), make([]int8, len(n.to))
	for v, i := range nodes {
		local[i] = 0
		for k := n.start[v]; k < n.start[v+1]; k++ {
			w := n.to[k]
			n.twin[k] = n.start[w] + int32(slices.Index(n.to[n.start[w]:n.start[w+1]], int32(v)))
		}
	}
	return n
}

var directions = [...]r3.Vec{{X: 1}, {Y: 1}, {X: 1, Y: 1}, {X: 1, Y: -1}, {Z: 1}}

func (n *network) halve(s *snapshot, nodes []graphstore.Index) (first, second []graphstore.Index) {
	const storeyMetres = 4
	var best []bool
	order, fewest := make([]uint64, len(nodes)), math.MaxInt
	for _, d := range directions {
		origin, spread := r3.Dot(d, s.Pos(nodes[0])), 0.0
		for v, i := range nodes { // one integer sorts several times faster than a pair
			along := r3.Dot(d, s.Pos(i)) - origin
			order[v], spread = uint64(int64(along*100)+1<<34)<<25|uint64(v), max(spread, math.Abs(along))
		}
		if d.Z != 0 && spread < storeyMetres || best != nil && spread == 0 {
			continue
		}
		slices.Sort(order)
		if side, edges := n.leastCut(order, fewest); edges < fewest {
			best, fewest = side, edges
		}
	}
	for v, i := range nodes {
		if best[v] {
			first = append(first, i)
		} else {
			second = append(second, i)
		}
	}
	return first, second
}

// leastCut returns the side of the first three tenths of order, in a cut from
// the last three. It gives up once the cut has as many edges as enough.
func (n *network) leastCut(order []uint64, enough int) (side []bool, edges int) {
	const nodeBits, unseen, source, sink = 1<<25 - 1, -1, -2, -3
	ends := max(1, 3*len(order)/10)
	blank, by := slices.Repeat([]int32{unseen}, len(order)), make([]int32, len(order)) // by: the arc that reached a node
	for k := range ends {
		blank[order[k]&nodeBits], blank[order[len(order)-1-k]&nodeBits] = source, sink
	}
	var rim, queue []int32
	for v := range int32(len(order)) {
		if blank[v] == source && slices.ContainsFunc(n.to[n.start[v]:n.start[v+1]], func(w int32) bool { return blank[w] != source }) {
			rim = append(rim, v)
		}
	}
	clear(n.flow)
	for before := -1; edges > before && edges < enough; {
		before, queue = edges, append(queue[:0], rim...)
		copy(by, blank)
		for at := 0; at < len(queue); at++ {
			for k := n.start[queue[at]]; k < n.start[queue[at]+1]; k++ {
				switch w := n.to[k]; {
				case n.flow[k] > 0:
				case by[w] == unseen:
					by[w], queue = k, append(queue, w)
				case by[w] == sink && n.augment(k, by):
					edges++
				}
			}
		}
	}
	side = make([]bool, len(order))
	for v := range side {
		side[v] = by[v] != unseen && by[v] != sink
	}
	return side, edges
}

// augment sends a unit along the way that ends with an arc, if all of it still has room.
func (n *network) augment(last int32, by []int32) bool {
	for k := last; k >= 0; k = by[n.to[n.twin[k]]] {
		if n.flow[k] > 0 {
			return false
		}
	}
	for k := last; k >= 0; k = by[n.to[n.twin[k]]] {
		n.flow[k]++
		n.flow[n.twin[k]]--
	}
	return true
}
