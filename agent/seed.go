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
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/progress"
	"github.com/cairn-robotics/cairn/internal/terminal"
)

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
		err = mapfile.Stream(w.config.Map, progress.Terminal(), func(r io.Reader) (err error) {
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
