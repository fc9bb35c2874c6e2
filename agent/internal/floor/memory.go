package floor

import (
	"context"
	"errors"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// The memory of the steps, in bytes. A copy and its grid each take a byte for a cell.
const (
	copiesBytes   = 2 * align.MaxCells
	matchingBytes = copiesBytes + align.WorkingBytes
)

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
