package greedy

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/spanner"
)

// DLiteOptions tunes BUD and TOD. The zero value means the defaults.
type DLiteOptions struct {
	spanner.Params // of Algorithm 1

	// StepLimit is the most places that BUD abstracts in one step, as in
	// Appendix D of the paper. 0 means no limit.
	StepLimit int

	// NoRefund stops BUD where the paper does, without spending what its last
	// step left of the budget.
	NoRefund bool
}

// Validate returns an error that names an option out of range.
func (o DLiteOptions) Validate() error {
	if o.StepLimit < 0 {
		return fmt.Errorf("the step limit is %d; it must not be negative", o.StepLimit)
	}
	return o.Params.Validate()
}

type dliteState struct{ cache spanner.Cache }

func (d *dliteState) release() { d.cache.Release() }

func (d *dliteState) compress(ctx context.Context, s *graphstore.Snapshot, r Request, o DLiteOptions) (*Map, error) {
	q, err := d.start(ctx, s, r, o)
	if err != nil {
		return nil, err
	}
	m, err := q.search()
	if q.err != nil {
		return nil, q.err
	}
	return m, err
}

// dliteQuery is a request and the spanner for it.
type dliteQuery struct {
	*abstraction
	request Request
	options DLiteOptions
	header  Map // all of the reply but its nodes and edges
}

// start runs Algorithm 1 for the pairs that have a route.
func (d *dliteState) start(ctx context.Context, s *graphstore.Snapshot, r Request, o DLiteOptions) (*dliteQuery, error) {
	if err := o.Validate(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadRequest, err)
	}
	g, err := d.cache.Graph(ctx, s)
	if err != nil {
		return nil, err
	}
	q := &dliteQuery{request: r, options: o, header: *r.emptyMap(s)}
	var pairs []spanner.Pair
	for i, source := range r.Sources {
		for j, target := range r.Targets {
			if g.Connected(source, target) {
				pairs = append(pairs, spanner.Pair{Source: source, Target: target})
			} else {
				q.header.Unrouted = append(q.header.Unrouted, [2]int{i, j})
			}
		}
	}
	if len(pairs) == 0 {
		return nil, ErrNoRoute
	}
	routes, err := g.Routes(ctx, pairs, o.Params)
	if errors.Is(err, spanner.ErrTooLong) {
		err = fmt.Errorf("%w: %w; ask for fewer terminals or for waypoint", ErrBadRequest, err)
	}
	if err != nil {
		return nil, err
	}
	q.abstraction = newAbstraction(ctx, g, routes)
	return q, nil
}

// search returns the finest map that it finds within the budgets. The
// algorithms count only nodes, so a byte budget is met by bisection.
func (q *dliteQuery) search() (*Map, error) {
	most := mostNodes(q.request, q.nodes)
	if m := q.within(most); m != nil && q.request.fits(m) {
		return m, nil
	}
	var best *Map
	for low, high := 1, most-1; q.request.MaxBytes > 0 && low <= high && q.err == nil; {
		middle := (low + high) / 2
		switch m := q.within(middle); {
		case m == nil:
			low = middle + 1
		case q.request.fits(m):
			best, low = m, middle+1
		default:
			high = min(middle, len(m.Nodes)) - 1
		}
	}
	if best != nil {
		return best, nil
	}
	return q.lastResort()
}

// mostNodes lowers a number of nodes to what the budgets allow. No encoding
// takes less than a byte for a node.
func mostNodes(r Request, nodes int) int {
	return min(nodes, cmp.Or(r.MaxNodes, nodes), cmp.Or(r.MaxBytes, nodes))
}

// within runs the request's algorithm, and returns nil if it cannot meet a budget.
func (q *dliteQuery) within(budget int) *Map {
	q.raiseAll(graphstore.Places)
	switch {
	case q.nodes <= budget:
	case q.request.Algorithm == TOD:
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
	return q.assemble(q.route)
}

// lastResort tries the smallest maps. They do not depend on the budget, so the
// one that an error names is found again by the next request.
func (q *dliteQuery) lastResort() (*Map, error) {
	var maps []*Map
	q.raiseAll(graphstore.Places)
	spannerNodes := q.nodes
	q.raiseAll(q.graph.Top())
	maps = append(maps, q.assemble(q.route), q.assemble(q.roomToRoom))
	if spannerNodes <= len(maps[0].Nodes) {
		q.raiseAll(graphstore.Places)
		maps = append([]*Map{q.assemble(q.route)}, maps...)
	}
	r, smallest := q.request, maps[0]
	for _, m := range maps {
		if r.fits(m) {
			return m, nil
		}
		if r.MaxNodes > 0 && len(smallest.Nodes) > r.MaxNodes {
			if len(m.Nodes) < len(smallest.Nodes) {
				smallest = m
			}
		} else if (r.MaxNodes == 0 || len(m.Nodes) <= r.MaxNodes) && r.Size(m) < r.Size(smallest) {
			smallest = m
		}
	}
	return nil, r.tooSmall(smallest)
}

// assemble returns the union of a way for each pair.
func (q *dliteQuery) assemble(way func(pair int) []graphstore.Index) *Map {
	m := q.header
	m.Nodes = make([]graphstore.Node, 0, q.nodes)
	positions, joined := map[graphstore.Index]int{}, map[[2]int32]bool{}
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
			if key := [2]int32{int32(min(a, b)), int32(max(a, b))}; !joined[key] {
				joined[key] = true
				m.Edges = append(m.Edges, Edge{A: a, B: b, Cost: q.weight(nodes[k-1], i)})
			}
		}
	}
	return &m
}

func dliteFootprint(s *graphstore.Snapshot, r Request) (working, shared int64) {
	return new(dliteState).footprint(s, r)
}

func (d *dliteState) footprint(s *graphstore.Snapshot, r Request) (working, shared int64) {
	const (
		perSlot = 8   // uses and wayAt; the finished search of Algorithm 1 leaves room for invented nodes
		perStep = 16  // levels, ways and TOD's lists of pairs
		perPair = 256 // with an edge of each last resort
		perNode = 128 // of a reply, with its entry in a map
		perEdge = 96
	)
	pairs := len(r.Sources) * len(r.Targets)
	working, shared = d.cache.Footprint(s, pairs)
	steps := spanner.MaxSteps(s, pairs)
	nodes := int64(mostNodes(r, min(steps, 2*s.Slots())))
	reply := perNode*nodes + perEdge*min(nodes*nodes/2, nodes+int64(steps))
	if r.MaxBytes > 0 {
		reply *= 2 // the best so far, and the next to try
	}
	return working + perSlot*int64(s.Slots()) + perStep*int64(steps) + perPair*int64(pairs) + reply, shared
}
