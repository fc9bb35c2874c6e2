package agent

import (
	"context"
	"errors"
	"fmt"

	"github.com/cairn-robotics/cairn/agent/internal/floor"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// earlierMap is a map that was set aside, read whole, with where it lies in the present frame.
type earlierMap struct {
	snapshot  *graphstore.Snapshot
	state     state
	alignment align.Alignment
	notes     floor.Notes // in the present frame
}

// recall replaces the graph by that of the earlier map that a search has found, or by none if a recall is taken back.
// What people have said on the present map stays. It is one commit, so a kill leaves the map as before or as after.
func (w *writer) recall(ctx context.Context, outcome floor.Outcome) error {
	if err := w.commit(); err != nil {
		return err
	}
	if err := w.stageRecall(ctx, outcome); err != nil {
		w.batch.staged = w.saved
		w.conditions.stale = true
		return errors.Join(err, w.state.restore(w.store.State, w.batch.unsaved), w.commit())
	}
	return w.commit()
}

func (w *writer) stageRecall(ctx context.Context, outcome floor.Outcome) error {
	earlier, err := w.readEarlier(ctx, outcome.Found)
	if err != nil {
		return err
	}
	present, err := w.batch.staged.Whole()
	if err != nil {
		return err
	}
	notes, err := floor.NotesOf(present, w.state.pins, &w.state.annotations)
	if err != nil {
		return err
	}

	record := w.state.floor
	if outcome.Action == floor.BringIn {
		record.Confirm() // a fragment that was recalled before stays
	}
	borrowed := record.Revoke()
	if outcome.Found != nil {
		record.Borrow(outcome.Found, earlier.notes)
		if outcome.Found.Covered {
			record.Confirm()
		}
	}
	assembly, err := floor.Assemble(earlier.snapshot, earlier.alignment, notes.Exchange(borrowed, earlier.notes))
	if err != nil {
		return err
	}
	if err := checkAssembly(assembly); err != nil {
		return err
	}
	if outcome.Found != nil {
		earlier.state.learner.Absorb(assembly.Snapshot, &w.state.learner, present)
	}

	const stillValid = sequencesPart | journalPart | copyPart | foundPart // the frame and the mappers are the same
	if err := w.replaceMap(assembly.Snapshot, allParts&^stillValid); err != nil {
		return err
	}
	w.state.floor = record
	w.state.pins = assembly.Pins
	w.state.annotations = assembly.Annotations
	w.state.learner = earlier.state.learner
	return w.placeMarkers(ctx)
}

// readEarlier claims the memory for a recall, and reads the map that was found. For nil it returns an empty one.
func (w *writer) readEarlier(ctx context.Context, found *floor.Found) (*earlierMap, error) {
	bytes := saveBytes + w.batch.staged.WholeCopyBytes()
	if found == nil {
		return &earlierMap{snapshot: new(graphstore.Snapshot)}, w.claim(ctx, bytes)
	}
	mapBytes, err := diskstore.MapBytes(found.Dir)
	if err != nil {
		return nil, err
	}
	const copies = 3 // as it was, as it is moved, and as it is packed
	if err := w.claim(ctx, bytes+copies*mapBytes); err != nil {
		return nil, fmt.Errorf("%s: %w", found.Dir, err)
	}
	s, blobs, err := diskstore.Read(found.Dir)
	if err != nil {
		return nil, err
	}
	earlier := &earlierMap{snapshot: s, alignment: found.Alignment}
	if err := earlier.state.restore(readFrom(blobs), pinsPart|learnerPart|annotationsPart); err != nil {
		return nil, err
	}
	notes, err := floor.NotesOf(s, earlier.state.pins, &earlier.state.annotations)
	earlier.notes = notes.Moved(found.Alignment)
	return earlier, err
}

// checkAssembly returns an error if the notes of two maps together are over a limit.
func checkAssembly(a floor.Assembly) error {
	if len(a.Pins) > maxPins {
		return fmt.Errorf("%d pins would be over the limit of %d", len(a.Pins), maxPins)
	}
	return a.Annotations.CheckLimits()
}

// relearn gives the learned costs to the places and edges that the builder has drawn on a recalled map.
func (w *writer) relearn(ctx context.Context) error {
	if w.config.NoLearning {
		return nil
	}
	if err := w.claim(ctx, w.batch.staged.WholeCopyBytes()); err != nil {
		return err
	}
	s, err := w.batch.staged.Whole()
	if err != nil {
		return err
	}
	u := w.state.learner.Update(s)
	w.batch.unsaved |= learnerPart
	return errors.Join(w.apply(ctx, u), w.commit())
}
