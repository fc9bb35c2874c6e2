package agent

import (
	"context"
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// This file builds pruned or damaged ground again, from the grid that the builder remembers.

const (
	// mostStale is the most changes on pruned ground, of about 2.5 square metres each, that one grid brings back.
	// More mean that the whole grid has shifted. Building it all would only start the next pruning.
	mostStale = 400

	staleMetres        = 2  // ground comes back this far around each such change
	mostComebackMetres = 80 // and no further than this around anything
)

// flag is a yes or no that the store keeps.
type flag bool

func (f *flag) MarshalBinary() ([]byte, error) {
	if *f {
		return []byte{1}, nil
	}
	return nil, nil
}

func (f *flag) UnmarshalBinary(data []byte) error {
	*f = len(data) > 0
	return nil
}

// regainGround commits the ground that is due to come back although no grid has come.
func (w *writer) regainGround(ctx context.Context) {
	if !w.state.builder.CanRebuild() || time.Since(w.pruning.comebackFailedAt) < retryPruningAfter {
		return
	}
	if !bool(w.state.damaged) && !w.robotOnPrunedGround() {
		return
	}
	if err := w.commit(); err != nil {
		return // It has been reported.
	}
	w.gridWork.Lock()
	defer w.gridWork.Unlock()
	if err := errors.Join(w.stageComebacks(ctx, nil), w.commit()); err != nil {
		w.pruning.comebackFailedAt = time.Now()
		w.report.fail(w.log, gridsRefused, "could not build pruned ground again", err)
	}
}

// robotOnPrunedGround looks half as far as ground comes back, so that it does so in pieces and not at every step.
func (w *writer) robotOnPrunedGround() bool {
	robot, radius := w.surroundings()
	return w.state.pruned.Ground.Within(robot, radius/2)
}

// stageComebacks builds again what was lost with a damaged cell, the pruned ground on which the grid has changed,
// and that around the robot.
func (w *writer) stageComebacks(ctx context.Context, stale []r3.Vec) error {
	if w.state.damaged {
		return w.stageAllGround(ctx)
	}
	if len(stale) > 0 && len(stale) <= mostStale {
		if err := w.stageComeback(ctx, stale, staleMetres); err != nil {
			return err
		}
	}
	if !w.robotOnPrunedGround() {
		return nil
	}
	robot, radius := w.surroundings()
	return w.stageComeback(ctx, []r3.Vec{robot}, radius)
}

// stageAllGround builds the whole grid again, since a damaged cell may have held the skeleton of any pruned ground.
// It tries only once.
func (w *writer) stageAllGround(ctx context.Context) error {
	w.state.damaged = false
	w.batch.unsaved |= damagedPart
	const everywhere = 4 * graphstore.MaxCoordinate
	return w.stageComeback(ctx, []r3.Vec{{}}, everywhere)
}

// stageComeback builds the ground around some positions. Where pruning left no place to join it to, as in a dead end,
// it builds further out until it meets one.
func (w *writer) stageComeback(ctx context.Context, centres []r3.Vec, radius float64) error {
	for len(centres) > 0 {
		var comeback pruned.Comeback
		err := w.stageBuildStep(ctx, nil, func(s *graphstore.Snapshot) (grid.Change, error) {
			for _, centre := range centres {
				comeback.Add(s, centre, radius)
			}
			return w.rebuild(ctx, s, &comeback)
		})
		if err != nil {
			return err
		}
		w.state.pruned.Ground = w.state.pruned.Ground.Without(comeback.Covers)
		w.batch.unsaved |= forgottenPart

		radius *= 2
		if radius > mostComebackMetres {
			return nil
		}
		s, err := w.batch.staged.Whole()
		if err != nil {
			return err
		}
		centres = w.state.pruned.Ground.Stranded(s, centres)
	}
	return nil
}

// rebuild returns the change that replaces the legs of a comeback by places and edges.
func (w *writer) rebuild(ctx context.Context, s *graphstore.Snapshot, comeback *pruned.Comeback) (grid.Change, error) {
	const marginMetres = 1.5 // so that each square which no longer counts as pruned is built whole
	withoutLegs, err := s.Apply(graphstore.Update{RemoveEdges: comeback.Legs})
	if err != nil {
		return grid.Change{}, err
	}
	wanted := func(pos r3.Vec) bool { return comeback.Within(pos, marginMetres) }
	change, err := w.state.builder.Rebuild(ctx, withoutLegs, wanted)
	change.Update.RemoveEdges = slices.Concat(comeback.Legs, change.Update.RemoveEdges)
	return change, err
}
