package spanner

import (
	"context"
	"sync"
	"weak"

	"golang.org/x/sync/semaphore"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Cache keeps the Graph of the snapshot that was last asked for, and hands the
// weights of unchanged rooms on to the next. It keeps no snapshot alive.
// The zero value is ready and safe for concurrent use.
type Cache struct {
	// SplitRooms cuts each room that is over 12 m across into regions of up to
	// 8 m, so that its node is near every route that it stands in. Set it before first use.
	SplitRooms bool

	once   sync.Once
	making *semaphore.Weighted // held while a Graph is made

	mu       sync.Mutex // guards the rest
	snapshot weak.Pointer[graphstore.Snapshot]
	layers   *layers // of snapshot
	counted  weak.Pointer[graphstore.Snapshot]
	groups   int64 // a bound on the nodes above the places of counted
}

// Graph returns the graph of a snapshot. Concurrent calls make it only once.
func (c *Cache) Graph(ctx context.Context, s *graphstore.Snapshot) (*Graph, error) {
	c.once.Do(func() { c.making = semaphore.NewWeighted(1) })
	if err := c.making.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer c.making.Release(1)
	c.mu.Lock()
	last := c.layers
	current := c.snapshot.Value() == s
	c.mu.Unlock()
	if current {
		return &Graph{s, last}, nil
	}
	if last == nil {
		last = new(layers)
	}
	groups, reach := last.groups, last.reach
	c.Release() // the rest of the last revision's graph can be freed while this one is made
	g := newGraph(s, c.SplitRooms)
	g.inherit(groups, reach)
	c.keep(s, g.layers)
	return g, nil
}

// Release empties the cache.
func (c *Cache) Release() { c.keep(nil, nil) }

func (c *Cache) keep(s *graphstore.Snapshot, l *layers) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.snapshot = weak.Make(s)
	c.layers = l
}
