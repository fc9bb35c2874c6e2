// Package dlite is BUD-Lite and TOD-Lite, the compressions of the D-Lite paper.
package dlite

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/spanner"
)

// Options are those of greedy.DLiteOptions, and the choice of algorithm.
type Options struct {
	spanner.Params
	StepLimit                     int
	NoRefund, TopDown, WholeRooms bool
}

// Compressor keeps what queries on one revision share.
type Compressor struct {
	once  sync.Once
	cache spanner.Cache
}

// cacheFor takes the options of its first call, which do not change.
func (d *Compressor) cacheFor(o Options) *spanner.Cache {
	d.once.Do(func() { d.cache.SplitRooms = !o.WholeRooms })
	return &d.cache
}

// Release drops that.
func (d *Compressor) Release() { d.cache.Release() }

// Compress returns the finest abstraction of the spanner that it finds within the budgets.
func (d *Compressor) Compress(ctx context.Context, s *graphstore.Snapshot, r task.Task, o Options) (*task.Map, error) {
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

// Iterations counts the rounds of BUD's innermost loop.
func (d *Compressor) Iterations(ctx context.Context, s *graphstore.Snapshot, r task.Task, o Options) (int, error) {
	q, err := d.start(ctx, s, r, o)
	if err != nil {
		return 0, err
	}
	iterations := q.bottomUp(mostNodes(r, q.nodes), o.StepLimit)
	return iterations, q.err
}

// query is a request and the spanner for it.
type query struct {
	*abstraction
	request task.Task
	options Options
	header  task.Map // all of the reply but its nodes and edges
}

// start runs Algorithm 1 for the pairs that have a route.
func (d *Compressor) start(ctx context.Context, s *graphstore.Snapshot, r task.Task, o Options) (*query, error) {
	g, err := d.cacheFor(o).Graph(ctx, s)
	if err != nil {
		return nil, err
	}
	q := &query{request: r, options: o}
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
		return nil, task.ErrNoRoute
	}
	routes, err := g.Routes(ctx, pairs, o.Params)
	if errors.Is(err, spanner.ErrTooLong) {
		err = fmt.Errorf("%w: %w; ask for fewer terminals or for waypoint", task.ErrBadRequest, err)
	}
	if err != nil {
		return nil, err
	}
	q.abstraction = newAbstraction(ctx, g, routes)
	return q, nil
}

// Footprint bounds the memory of Compress.
func (d *Compressor) Footprint(s *graphstore.Snapshot, r task.Task) (working, shared int64) {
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
