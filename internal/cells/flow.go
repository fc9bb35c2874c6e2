package cells

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// flowNetwork is the graph among some nodes of a snapshot, in which each edge can carry one unit of flow.
type flowNetwork struct {
	start         []int32 // by node, its first arc
	to            []int32 // by arc
	reverse       []int32 // by arc, the arc of the same edge in the other direction
	flow          []int8  // by arc; an arc with flow above 0 is full
	boundaryNodes int     // the number of nodes with an edge that leaves the network
}

// newFlowNetwork numbers the nodes in the order given. Local is working memory with an element for each slot of s.
// It must be all zero, and is left so.
func newFlowNetwork(s *snapshot, nodes []graphstore.Index, local []int32) *flowNetwork {
	for v, i := range nodes {
		local[i] = int32(v + 1)
	}
	n := &flowNetwork{start: make([]int32, len(nodes)+1)}
	for v, i := range nodes {
		leaves := false
		for _, a := range s.Arcs(i) {
			if local[a.To] > 0 {
				n.to = append(n.to, local[a.To]-1)
			} else {
				leaves = true
			}
		}
		n.start[v+1] = int32(len(n.to))
		if leaves {
			n.boundaryNodes++
		}
	}
	n.reverse = make([]int32, len(n.to))
	n.flow = make([]int8, len(n.to))
	for v, i := range nodes {
		local[i] = 0
		for k := n.start[v]; k < n.start[v+1]; k++ {
			w := n.to[k]
			n.reverse[k] = n.start[w] + int32(slices.Index(n.neighbours(w), int32(v)))
		}
	}
	return n
}

func (n *flowNetwork) neighbours(v int32) []int32 { return n.to[n.start[v]:n.start[v+1]] }

// The search for flow marks each node with the arc that reached it, or else with one of these.
const (
	unseenMark = -1
	sourceMark = -2
	sinkMark   = -3
)

// minimumCut separates the first three tenths of the nodes in order from the last three tenths. It returns which
// nodes are on the side of the first, and the number of edges cut. It gives up once that number reaches giveUpAt.
func (n *flowNetwork) minimumCut(order []sortKey, giveUpAt int) (side []bool, edges int) {
	initial := slices.Repeat([]int32{unseenMark}, len(order))
	for k := range max(1, 3*len(order)/10) {
		initial[order[k].node()] = sourceMark
		initial[order[len(order)-1-k].node()] = sinkMark
	}
	// Only the sources with a neighbour that is no source need to be searched from.
	var rim []int32
	isNoSource := func(w int32) bool { return initial[w] != sourceMark }
	for v := range int32(len(order)) {
		if initial[v] == sourceMark && slices.ContainsFunc(n.neighbours(v), isNoSource) {
			rim = append(rim, v)
		}
	}

	clear(n.flow)
	marks := make([]int32, len(order))
	queue := make([]int32, 0, len(order))
	for edges < giveUpAt {
		copy(marks, initial)
		added := n.addFlow(append(queue, rim...), marks)
		if added == 0 {
			break
		}
		edges += added
	}
	side = make([]bool, len(order))
	for v, mark := range marks {
		side[v] = mark != unseenMark && mark != sinkMark
	}
	return side, edges
}

// addFlow searches breadth first from the queued sources, over arcs that are not full. It sends a unit to each sink
// that it meets, if it can, and returns the number of units sent.
func (n *flowNetwork) addFlow(queue, marks []int32) (added int) {
	for at := 0; at < len(queue); at++ {
		v := queue[at]
		for k := n.start[v]; k < n.start[v+1]; k++ {
			if n.flow[k] > 0 {
				continue
			}
			w := n.to[k]
			switch marks[w] {
			case unseenMark:
				marks[w] = k
				queue = append(queue, w)
			case sinkMark:
				if n.augment(k, marks) {
					added++
				}
			}
		}
	}
	return added
}

// augment sends a unit along the marked path that ends with the arc last, unless an arc of it is full by now.
func (n *flowNetwork) augment(last int32, marks []int32) bool {
	previous := func(k int32) int32 {
		from := n.to[n.reverse[k]]
		return marks[from]
	}
	for k := last; k >= 0; k = previous(k) {
		if n.flow[k] > 0 {
			return false
		}
	}
	for k := last; k >= 0; k = previous(k) {
		n.flow[k]++
		n.flow[n.reverse[k]]--
	}
	return true
}
