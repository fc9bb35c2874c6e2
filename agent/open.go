package agent

import (
	"context"
	"errors"
	"io"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// openWriter opens the store, and loads or seeds its map.
func openWriter(ctx context.Context, a *Agent) (*writer, error) {
	store, err := diskstore.Open(a.config.Data, &diskstore.Options{Logger: a.log})
	if err != nil {
		return nil, err
	}
	w := &writer{
		Agent: a, store: store, done: make(chan struct{}),
		changes: make(chan change, maxQueuedChanges),
		uses:    make(chan []graphstore.ID, maxQueuedUses),
	}
	if err := w.load(ctx); err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return w, nil
}

func (w *writer) load(ctx context.Context) (err error) {
	if bytes := w.store.MapBytes(); bytes > w.plan.Map+w.plan.Map/4 {
		return w.tooLargeForCap("the stored map", bytes)
	}
	if w.staged, err = w.store.Load(); err != nil {
		return err
	}
	if err := w.restore(w.store.State, allParts); err != nil {
		return err
	}
	w.publish()
	switch {
	case w.config.Map == "":
	case w.staged.Count(graphstore.Places) > 0:
		w.log.Info("the store has a map, so the seed is ignored", "map", w.config.Map, "data", w.config.Data)
	default:
		if w.staged, err = w.seed(ctx); err != nil {
			return err
		}
		if w.commit(); w.lastSaveErr != nil {
			return w.lastSaveErr
		}
	}
	w.pruneIfDue(ctx)
	return nil
}

func (w *writer) seed(context.Context) (s *graphstore.Snapshot, err error) {
	err = mapfile.Stream(w.config.Map, nil, func(r io.Reader) (err error) {
		s, _, err = sparkdsg.Load(r, nil)
		return err
	})
	return s, err
}
