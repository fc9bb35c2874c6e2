package greedy

import (
	"context"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/dlite"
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
	return dlite.Options{
		Params:     o.Params,
		StepLimit:  o.StepLimit,
		NoRefund:   o.NoRefund,
		WholeRooms: o.WholeRooms,
		TopDown:    algorithm == TOD,
	}, nil
}

// Iterations returns how often BUD runs its innermost loop to meet a request's
// budget of nodes: the k in Proposition 1 of the D-Lite paper.
func (c *Compressor) Iterations(ctx context.Context, s *graphstore.Snapshot, r Request) (int, error) {
	if err := r.validate(s); err != nil {
		return 0, err
	}
	o, err := c.dliteOptions(BUD)
	if err != nil {
		return 0, err
	}
	return c.dlite.Iterations(ctx, s, r.task(s), o)
}
