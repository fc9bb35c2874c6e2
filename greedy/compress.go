package greedy

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/dlite"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/greedy/internal/waypoint"
	"github.com/cairn-robotics/cairn/spanner"
)

// Compressor compresses maps. It keeps what queries on one revision of a map
// can share, but never an answer. The zero value is ready and safe for
// concurrent use; it must not be copied after first use.
type Compressor struct {
	// DLite tunes BUD and TOD. Set it before first use.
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
		c.waypoint.With(s, func(p *waypoint.Planner, search *spanner.Search) {
			if r, err = r.shortened(ctx, search, s); err == nil {
				m, err = p.Compress(ctx, s, r.task(s))
			}
		})
	case BUD, TOD:
		o, invalid := c.dliteOptions(r.Algorithm)
		if r, err = r.shortened(ctx, new(spanner.Search), s); cmp.Or(invalid, err) != nil {
			err = cmp.Or(invalid, err)
		} else {
			m, err = c.dlite.Compress(ctx, s, r.task(s), o)
		}
	default:
		err = fmt.Errorf("%w: the algorithm %.40q is not waypoint, bud or tod", ErrBadRequest, r.Algorithm)
	}
	if small, ok := errors.AsType[task.BudgetError](err); ok {
		return nil, r.tooSmall(r.mapOf(s, small.Smallest))
	} else if err != nil {
		return nil, err
	}
	return r.mapOf(s, m), nil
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

// DLiteOptions tunes BUD and TOD. The zero value means the defaults.
type DLiteOptions struct {
	spanner.Params // of Algorithm 1

	// StepLimit is the most places that BUD abstracts in one step, as in
	// Appendix D of the paper. 0 means no limit.
	StepLimit int

	// NoRefund stops BUD where the paper does, without spending what its last
	// step left of the budget.
	NoRefund bool
	// WholeRooms leaves oversized rooms as the mapper gave them, as the paper does.
	WholeRooms bool
}

// Validate returns an error that names an option out of range.
func (o DLiteOptions) Validate() error {
	if o.StepLimit < 0 {
		return fmt.Errorf("the step limit is %d; it must not be negative", o.StepLimit)
	}
	return o.Params.Validate()
}

func (c *Compressor) dliteOptions(algorithm Algorithm) (dlite.Options, error) {
	o := c.DLite
	if err := o.Validate(); err != nil {
		return dlite.Options{}, fmt.Errorf("%w: %w", ErrBadRequest, err)
	}
	return dlite.Options{Params: o.Params, StepLimit: o.StepLimit, NoRefund: o.NoRefund, WholeRooms: o.WholeRooms, TopDown: algorithm == TOD}, nil
}

// Iterations returns how often BUD runs its innermost loop to meet a request's
// budget of nodes: the k in Proposition 1 of the D-Lite paper.
func (c *Compressor) Iterations(ctx context.Context, s *graphstore.Snapshot, r Request) (int, error) {
	o, err := c.dliteOptions(BUD)
	if err = cmp.Or(r.validate(s), err); err != nil {
		return 0, err
	}
	return c.dlite.Iterations(ctx, s, r.task(s), o)
}
