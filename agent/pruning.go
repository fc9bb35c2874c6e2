package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	defaultDisk = 128 * memcap.MiB

	// These are per cents of a limit. Those of the disk leave room for the pages that a save frees only afterwards.
	startPercent  = 88 // above this a pruning starts
	endPercent    = 82 // it goes on until the map is down to this
	behindPercent = 90 // above this it takes several steps between two changes, if they are short
	urgentPercent = 94 // above this, changes wait for it

	// turnTime is for how long a pruning that is behind may start another step while changes wait.
	turnTime = 150 * time.Millisecond

	// batchesPerDisk limits one commit to a part of the disk budget that fits above urgentPercent.
	batchesPerDisk = 24

	// mostYoungBytes holds the last 8,000 places or so.
	mostYoungBytes = 128 << 10

	// retryPruningAfter spaces the attempts at a pruning that failed.
	retryPruningAfter = time.Minute
)

// pruning is the one that is under way, if any, and how the last one ended.
type pruning struct {
	limit   string // "disk" or "memory"; empty if none is under way
	started time.Time
	summary mqtt.Pruning
	grade   int // the coarsest so far

	pinned []graphstore.ID // what pins was made of
	pins   pruned.Pins

	taken pruned.Taken // by the last step, until the upkeep after the pruning; see keepUsed

	heldUp int // the changes that waited for the last step, and go before the next

	failure  error
	failedAt time.Time

	comebackFailedAt time.Time // see regainGround
}

func (p *pruning) underWay() bool { return p.limit != "" }

func (a *shared) diskBytes() int64 {
	if a.config.Disk == NoLimit {
		return maxSize
	}
	return int64(cmp.Or(a.config.Disk, defaultDisk))
}

// prunable reports whether the map has cells to give up. One that is held whole is far below every limit.
func (w *writer) prunable() bool { return w.batch.staged.Paged() }

// diskPercent returns how much of the disk budget the store would take if it were compacted.
func (w *writer) diskPercent() int64 { return 100 * w.store.CompactSize() / w.diskBytes() }

// memoryPercent returns how much of its share is taken by what must stay in memory of a paged map.
func (w *writer) memoryPercent() int64 {
	if !w.prunable() {
		return 0
	}
	return 100 * w.batch.staged.IndexBytes() / w.plan.Index
}

// keepHouse does one short step of compacting or pruning, if one is due. Close to the disk budget it does as many as
// keep the store within it, so that a mapper that never rests has to wait.
func (w *writer) keepHouse(ctx context.Context) {
	p := &w.pruning
	changesGoFirst := p.heldUp > 0 && w.diskPercent() <= urgentPercent
	if changesGoFirst || time.Since(p.failedAt) < retryPruningAfter {
		return
	}
	began := time.Now()
	err := w.nextChore(ctx)
	for err == nil && w.prunesOn(time.Since(began)) {
		err = w.nextChore(ctx)
	}
	p.heldUp = len(w.changes)
	w.noteChore(ctx, err)
}

// prunesOn reports whether changes must wait for another step, after pruning has held them up for some time. Catching
// up early, in short turns, keeps the store from where they must wait for however long it takes.
func (w *writer) prunesOn(taken time.Duration) bool {
	if !w.pruning.underWay() || w.store.Size() > w.diskBytes() {
		return false // Getting back within the budget, as after a first grid, may take minutes.
	}
	percent := w.diskPercent()
	return percent > urgentPercent || percent > behindPercent && taken < turnTime
}

// noteChore reports a failure. That nothing is left to prune is told only once, and delays nothing, since it is quick
// to find out and the next update may change it.
func (w *writer) noteChore(ctx context.Context, err error) {
	p := &w.pruning
	onlyPins := errors.Is(err, pruned.ErrOnlyPins)
	toldBefore := onlyPins && errors.Is(p.failure, pruned.ErrOnlyPins)
	p.failure = err
	if err == nil || toldBefore || ctx.Err() != nil {
		return
	}
	p.limit = ""
	if !onlyPins {
		p.failedAt = time.Now()
	}
	w.report.fail(w.log, pruningsFailed, "could not prune the map", err)
}

// nextChore takes a step of pruning, starting one if a limit is near, or else compacts a store that wastes space.
func (w *writer) nextChore(ctx context.Context) error {
	overDisk := w.store.Size() > w.diskBytes()
	switch {
	case w.pruning.underWay(): // It goes on below.
	case w.diskPercent() > startPercent && w.prunable():
		w.startPruning("disk")
	case w.memoryPercent() > 100:
		w.startPruning("memory")
	case w.store.Wasteful() || overDisk:
		return w.compactWithin(ctx)
	default:
		return nil
	}
	return w.prune(ctx)
}

// compactWithin compacts the store, and fails if it is still over the budget with no cells to give up.
func (w *writer) compactWithin(ctx context.Context) error {
	if err := w.compact(ctx); err != nil {
		return err
	}
	if w.store.Size() > w.diskBytes() && !w.prunable() {
		return fmt.Errorf("the store is over --disk=%v, but not for its map; raise the limit", Size(w.diskBytes()))
	}
	return nil
}

