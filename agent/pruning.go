package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// retryPruningAfter spaces the attempts at a pruning that failed.
	retryPruningAfter = time.Minute
	// cellsPerStep keeps a step of pruning short, since changes wait for it.
	cellsPerStep = 16
	// A pruning goes on until the map is down to prunedPercent of its limit, so that the next one is far off.
	prunedPercent = 60

	defaultDisk = 128 * memcap.MiB
)

// pruning is the one that is under way, if any, and how the last one ended.
type pruning struct {
	pruner                      *pruned.Pruner
	limit                       string
	started                     time.Time
	removedPlaces, removedEdges int

	heldUp int // the changes that waited for the last step, and go before the next

	failure  error
	failedAt time.Time
}

// keepHouse does one short step of compacting or pruning, if one is due.
func (w *writer) keepHouse(ctx context.Context) {
	p := &w.pruning
	if p.heldUp > 0 || time.Since(p.failedAt) < retryPruningAfter {
		return
	}
	err := w.nextChore(ctx)
	p.heldUp = len(w.changes)
	p.failure = err
	if err != nil && ctx.Err() == nil {
		p.pruner = nil
		p.failedAt = time.Now()
		w.report.fail(w.log, pruningsFailed, "could not prune the map", err)
	}
}

func (w *writer) nextChore(ctx context.Context) error {
	limit := w.limitPassed(100)
	compactingIsEnough := limit == "disk" && w.limitPassed(prunedPercent+10) != "disk"
	switch {
	case w.pruning.pruner != nil:
		return w.prune(ctx)
	case w.store.Wasteful() || compactingIsEnough:
		if err := w.compact(ctx); err != nil {
			return err
		}
		if w.limitPassed(100) == "disk" && !w.prunable() {
			return fmt.Errorf("the store is over --disk=%v, but not for its map; raise the limit", Size(w.diskBytes()))
		}
	case limit != "":
		pruner := &pruned.Pruner{Recent: &w.state.recent, Pins: w.allPins()}
		pruner.Robot, pruner.Radius = w.surroundings()
		w.pruning = pruning{pruner: pruner, limit: limit, started: time.Now()}
		return w.prune(ctx)
	}
	return nil
}

// prunable reports whether the map has cells to give up. One that is held whole is far below every limit.
func (w *writer) prunable() bool { return w.batch.staged.Paged() }

func (w *writer) diskBytes() int64 {
	if w.config.Disk == NoLimit {
		return maxSize
	}
	return int64(cmp.Or(w.config.Disk, defaultDisk))
}

// limitPassed returns "disk" or "memory" if the map takes more than some per cent of that limit.
func (w *writer) limitPassed(percent int64) string {
	size := w.store.Size()
	if percent < 100 {
		size = w.store.Live() // the file shrinks only at the end
	}
	switch {
	case size > w.diskBytes()/100*percent:
		return "disk"
	case w.overMemoryLimit(percent):
		return "memory"
	}
	return ""
}

// overMemoryLimit reports whether what must stay in memory of a paged map takes more than some per cent of its share.
func (w *writer) overMemoryLimit(percent int64) bool {
	return w.prunable() && w.batch.staged.IndexBytes() > w.plan.Index/100*percent
}

func (w *writer) prune(ctx context.Context) error {
	if err := w.commit(); err != nil {
		return err
	}
	p, before := &w.pruning, w.batch.staged
	if w.limitPassed(prunedPercent) == "" || !w.prunable() {
		return w.endPruning(ctx)
	}
	var lost []graphstore.ID
	cellCount := min(cellsPerStep, 1+len(before.Cells())/cellsPerStep)
	err := w.stage(ctx, before.StepBytes(), func(m *cells.Map) (next *cells.Map, err error) {
		next, lost, err = p.pruner.Step(ctx, m, cellCount)
		return next, err
	})
	if errors.Is(err, pruned.ErrOnlyPins) {
		if err := w.endPruning(ctx); err != nil || w.limitPassed(100) == "" {
			return err
		}
	}
	if err != nil {
		return err
	}
	w.state.forgotten = w.state.forgotten.With(lost)
	w.batch.unsaved |= forgottenPart
	p.removedPlaces += before.Count(graphstore.Places) - w.batch.staged.Count(graphstore.Places)
	p.removedEdges += before.Edges() - w.batch.staged.Edges()
	return w.commit()
}

func (w *writer) endPruning(ctx context.Context) error {
	p := w.pruning
	w.pruning = pruning{}
	w.batch.unsaved |= recentPart
	err := w.compact(ctx)
	summary := mqtt.Pruning{
		RemovedPlaces: p.removedPlaces,
		RemovedEdges:  p.removedEdges,
		Stretch:       max(1, p.pruner.Stretch),
	}
	w.report.change(func(f *figures) {
		f.pruning = &summary
		f.counts[prunings]++
	})
	w.log.Info("pruned the map", "limit", p.limit, "places", w.batch.staged.Count(graphstore.Places),
		"removed_places", p.removedPlaces, "removed_edges", p.removedEdges,
		"thinned_cells", p.pruner.Thinned, "dropped_cells", p.pruner.Dropped,
		"stretch", fmt.Sprintf("%.3f", summary.Stretch), "took", time.Since(p.started).Round(time.Millisecond))
	return err
}

func (w *writer) compact(ctx context.Context) error {
	defer w.commitOrLog()
	if err := w.claim(ctx, min(saveBytes, w.budget.Room())); err != nil {
		return err
	}
	return w.store.Compact()
}
