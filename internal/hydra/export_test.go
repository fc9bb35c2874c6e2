package hydra

import (
	"context"
	"io"
	"log/slog"
	"time"
)

// FollowTimed is Follow with other durations.
func FollowTimed(ctx context.Context, address string, log *slog.Logger, silence, patience time.Duration, handle func(io.Reader) error) error {
	return timing{redial: 10 * time.Millisecond, silence: silence, patience: patience}.follow(ctx, address, log, handle)
}
