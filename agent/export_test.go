package agent

import (
	"context"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
)

// SettleGrid does for a live grid what the writer's upkeep would do at a time,
// and returns the bytes that the store has written so far.
func (a *Agent) SettleGrid(ctx context.Context, now time.Time) (written int64, err error) {
	err = a.writer.submit(ctx, func(ctx context.Context) error {
		a.writer.settleGrid(ctx, now)
		written = a.writer.store.Written()
		return nil
	})
	return written, err
}

// PruneBesideQuery takes one step of pruning, as if a query about some places had been answered meanwhile.
func (a *Agent) PruneBesideQuery(ctx context.Context, used []graphstore.ID) error {
	return a.writer.submit(ctx, func(ctx context.Context) error {
		err := a.writer.stagePruning(ctx)
		a.writer.keepUsed(ctx, used)
		return err
	})
}
