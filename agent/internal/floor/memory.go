package floor

import (
	"context"
	"errors"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// copiesBytes is the memory of two copies, or of one and its grid.
const copiesBytes = 2 * align.MaxCells

// MatchingBytes is the memory that it takes to compare the walls of two maps. With less, only their places can tell.
const MatchingBytes = copiesBytes + align.WorkingBytes

// Reserve waits for memory, as memcap.Budget.Acquire does.
type Reserve func(ctx context.Context, bytes int64) (release func(), _ error)

// with runs a step within some bytes. It reports false, and no error, if the cap has no room for that.
func (reserve Reserve) with(ctx context.Context, bytes int64, step func() error) (ran bool, _ error) {
	release, err := reserve(ctx, bytes)
	if _, tooLarge := errors.AsType[*memcap.TooLargeError](err); tooLarge {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	defer release()
	return true, step()
}
