package agent

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

// retryPruningAfter spaces the attempts at a pruning that failed.
const retryPruningAfter = time.Minute

// pruning is what the writer knows of the next pruning.
type pruning struct {
	allowance int64           // for a map that started above its plan's Grow
	crowded   bool            // a frame lacked the memory that the map takes
	rim       []graphstore.ID // where the rest of a frame that did not fit will join
	failure   error
	failedAt  time.Time
}

// pruneIfDue prunes once a limit is passed, to well under it, so that the next
// time is far off. Queries go on meanwhile, on the old map; changes wait.
func (w *writer) pruneIfDue(ctx context.Context) {
	if time.Since(w.pruning.failedAt) < retryPruningAfter {
		return
	}
	var err error
	if w.store.Wasteful() {
		err = w.compact(ctx)
	}
	if limit, options := w.limitPassed(); limit != "" && err == nil {
		err = w.prune(ctx, limit, options)
	}
	if w.pruning.failure = err; err != nil && ctx.Err() == nil {
		w.pruning.failedAt = time.Now()
		w.report.fail(w.log, pruningsFailed, "could not prune the map", err)
	}
}

// limitPassed names a limit that the map is over, and says how far to prune.
func (w *writer) limitPassed() (limit string, o greedy.PruneOptions) {
	bytes := w.batch.staged.Bytes()
	o.Bytes = w.plan.Grow / 2
	if most := w.config.MaxPlaces; most > 0 && w.batch.staged.Count(graphstore.Places) > most {
		limit, o.Places = "max_places", most-most/4
	}
	if size, most := w.store.Size(), int64(w.config.Disk); most > 0 && size > most {
		limit, o.Bytes = "disk", min(o.Bytes, int64(float64(bytes)*float64(most)/float64(size)/2))
	}
	if bytes > max(w.plan.Grow, w.pruning.allowance) || w.pruning.crowded {
		limit, o.Bytes = "memory", min(o.Bytes, bytes/2)
	}
	return limit, o
}

func (w *writer) prune(ctx context.Context, limit string, o greedy.PruneOptions) error {
	started := time.Now()
	if bytes := Size(w.batch.staged.Bytes()); limit == "disk" && bytes < w.config.Disk/4 {
		return fmt.Errorf("the store is over --disk=%v, but not for its map of %v; raise the limit", w.config.Disk, bytes)
	}
	if err := w.commit(); err != nil {
		return err
	}
	configured, _ := terminal.Pins(w.batch.staged, w.config.Keep) // the mapper may not have found them all yet
	o.Keep, o.Use = slices.Concat(configured, w.state.pins, w.pruning.rim), w.state.use.Of
	o.Around, o.Radius = w.surroundings()
	room := w.budget.Room()
	if sparing := pruned.Within(w.batch.staged, o, room-w.queryBytes()); sparing.Bytes >= o.Bytes/2 {
		o = sparing
	} else { // better that queries wait than that most of the map is lost
		o = pruned.Within(w.batch.staged, o, room)
	}
	defer w.settle()
	if err := w.claim(ctx, max(greedy.PruneFootprint(w.batch.staged, o), saveBytes)); err != nil {
		return err
	}
	next, report, err := w.state.ledger.Prune(ctx, w.batch.staged, o)
	if err != nil {
		return err
	}
	if w.pruning.crowded = false; next == w.batch.staged {
		return fmt.Errorf("it is over the limit %s, yet has nothing to lose", limit)
	}
	w.batch.staged, w.pruning.allowance = next, 0
	w.batch.unsaved |= usePart | learnerPart
	if err := w.commit(); err != nil {
		return err
	}
	w.answerer.Compressor.Release() // its workspaces are sized for the old map
	w.tellPruning(limit, report, started)
	if limit == "disk" {
		return w.compact(ctx)
	}
	return nil
}

// queryBytes is the memory to leave free so that ordinary queries go on.
func (w *writer) queryBytes() int64 {
	five := make([]mqtt.Terminal, 5)
	working, _ := w.answerer.Footprint(w.batch.staged, &mqtt.Query{Sources: five, Targets: five})
	return working
}

func (w *writer) tellPruning(limit string, r greedy.PruneReport, started time.Time) {
	summary := mqtt.Pruning{RemovedPlaces: r.PlacesBefore - r.Places, RemovedEdges: r.EdgesBefore - r.Edges, Stretch: r.Stretch}
	w.report.change(func(f *figures) {
		f.pruning = &summary
		f.counts[prunings]++
	})
	w.log.Info("pruned the map", "limit", limit, "places", r.Places, "edges", r.Edges,
		"removed_places", summary.RemovedPlaces, "removed_edges", summary.RemovedEdges,
		"removed_rooms", r.RoomsRemoved, "removed_objects", r.ObjectsRemoved, "removed_islands", r.IslandsRemoved,
		"stretch", fmt.Sprintf("%.3f", r.Stretch), "took", time.Since(started).Round(time.Millisecond))
}

func (w *writer) compact(ctx context.Context) error {
	defer w.settle()
	if err := w.claim(ctx, saveBytes); err != nil {
		return err
	}
	return w.store.Compact()
}
