package agent

import (
	"context"
	"errors"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

// openWriter opens the store, and loads or seeds its map.
func openWriter(ctx context.Context, a *shared, awaitReaders func()) (*writer, error) {
	store, err := diskstore.Open(a.config.Data, &diskstore.Options{Logger: a.log})
	if err != nil {
		return nil, err
	}
	w := &writer{
		shared: a, awaitReaders: awaitReaders, store: store, done: make(chan struct{}),
		changes: make(chan change, maxQueuedChanges),
		uses:    make(chan []graphstore.ID, maxQueuedUses),
	}
	w.state.ledger.Limit = a.plan.Ledger
	if a.config.Disk > 0 { // the ledger is stored too, and pruning only adds to it
		w.state.ledger.Limit = min(w.state.ledger.Limit, int64(a.config.Disk)/16)
	}
	a.answerer.Pruned = w.state.ledger.Resolve
	if err := w.load(ctx); err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return w, nil
}

func (w *writer) load(ctx context.Context) (err error) {
	if bytes := w.store.MapBytes(); bytes > w.plan.Hold {
		return w.tooLargeForCap("the stored map", bytes)
	}
	if w.batch.staged, err = w.store.Load(); err != nil {
		return err
	}
	if err := w.state.restore(w.store.State, allParts); err != nil {
		return err
	}
	w.savedLedger = w.state.ledger.Revision()
	w.publish()
	switch {
	case w.config.Map == "":
	case w.batch.staged.Revision() > 0:
		w.log.Info("the store has a map, so the seed is ignored", "map", w.config.Map, "data", w.config.Data)
	default:
		if err := w.seed(ctx); err != nil {
			return err
		}
	}
	w.pruning.allowance = min(w.batch.staged.Bytes()+w.batch.staged.Bytes()/16, w.plan.Map)
	w.pruneIfDue(ctx)
	return nil
}
