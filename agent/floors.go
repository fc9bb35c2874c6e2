package agent

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/cairn-robotics/cairn/agent/internal/floor"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// floors is the writer's state for telling one floor or frame from another.
type floors struct {
	// oneGrid is held by the goroutine that brings a grid, until its search has ended. So no other grid can
	// change the map that the search is about.
	oneGrid  sync.Mutex
	schedule floor.Schedule

	toldOfCap bool // the log has said that the cap is too small to compare walls
}

// task is work that only the writer may do.
type task = func(context.Context) error

// takeGrid has the writer build a grid, and then looks for an earlier map in it. Searching takes long, so it runs on
// the caller's goroutine, while the writer goes on with other changes.
func (w *writer) takeGrid(ctx context.Context, build task, onWriter func(task) error) error {
	w.floors.oneGrid.Lock()
	defer w.floors.oneGrid.Unlock()
	var search *floor.Search
	err := onWriter(func(ctx context.Context) error {
		if err := build(ctx); err != nil {
			return err
		}
		w.report.count(gridsApplied)
		search = w.dueSearch()
		return nil
	})
	if err != nil {
		return err
	}
	// A map that is taken back makes way for another, and a fragment for the whole.
	const mostSearches = 3
	for n := 0; n < mostSearches && search != nil; n++ {
		search, err = w.runSearch(ctx, search, build, onWriter)
		if err != nil && !errors.Is(err, ErrClosed) && ctx.Err() == nil {
			// The grid itself was taken, so this is no refusal.
			w.report.fail(w.log, recallsFailed, "could not recall an earlier map", err)
		}
	}
	return nil
}

// runSearch has the writer act on the outcome of a search. If that replaces the map, it returns the next search.
func (w *writer) runSearch(
	ctx context.Context, search *floor.Search, build task, onWriter func(task) error,
) (next *floor.Search, _ error) {
	outcome, searchErr := search.Run(ctx)
	err := onWriter(func(writerCtx context.Context) error {
		if ctx.Err() != nil {
			w.floors.schedule = floor.Schedule{} // the search was cut short, so it is due again at the next grid
			return nil
		}
		replaced, err := w.actOn(writerCtx, outcome, build)
		if replaced {
			next = w.dueSearch()
		}
		return err
	})
	return next, errors.Join(searchErr, err)
}

func (w *writer) dueSearch() *floor.Search {
	if !w.state.floor.Searching || len(w.state.gridCopy) == 0 || !w.floors.schedule.Due(w.state.gridCopy) {
		return nil
	}
	return &floor.Search{
		DataDir: w.config.Data,
		Record:  w.state.floor,
		Copy:    w.state.gridCopy,
		Reserve: func(ctx context.Context, bytes int64) (func(), error) {
			return w.budget.Acquire(ctx, memcap.Claim{Working: bytes})
		},
	}
}

// actOn commits the outcome of a search. Build draws the last grid again, on a map that was replaced.
func (w *writer) actOn(ctx context.Context, outcome floor.Outcome, build task) (replaced bool, _ error) {
	switch outcome.Action {
	case floor.Wait:
		if outcome.Why != "" {
			w.log.Info("cannot tell yet which earlier map this is", "why", outcome.Why)
		}
		return false, nil
	case floor.Confirm:
		w.state.floor.Confirm()
		w.batch.unsaved |= floorPart
		w.log.Info("the grid has covered the recalled map, and agrees with it")
		return false, nil
	}
	if err := w.recall(ctx, outcome); err != nil {
		return false, err
	}
	w.reportRecall(outcome)
	w.floors.schedule = floor.Schedule{}
	if err := build(ctx); err != nil {
		return false, err
	}
	return true, w.relearn(ctx)
}

func (w *writer) reportRecall(outcome floor.Outcome) {
	if outcome.Action == floor.TakeBack {
		w.report.count(recallsRevoked)
		w.log.Warn("the recalled map is not this floor after all; what came with it is taken back", "why", outcome.Why)
		return
	}
	what := "fitted the recalled map again"
	if outcome.Action == floor.BringIn {
		what = "recalled an earlier map"
		w.report.count(mapsRecalled)
	}
	found := outcome.Found
	t := found.Alignment.Transform
	w.log.Info(what, "previous", found.Dir, "translation", fmt.Sprintf("%.2f,%.2f", t.X, t.Y),
		"yaw", fmt.Sprintf("%.1f", t.Yaw), "provisional", !found.Covered)
}

