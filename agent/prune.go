package agent

import (
	"context"
	"errors"
	"log/slog"
)

// Prune does to a data directory what an agent with the same config would do before it came to rest, without a network:
// it seeds an empty store from Config.Map, and prunes the store to Config.Disk. It fails
// if the pins and names alone do not fit, and loses none of them. A nil log is silent.
func Prune(ctx context.Context, config Config, log *slog.Logger) error {
	a, err := newShared(config, log)
	if err != nil {
		return err
	}
	w, err := openWriter(ctx, a, func() {})
	if err != nil {
		return err
	}
	err = w.nextChore(ctx)
	for err == nil && w.pruning.underWay() {
		err = w.nextChore(ctx)
	}
	return errors.Join(err, w.store.Close())
}
