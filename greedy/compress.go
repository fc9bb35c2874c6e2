package greedy

import (
	"context"
	"errors"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/dlite"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/greedy/internal/waypoint"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/spanner"
)

// Compressor compresses maps. It keeps what queries on one revision of a map
// can share, but never an answer. The zero value is ready and safe for
// concurrent use; it must not be copied after first use.
type Compressor struct {
	// DLite tunes BUD and TOD. It must not change while a request runs.
	DLite DLiteOptions

	waypoint waypoint.Pool
	dlite    dlite.Compressor
}

// Compress returns a map within the request's budgets that joins each pair of
// terminals that s joins. It fails with ErrBadRequest, ErrNoRoute, a
// *BudgetError or the context's error.
func (c *Compressor) Compress(ctx context.Context, s *graphstore.Snapshot, r Request) (*Map, error) {
	if err := r.validate(s); err != nil {
		return nil, err
	}
	var m *task.Map
	var err error
	switch r.Algorithm {
	case Waypoint, "":
		m, err = c.compressByWaypoints(ctx, s, &r)
	case BUD, TOD:
		m, err = c.compressByDLite(ctx, s, &r)
	default:
		err = fmt.Errorf("%w: the algorithm %.40q is not waypoint, bud or tod", ErrBadRequest, r.Algorithm)
	}
	if small, ok := errors.AsType[task.BudgetError](err); ok {
		return nil, r.tooSmall(r.mapOf(s, small.Smallest))
	}
	if err != nil {
		return nil, err
	}
	return r.mapOf(s, m), nil
}

func (c *Compressor) compressByWaypoints(ctx context.Context, s *graphstore.Snapshot, r *Request) (*task.Map, error) {
	var m *task.Map
	var err error
	compress := func(p *waypoint.Planner, search *spanner.Search) {
		err = r.movePositions(ctx, search, s)
		if err == nil {
			m, err = p.Compress(ctx, s, r.task(s))
		}
	}
	if r.Ground != nil {
		waypoint.WithPassing(compress)
	} else {
		c.waypoint.With(s, compress)
	}
	return m, err
}

func (c *Compressor) compressByDLite(ctx context.Context, s *graphstore.Snapshot, r *Request) (*task.Map, error) {
	o, err := c.dliteOptions(r.Algorithm)
	if err != nil {
		return nil, err
	}
	if err := r.movePositions(ctx, new(spanner.Search), s); err != nil {
		return nil, err
	}
	return c.dlite.Compress(ctx, s, r.task(s), o)
}

// Rank is for the agent, which keeps the ways across parts of a paged map. It returns the cheapest way between two
// places as waypoints, each with the distance that it saves a robot without the map, or nil if there is no way.
func Rank(ctx context.Context, ground way.Ground, from, to graphstore.Index) (c way.Crossing, err error) {
	waypoint.WithPassing(func(p *waypoint.Planner, _ *spanner.Search) { c, err = p.Rank(ctx, ground, from, to) })
	return c, err
}

// Footprint bounds the memory that a request takes: working is held while it
// runs, and shared is kept afterwards, once for all requests of its algorithm.
func (c *Compressor) Footprint(s *graphstore.Snapshot, r Request) (working, shared int64) {
	if r.Algorithm == BUD || r.Algorithm == TOD {
		return c.dlite.Footprint(s, r.task(s))
	}
	return waypoint.Footprint(s, r.task(s))
}

// Release drops what the Compressor keeps between requests.
func (c *Compressor) Release() {
	c.waypoint.Release()
	c.dlite.Release()
}