func (w *writer) startPruning(limit string) {
	p := &w.pruning
	p.limit = limit
	p.started = time.Now()
	p.summary = mqtt.Pruning{Stretch: 1}
	p.grade = 0
	p.pinned = nil // Their positions are looked up again.
	p.pins = pruned.Pins{}
}

// prune takes the next step of the pruning that is under way, or ends it.
func (w *writer) prune(ctx context.Context) error {
	if err := w.commit(); err != nil {
		return err
	}
	if max(w.diskPercent(), w.memoryPercent()) <= endPercent || !w.prunable() {
		return w.endPruning(ctx)
	}
	err := w.stagePruning(ctx)
	if !errors.Is(err, pruned.ErrOnlyPins) {
		return errors.Join(err, w.commit())
	}
	if err := w.endPruning(ctx); err != nil {
		return err
	}
	if w.store.Size() > w.diskBytes() {
		return fmt.Errorf("%w, and they do not fit --disk=%v", err, Size(w.diskBytes()))
	}
	if w.memoryPercent() > 100 {
		return fmt.Errorf("%w, and they do not fit --memory=%v", err, w.config.Memory)
	}
	return nil
}

func (w *writer) stagePruning(ctx context.Context) error {
	for range len(w.uses) {
		w.keepUsed(ctx, <-w.uses)
	}
	w.pruning.taken = pruned.Taken{}
	pruner, err := w.newPruner()
	if err != nil {
		return err
	}
	before := w.batch.staged
	var step pruned.Step
	err = w.stage(ctx, before.StepBytes(), func(m *cells.Map) (_ *cells.Map, err error) {
		step, err = pruner.Step(ctx, m, w.state.pruned)
		return step.Map, err
	})
	if err != nil {
		return err
	}
	w.state.pruned = step.Ledger
	w.batch.unsaved |= forgottenPart

	p := &w.pruning
	p.taken = step.Taken
	p.grade = max(p.grade, step.Grade)
	p.summary.Stretch = max(p.summary.Stretch, step.Stretch)
	p.summary.RemovedPlaces += before.Count(graphstore.Places) - step.Map.Count(graphstore.Places)
	p.summary.RemovedEdges += before.Edges() - step.Map.Edges()
	return nil
}

// keepUsed has pruning keep the places that a query was about. A query that ran beside the last step may have named one
// which that step has taken, and its asker may ask for it again. So such a place comes back.
func (w *writer) keepUsed(ctx context.Context, places []graphstore.ID) {
	w.state.recent.Ask(places)
	for _, place := range places {
		if err := w.apply(ctx, w.pruning.taken.WayBack(w.batch.staged, place)); err != nil {
			w.log.Debug("a used place stays pruned", "place", place, "error", err)
		}
	}
}

// forgetTaken frees what keepUsed needs, once a pruning has ended.
func (p *pruning) forgetTaken() {
	if !p.underWay() {
		p.taken = pruned.Taken{}
	}
}

// newPruner returns a pruner that knows what is pinned, used and closed at this moment.
func (w *writer) newPruner() (*pruned.Pruner, error) {
	p := &w.pruning
	pinned := append(w.allPins(), w.state.closures.Ends()...)
	if !slices.Equal(pinned, p.pinned) {
		pins, err := pruned.PinsIn(w.batch.staged, pinned)
		if err != nil {
			return nil, err
		}
		p.pinned = pinned
		p.pins = pins
	}
	pruner := &pruned.Pruner{
		Budget:     w.diskBytes(),
		Young:      min(w.diskBytes()/16, mostYoungBytes),
		Pins:       p.pins,
		Recent:     &w.state.recent,
		Conditions: w.state.annotations.Conditions(),
		FromGrid:   w.mapper() == annotation.Grid,
	}
	pruner.Robot, pruner.Radius = w.surroundings()
	return pruner, nil
}

func (w *writer) endPruning(ctx context.Context) error {
	p := &w.pruning
	limit := p.limit
	p.limit = ""
	if p.grade == 0 {
		return nil // There was nothing to prune.
	}
	w.batch.unsaved |= recentPart
	err := w.commit()
	if err == nil && (w.store.Size() > w.diskBytes() || w.store.Wasteful()) {
		err = w.compact(ctx)
	}
	w.report.change(func(f *figures) {
		f.pruning = new(p.summary)
		f.counts[prunings]++
	})
	w.log.Info("pruned the map", "limit", limit, "places", w.batch.staged.Count(graphstore.Places),
		"removed_places", p.summary.RemovedPlaces, "removed_edges", p.summary.RemovedEdges, "grade", p.grade,
		"stretch", fmt.Sprintf("%.3f", p.summary.Stretch), "took", time.Since(p.started).Round(time.Millisecond))
	return err
}

func (w *writer) compact(ctx context.Context) error {
	defer w.commitOrLog()
	if err := w.claim(ctx, min(saveBytes, w.budget.Room())); err != nil {
		return err
	}
	return w.store.Compact()
}
