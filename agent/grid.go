package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// UpdateGrid brings the map up to date with an occupancy grid, which the caller
// must not change meanwhile. It returns as Update does.
func (a *Agent) UpdateGrid(ctx context.Context, g *grid.Grid) error {
	// The writer reads the grid, so it must be waited for even if the caller has given up.
	return a.writer.submit(context.WithoutCancel(ctx), func(ctx context.Context) error {
		return a.writer.followGrid(ctx, g)
	})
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

// followGrid commits what a grid changes, in a batch of its own so that its memory is free again at once.
func (w *writer) followGrid(ctx context.Context, g *grid.Grid) error {
	if err := w.commit(); err != nil {
		return err
	}
	err := w.stageGrid(ctx, g)
	if err != nil {
		w.report.fail(w.log, gridsRefused, "refused a grid", err)
		return errors.Join(err, w.state.restore(w.store.State, gridPart), w.commit())
	}
	w.report.count(gridsApplied)
	return w.commit()
}

func (w *writer) stageGrid(ctx context.Context, g *grid.Grid) error {
	if err := g.Validate(); err != nil {
		return err
	}
	// The builder needs the map whole. That is affordable, since a map is far smaller than its grid.
	if bytes := w.batch.staged.WholeCopyBytes(); 2*bytes > w.budget.Room() {
		return fmt.Errorf("%w: the stored map alone takes %v; raise --memory", grid.ErrTooLarge, Size(bytes))
	}
	s, err := w.batch.staged.Whole()
	if err != nil {
		return err
	}
	if why := whyAnotherMap(s, g); why != "" {
		if err := w.startAnew(ctx, "the mapper", why); err != nil {
			return err
		}
		s = w.batch.staged.Top()
	}
	// Queries keep their room, unless the grid cannot be built without it.
	u, err := w.buildGrid(ctx, s, g, w.budget.Room()-w.queryBytes())
	if errors.Is(err, grid.ErrTooLarge) {
		u, err = w.buildGrid(ctx, s, g, w.budget.Room())
	}
	if errors.Is(err, grid.ErrTooLarge) {
		return fmt.Errorf("%w; raise --memory", err)
	}
	if err != nil || u.Empty() {
		return err
	}
	w.batch.unsaved |= gridPart
	return w.applyFed(ctx, u)
}

// buildGrid returns the update that brings a map up to date with a grid, working within so much memory.
func (w *writer) buildGrid(
	ctx context.Context, s *graphstore.Snapshot, g *grid.Grid, bytes int64,
) (graphstore.Update, error) {
	release, err := w.budget.Acquire(ctx, memcap.Claim{Working: bytes - w.batch.claimed})
	if err != nil {
		return graphstore.Update{}, err
	}
	defer release()
	inputBytes := int64(len(g.Cells)) + w.batch.staged.BytesBeside(s)
	builder := &w.state.builder
	builder.Keep = func(id graphstore.ID) bool { return slices.Contains(w.state.pins, id) }
	builder.MaxBytes = max(1, bytes-inputBytes)
	return builder.Update(ctx, s, g)
}

// whyAnotherMap says why a grid cannot be a later state of a map, if so: most of its places would be lost.
func whyAnotherMap(s *graphstore.Snapshot, g *grid.Grid) string {
	const leastEvidence = 20 // places
	valueAt := g.Sampler()
	lost := 0
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places && !g.IsFree(valueAt(s.Pos(i))) {
			lost++
		}
	}
	if places := s.Count(graphstore.Places); lost >= leastEvidence && 2*lost > places {
		return fmt.Sprintf("%d of the %d stored places are not on the grid's free ground", lost, places)
	}
	return ""
}
