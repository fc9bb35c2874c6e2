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
	return a.writer.submit(context.WithoutCancel(ctx), func(ctx context.Context) error { return a.writer.followGrid(ctx, g) })
}

func (w *writer) gridOptions() mapfile.GridOptions {
	return mapfile.GridOptions{Radius: w.config.Radius, Keepout: w.config.Keepout, Speed: w.config.SpeedMask, LoadOptions: grid.LoadOptions{
		Warn: func(text string) { w.log.Warn(text) },
		Admit: func(bytes int64) error {
			if room := w.budget.Room(); bytes > room {
				return fmt.Errorf("decoding it takes %v, and --memory=%v leaves %v; as PGM it would take least", Size(bytes), w.config.Memory, Size(room))
			}
			return nil
		},
	}}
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
	if bytes := w.batch.staged.WholeBytes(); w.batch.staged.Paged() && 2*bytes > w.budget.Room() {
		return fmt.Errorf("%w: the stored map alone takes %v; raise --memory", grid.ErrTooLarge, Size(bytes))
	}
	s, err := w.batch.staged.Whole() // which is far smaller than its grid
	if err != nil {
		return err
	}
	if why := whyAnotherMap(s, g); why != "" {
		if err := w.startAnew(ctx, "the mapper", why); err != nil {
			return err
		}
		s = w.batch.staged.Top()
	}
	b, held := &w.state.builder, int64(len(g.Cells))+s.Bytes()-w.batch.staged.Top().Bytes()
	b.Keep = func(id graphstore.ID) bool { return slices.Contains(w.state.pins, id) }
	var u graphstore.Update
	err = grid.ErrTooLarge
	// Queries keep their room, unless the grid cannot be built without it.
	for _, share := range [...]int64{w.budget.Room() - w.queryBytes(), w.budget.Room()} {
		if !errors.Is(err, grid.ErrTooLarge) {
			break
		}
		release, claimErr := w.budget.Acquire(ctx, memcap.Claim{Working: share - w.batch.claimed})
		if claimErr != nil {
			return claimErr
		}
		b.MaxBytes = max(1, share-held)
		u, err = b.Update(ctx, s, g)
		release()
	}
	if errors.Is(err, grid.ErrTooLarge) {
		return fmt.Errorf("%w; raise --memory", err)
	} else if err != nil || u.Empty() {
		return err
	}
	w.batch.unsaved |= gridPart
	return w.applyFed(ctx, u)
}

// whyAnotherMap says why a grid cannot be a later state of a map, if so: most of its places would be lost.
func whyAnotherMap(s *graphstore.Snapshot, g *grid.Grid) string {
	const leastEvidence = 20
	at, lost := g.Sampler(), 0
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places && !g.IsFree(at(s.Pos(i))) {
			lost++
		}
	}
	if places := s.Count(graphstore.Places); lost >= leastEvidence && 2*lost > places {
		return fmt.Sprintf("%d of the %d stored places are not on the grid's free ground", lost, places)
	}
	return ""
}
