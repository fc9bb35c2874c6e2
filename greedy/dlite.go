package greedy

import (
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

func (d *dliteState) footprint(s *graphstore.Snapshot, r Request) (working, shared int64) {
	const (
		perStep = 4   // a level, and an entry in TOD's lists of pairs
		perPair = 256 // with an edge of each last resort
		perNode = 128 // of a reply, with its entry in a map
		perEdge = 96
	)
	pairs := len(r.Sources) * len(r.Targets)
	// The arrays of an abstraction fit in what the last search of Algorithm 1 has freed.
	working, shared = d.cache.Footprint(s, pairs)
	steps := spanner.MaxSteps(s, pairs)
	nodes := int64(mostNodes(r, min(steps, 2*s.Slots())))
	edges := min(nodes*nodes/2, nodes*int64(pairs), nodes+int64(steps), int64(mostEdges(r)))
	reply := perNode*nodes + perEdge*edges
	if r.MaxBytes > 0 {
		reply *= 2 // the best so far, and the next to try
	}
	return working + perStep*int64(steps) + perPair*int64(pairs) + reply, shared
}
