package dlite

import (
	"cmp"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
)

// search returns the finest map that it finds within the budgets. The
// algorithms count only nodes, so a byte budget is met by bisection.
func (q *query) search() (*task.Map, error) {
	most := mostNodes(q.request, q.nodes)
	best := q.attempt(most)
	if best != nil {
		return best, nil
	}
	low, high := 1, most-1
	for q.request.MaxBytes > 0 && low <= high && !q.stopped() {
		middle := (low + high) / 2
		m := q.attempt(middle)
		switch {
		case m != nil:
			best = m
			low = middle + 1
		case q.nodes > middle: // too few for the algorithm
			low = middle + 1
		default: // too many bytes
			high = q.nodes - 1
		}
	}
	if best != nil {
		return best, nil
	}
	return q.lastResort()
}

// mostNodes lowers a number of nodes to what the budgets allow.
func mostNodes(r task.Task, nodes int) int {
	const leastPerNode = 4 // bytes: an id and three coordinates
	if r.MaxBytes > 0 {
		nodes = min(nodes, r.MaxBytes/leastPerNode)
	}
	if r.MaxNodes != 0 {
		nodes = min(nodes, r.MaxNodes)
	}
	return nodes
}

// mostEdges bounds the edges within the byte budget, since each takes at least a byte.
func mostEdges(r task.Task) int { return cmp.Or(r.MaxBytes, math.MaxInt) }

// attempt runs the request's algorithm under a budget of nodes. It returns the
// result if that fits the request too, and otherwise nil.
func (q *query) attempt(budget int) *task.Map {
	q.raiseAll(graphstore.Places)
	switch {
	case q.nodes <= budget: // the whole spanner fits
	case q.options.TopDown:
		q.topDown(budget)
	default:
		q.bottomUp(budget, q.options.StepLimit)
		if q.nodes <= budget && !q.options.NoRefund {
			q.refund(budget)
		}
	}
	if q.nodes > budget {
		return nil
	}
	m := q.assemble(q.route, mostEdges(q.request))
	if m == nil || !q.request.Fits(m) {
		return nil
	}
	return m
}

// lastResort tries the smallest maps. They do not depend on the budget, so the
// one that an error names is found again by the next request.
func (q *query) lastResort() (*task.Map, error) {
	q.raiseAll(q.graph.Top())
	atTop := q.assemble(q.route, math.MaxInt)
	byRooms := q.assemble(q.roomToRoom, math.MaxInt)
	candidates := []*task.Map{atTop, byRooms}
	q.raiseAll(graphstore.Places)
	if q.nodes <= len(atTop.Nodes) {
		// Very short routes take fewer nodes as they are.
		candidates = slices.Insert(candidates, 0, q.assemble(q.route, math.MaxInt))
	}
	r := q.request
	if n := slices.IndexFunc(candidates, r.Fits); n >= 0 {
		return candidates[n], nil
	}
	smallest := slices.MinFunc(candidates, func(a, b *task.Map) int {
		if r.MaxBytes > 0 {
			return cmp.Compare(r.Size(a), r.Size(b))
		}
		return cmp.Compare(len(a.Nodes), len(b.Nodes))
	})
	return nil, task.BudgetError{Smallest: smallest}
}

// assemble returns the union of a way for each pair, or nil if it has too many edges.
func (q *query) assemble(way func(pair int) []graphstore.Index, mostEdges int) *task.Map {
	m := q.header
	m.Nodes = make([]graphstore.Node, 0, q.nodes)
	positions := map[graphstore.Index]int{} // in m.Nodes
	joined := map[[2]int32]bool{}
	for pair := range q.spanner {
		nodes := way(pair)
		for k, i := range nodes {
			if _, known := positions[i]; !known {
				positions[i] = len(m.Nodes)
				m.Nodes = append(m.Nodes, q.graph.At(i))
			}
			if k == 0 {
				continue
			}
			a, b := positions[nodes[k-1]], positions[i]
			key := [2]int32{int32(min(a, b)), int32(max(a, b))}
			if joined[key] {
				continue
			}
			joined[key] = true
			if len(joined) > mostEdges {
				return nil
			}
			m.Edges = append(m.Edges, task.Edge{A: a, B: b, Cost: q.weight(nodes[k-1], i)})
		}
	}
	return &m
}
