// Package dlite is BUD-Lite and TOD-Lite, the compressions of Chang, Ballotta and Carlone, "D-Lite" (IEEE RA-L 2023).
//
// Both start from one route for each pair of terminals, which package spanner finds, and save nodes by letting a room
// or a building stand for the places under it. BUD works bottom up: it starts with all places and replaces segments of
// routes by their parents. TOD works top down: it starts with the top layer and expands nodes into their children.
//
// A [Compressor] answers requests. Each request gets an abstraction, which records what stands for each node.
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

// Compressor keeps the weighted graph that queries on one revision of a map share.
// The zero value is ready and safe for concurrent use.
type Compressor struct {
	once         sync.Once
	whole, split spanner.Cache // of the graphs with whole and with split rooms
}

// graph returns the graph that the options ask for. It drops the other kind, since Footprint allows for only one.
func (d *Compressor) graph(ctx context.Context, s *graphstore.Snapshot, o Options) (*spanner.Graph, error) {
	d.once.Do(func() { d.split.SplitRooms = true })
	if o.WholeRooms {
		d.split.Release()
		return d.whole.Graph(ctx, s)
	}
	d.whole.Release()
	return d.split.Graph(ctx, s)
}

// Release drops the graph that the Compressor keeps.
func (d *Compressor) Release() {
	d.whole.Release()
	d.split.Release()
}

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
	g, err := d.graph(ctx, s, o)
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

// Footprint bounds the memory of Compress, in bytes: working is held while it runs, and shared is kept afterwards.
func (d *Compressor) Footprint(s *graphstore.Snapshot, r task.Task) (working, shared int64) {
	const (
		perStep = 4   // a level, and an entry in TOD's lists of pairs
		perPair = 256 // with an edge of each last resort
		perNode = 128 // of a reply, with its entry in a map
		perEdge = 96
	)
	pairs := len(r.Sources) * len(r.Targets)
	// The bound holds for whole rooms too. An abstraction's arrays fit in what Algorithm 1's last search has freed.
	working, shared = d.split.Footprint(s, pairs)
	steps := spanner.MaxSteps(s, pairs)
	nodes := int64(mostNodes(r, min(steps, 2*s.Slots())))
	edges := min(
		nodes*nodes/2,      // every two nodes are joined
		nodes*int64(pairs), // every way passes every node
		nodes+int64(steps), // every step of a route, and every node's edge to its parent
		int64(mostEdges(r)),
	)
	reply := perNode*nodes + perEdge*edges
	if r.MaxBytes > 0 {
		reply *= 2 // the best so far, and the next to try
	}
	return working + perStep*int64(steps) + perPair*int64(pairs) + reply, shared
}
