package greedy

import (
	"context"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Iterations returns how often BUD runs its innermost loop to meet a request's
// budget of nodes: the k in Proposition 1 of the D-Lite paper.
func (c *Compressor) Iterations(ctx context.Context, s *graphstore.Snapshot, r Request) (int, error) {
	if err := r.validate(s); err != nil {
		return 0, err
	}
	q, err := c.dlite.start(ctx, s, r, c.DLite)
	if err != nil {
		return 0, err
	}
	iterations := q.bottomUp(mostNodes(r, q.nodes), c.DLite.StepLimit)
	return iterations, q.err
}
