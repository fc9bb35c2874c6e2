package agent

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// settleInterval is how long an obstacle must last, at least, to be built into the stored map.
// One that lasts twice as long always is.
const settleInterval = time.Minute

// UpdateGrid brings the map up to date with a mapper's occupancy grid, which the
// caller must not change meanwhile. It returns as Update does.
//
// New ground is stored at once. A new obstacle, such as a person or a shut door, affects
// routes at once, but enters the stored map only when it has lasted one to two minutes.
//
// A grid of another floor, or in another frame, sets the map aside. If an earlier map fits the
// grid, it comes back before UpdateGrid returns.
func (a *Agent) UpdateGrid(ctx context.Context, g *grid.Grid) error {
	follow := func(ctx context.Context) error { return a.writer.followGrid(ctx, g) }
	// The writer reads the grid, so it must be waited for even if the caller has given up.
	onWriter := func(t task) error { return a.writer.submit(context.WithoutCancel(ctx), t) }
	return a.writer.takeGrid(ctx, follow, onWriter)
}

func (w *writer) gridOptions() mapfile.GridOptions {
	return mapfile.GridOptions{
		Radius:  w.config.Radius,
		Keepout: w.config.Keepout,
		Speed:   w.config.SpeedMask,
		LoadOptions: grid.LoadOptions{
			Warn:  func(text string) { w.log.Warn(text) },
			Admit: w.admitPicture,
		},
	}
}

// admitPicture refuses a grid's picture that takes more memory to decode than the cap leaves.
func (w *writer) admitPicture(bytes int64) error {
	if room := w.budget.Room(); bytes > room {
		return fmt.Errorf("decoding it takes %v, and --memory=%v leaves %v; as PGM it would take least",
			Size(bytes), w.config.Memory, Size(room))
	}
	return nil
}

// buildStep is a call of the grid builder on the whole map.
type buildStep func(*graphstore.Snapshot) (grid.Change, error)

// followGrid commits what a mapper's live grid changes.
func (w *writer) followGrid(ctx context.Context, g *grid.Grid) error {
	follow := func(s *graphstore.Snapshot) (grid.Change, error) {
		filled, err := w.withRecalledGround(g)
		if err != nil {
			return grid.Change{}, err
		}
		return w.state.builder.Follow(ctx, s, filled)
	}
	err := w.commitGrid(ctx, g, follow)
	if errors.Is(err, grid.ErrTooLarge) && w.state.floor.Fills() {
		w.stopFilling() // the grid may fit without the recalled ground
		return w.commitGrid(ctx, g, follow)
	}
	return err
}

// adoptGrid commits what a saved map changes. None of its obstacles is a passing one, and what it lacks is left out.
func (w *writer) adoptGrid(ctx context.Context, g *grid.Grid) error {
	w.stopFilling()
	return w.commitGrid(ctx, g, func(s *graphstore.Snapshot) (grid.Change, error) {
		u, err := w.state.builder.Update(ctx, s, g)
		return grid.Change{Update: u}, err
	})
}

// settleGrid commits the obstacles that have lasted, once in each settleInterval.
// It goes by the clock and not by grids, since a map server sends its grid only once.
func (w *writer) settleGrid(ctx context.Context, now time.Time) {
	if now.Sub(w.gridSettledAt) < settleInterval {
		return
	}
	w.gridSettledAt = now
	if w.state.builder.Settled() {
		return
	}
	// A failure has been reported, and the obstacles go on blocking their edges.
	_ = w.commitGrid(ctx, nil, func(s *graphstore.Snapshot) (grid.Change, error) {
		return w.state.builder.Settle(ctx, s)
	})
}

// commitGrid runs a step of the builder, on a new grid unless that is nil. The step
// has a batch of its own, so that its memory is free again at once.
func (w *writer) commitGrid(ctx context.Context, g *grid.Grid, step buildStep) error {
	if err := w.commit(); err != nil {
		return err
	}
	w.gridWork.Lock()
	defer w.gridWork.Unlock()
	err := w.stageGrid(ctx, g, step)
	if errors.Is(err, grid.ErrTooLarge) {
		err = fmt.Errorf("%w; raise --memory, or crop the grid", err)
	}
	if err != nil {
		w.report.fail(w.log, gridsRefused, "refused a grid", err)
		return errors.Join(err, w.commit())
	}
	w.copyGrid(ctx, g)
	return w.commit()
}

func (w *writer) stageGrid(ctx context.Context, g *grid.Grid, step buildStep) error {
	if err := w.stageBuildStep(ctx, g, step); err != nil {
		return err
	}
	return w.stageComebacks(ctx, w.state.builder.Stale())
}

func (w *writer) stageBuildStep(ctx context.Context, g *grid.Grid, step buildStep) error {
	s, err := w.mapUnder(ctx, g)
	if err != nil {
		return err
	}
	inputBytes := w.batch.staged.BytesBeside(s)
	if g != nil {
		inputBytes += int64(len(g.Cells))
	}
	runWithin := func(bytes int64) (grid.Change, error) {
		release, err := w.budget.Acquire(ctx, memcap.Claim{Working: bytes - w.batch.claimed})
		if err != nil {
			return grid.Change{}, err
		}
		defer release()
		w.state.builder.MaxBytes = max(1, bytes-inputBytes)
		w.state.builder.Pruned = w.state.pruned.Ground.Near
		return step(s)
	}
	// Queries keep their room, unless the grid cannot be built without it.
	change, err := runWithin(w.budget.Room() - w.queryBytes())
	if errors.Is(err, grid.ErrTooLarge) {
		change, err = runWithin(w.budget.Room())
	}
	if err != nil {
		return err
	}
	if err := w.stageBuilt(ctx, change.Update); err != nil {
		return err
	}
	w.setObstacles(change.Blocked, change.Obstacles)
	return nil
}

// mapUnder returns the whole map that a grid, which may be nil, continues.
// If the grid is of another map, that is a new and empty one.
func (w *writer) mapUnder(ctx context.Context, g *grid.Grid) (*graphstore.Snapshot, error) {
	// The builder needs the map whole. That is affordable, since a map is far smaller than its grid.
	if bytes := w.batch.staged.WholeCopyBytes(); 2*bytes > w.budget.Room() {
		return nil, fmt.Errorf("%w: the stored map alone takes %v", grid.ErrTooLarge, Size(bytes))
	}
	s, err := w.batch.staged.Whole()
	if err != nil || g == nil {
		return s, err
	}
	if err := g.Validate(); err != nil {
		return nil, err
	}
	left, err := w.leaveIfAnother(ctx, s, g)
	if err != nil || !left {
		return s, err
	}
	return w.batch.staged.Top(), nil
}

// stageBuilt stages the builder's update, with its state. If that fails, the builder returns to its saved state.
func (w *writer) stageBuilt(ctx context.Context, u graphstore.Update) error {
	if u.Empty() {
		return nil
	}
	err := w.applyFed(ctx, u)
	if err == nil {
		w.batch.unsaved |= gridPart
		return nil
	}
	if tooLarge, ok := errors.AsType[*memcap.TooLargeError](err); ok {
		err = fmt.Errorf("%w: %w", grid.ErrTooLarge, tooLarge) // without the advice that is meant for updates
	}
	return errors.Join(err, w.state.restore(w.store.State, gridPart))
}