// leaveIfAnother sets the map s aside and stages an empty one, if a grid is of another floor or frame.
func (w *writer) leaveIfAnother(ctx context.Context, s *graphstore.Snapshot, g *grid.Grid) (left bool, _ error) {
	if room := w.budget.Room(); room < floor.MatchingBytes && !w.floors.toldOfCap {
		w.floors.toldOfCap = true
		w.log.Info("the memory cap is too small to follow a map into another frame",
			"needs", Size(floor.MatchingBytes), "free", Size(room))
	}
	lastCopy, err := w.lastCopy(ctx, s)
	if err != nil {
		return false, err
	}
	why, err := floor.WhyAnother(ctx, s, lastCopy, g, w.acquire)
	if err != nil || why == "" {
		return false, err
	}
	w.state.gridCopy = lastCopy
	return true, w.leaveFloor(ctx, s, why)
}

// lastCopy returns the encoded copy of the last grid, a stand-in for it, or nil.
func (w *writer) lastCopy(ctx context.Context, s *graphstore.Snapshot) ([]byte, error) {
	// A keepout mask and pruning both end the places where there is no wall.
	showsWalls := w.isGridFed() && w.config.Keepout == "" && !w.anyPruned() && s.Count(graphstore.Places) > 0
	if len(w.state.gridCopy) > 0 || !showsWalls {
		return w.state.gridCopy, nil
	}
	return floor.Redraw(ctx, s, w.acquire)
}

func (w *writer) leaveFloor(ctx context.Context, s *graphstore.Snapshot, why string) error {
	if err := w.labelMap(s); err != nil {
		return err
	}
	path, err := w.store.CopyAside()
	if err != nil {
		return fmt.Errorf("its map is a new one, and the old cannot be set aside: %w", err)
	}
	w.log.Warn("the mapper has started a new map; the old one is set aside", "why", why, "previous", path)
	w.report.count(mapsSetAside)
	w.thinEarlierMaps()

	next := w.state.floor.Next()
	if err := w.replaceMap(new(graphstore.Snapshot), allParts&^sequencesPart); err != nil {
		return err
	}
	w.state.floor = next
	w.floors.schedule = floor.Schedule{}
	w.copyIsFresh = false
	return w.placeMarkers(ctx)
}

// labelMap commits all that a map must have to be recalled.
func (w *writer) labelMap(s *graphstore.Snapshot) error {
	notes, err := floor.NotesOf(s, w.state.pins, &w.state.annotations)
	if err != nil {
		return err
	}
	record := &w.state.floor
	if record.Config == nil {
		record.Config = w.config.placementsOn(s)
	}
	configEntries := len(record.Config) - len(record.Config.Elsewhere())
	record.Label(w.batch.staged.Revision(), notes.Count()+configEntries) // revisions go on rising from map to map
	w.batch.unsaved |= allParts
	return w.commit()
}

func (w *writer) thinEarlierMaps() {
	deleted, err := floor.Thin(w.config.Data, w.diskBytes())
	for _, e := range deleted {
		if !e.Superseded {
			w.log.Warn("deleted an earlier map, to keep to the limits", "previous", e.Dir, "notes", e.Record.NoteCount,
				"max_maps", floor.MaxEarlier, "disk", Size(w.diskBytes()))
		}
	}
	if err != nil {
		w.log.Warn("could not delete an earlier map", "error", err)
	}
}

// withRecalledGround returns a live grid, filled in with the ground of a provisional recall. It runs within the
// builder's memory, and takes its share from that.
func (w *writer) withRecalledGround(g *grid.Grid) (*grid.Grid, error) {
	recall, builder := w.state.floor.Recall, &w.state.builder
	if !w.state.floor.Fills() {
		return g, nil
	}
	w.copyIsFresh = false // the grid may have grown without changing the map
	filled, err := recall.Fill(g, builder.MaxBytes/2)
	if err != nil {
		return nil, err
	}
	builder.MaxBytes -= int64(len(filled.Cells))
	return filled, nil
}

// stopFilling makes the map hold only what its grid shows. The recalled map comes back when the grid has covered it.
func (w *writer) stopFilling() {
	if w.state.floor.Fills() {
		w.state.floor.StopFilling()
		w.batch.unsaved |= floorPart
	}
}

// isGridFed reports whether the map is built from grids. Just after a recall, the builder has no state yet.
func (w *writer) isGridFed() bool { return w.state.floor.Searching || w.store.State(gridName) != nil }
