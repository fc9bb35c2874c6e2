package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/terminal"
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
	options := w.gridOptions()
	if w.state.builder.Options, err = options.Open(); err != nil {
		return err
	}
	w.savedLedger = w.state.ledger.Revision()
	w.publish()
	switch {
	case w.config.Map == "":
	case mapfile.IsGrid(w.config.Map) && (w.batch.staged.Count(graphstore.Places) == 0 || w.store.State(gridName) != nil && w.config.ROS == ""):
		g, err := grid.Load(w.config.Map, &options.LoadOptions)
		if err == nil {
			err = w.followGrid(ctx, g)
		}
		if err != nil {
			return err
		}
	case w.batch.staged.Revision() > 0:
		w.log.Info("the store has a map, so the seed is ignored", "map", w.config.Map, "data", w.config.Data)
	default:
		if err := w.seed(ctx); err != nil {
			return err
		}
	}
	if err := errors.Join(w.placeMarkers(ctx), w.commit()); err != nil {
		return err
	}
	w.pruning.allowance = min(w.batch.staged.Bytes()+w.batch.staged.Bytes()/16, w.plan.Map)
	w.pruneIfDue(ctx)
	return nil
}

// seed fills an empty store from Config.Map.
func (w *writer) seed(ctx context.Context) (err error) {
	var seed *graphstore.Snapshot
	if mapfile.IsStore(w.config.Map) {
		seed, err = w.readStore()
	} else {
		seed, err = w.readFile(ctx)
	}
	if err != nil {
		return err
	}
	w.batch.staged = seed
	w.batch.unsaved |= allParts
	return w.commit()
}

// readStore copies another data directory, such as one that was set aside.
func (w *writer) readStore() (*graphstore.Snapshot, error) {
	bytes, err := diskstore.MapBytes(w.config.Map)
	if err != nil {
		return nil, err
	}
	if bytes > w.plan.Hold {
		return nil, w.tooLargeForCap(w.config.Map, bytes)
	}
	s, blobs, err := diskstore.Read(w.config.Map)
	if err != nil {
		return nil, err
	}
	return s, w.state.restore(func(name string) []byte { return blobs[name] }, allParts)
}

// readFile prunes a file as it reads, if it must.
func (w *writer) readFile(ctx context.Context) (*graphstore.Snapshot, error) {
	started, passes := time.Now(), 0
	read := func(sink sparkdsg.Sink) (info sparkdsg.Info, err error) {
		if passes++; passes > 1 && !mapfile.Rereadable(w.config.Map) {
			return info, fmt.Errorf("%s: it is too large for --memory=%v, and only a file can be pruned as it is read",
				mapfile.Name(w.config.Map), w.config.Memory)
		}
		err = mapfile.Stream(w.config.Map, mapfile.Terminal(), func(r io.Reader) (err error) {
			info, err = sparkdsg.Read(r, sink, nil)
			return err
		})
		return info, err
	}
	w.state.ledger.Reset()
	loaded, err := w.state.ledger.Load(ctx, read, pruned.LoadOptions{
		Memory: w.budget.Room() - w.state.ledger.Limit, MapBytes: w.plan.Map,
		Prune: greedy.PruneOptions{Keep: terminal.NamedByID(w.config.Keep)},
	})
	var tooLarge *pruned.TooLargeError
	if errors.As(err, &tooLarge) {
		return nil, w.tooLargeForCap(w.config.Map, tooLarge.Needed)
	} else if err != nil {
		return nil, err
	}
	if dropped := loaded.Info.DroppedEdges; dropped > 0 {
		w.log.Warn("dropped edges to nodes that are missing", "map", w.config.Map, "edges", dropped)
	}
	if loaded.Pruning != nil {
		w.tellPruning("memory", *loaded.Pruning, started)
	}
	return loaded.Map, nil
}

// startAnew sets the stored map aside, for one whose ids name other places.
func (w *writer) startAnew(ctx context.Context, mapper, why string, next *graphstore.Snapshot) error {
	path, err := w.store.SetAside()
	if err != nil {
		return fmt.Errorf("its map is a new one, and the old cannot be set aside: %w", err)
	}
	w.log.Warn(mapper+" has started a new map; the old one is set aside", "why", why, "previous", path)
	w.report.count(mapsSetAside)
	const aboutPlaces = allParts &^ sequencesPart
	w.batch.staged, w.pruning = next, pruning{}
	w.batch.unsaved |= aboutPlaces
	return errors.Join(w.state.restore(func(string) []byte { return nil }, aboutPlaces), w.placeMarkers(ctx))
}
