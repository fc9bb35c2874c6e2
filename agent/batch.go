package agent

import (
	"context"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// saveBytes is the most that the store needs for a save or a compaction.
const saveBytes = 7 * memcap.MiB / 2

// batch is what the writer has done since its last commit.
type batch struct {
	staged      *cells.Map // the map as it will be after the commit
	unsaved     part       // the parts of the state that have changed
	waiting     []outcome  // the changes whose senders hear of the commit
	committedAt time.Time

	// The memory that the batch holds until it is committed.
	releases      []func()
	claimed       int64
	claimedToSave int64 // the part of claimed that is for the store
}

// outcome is what became of one change, and whom to tell.
type outcome struct {
	err    error
	finish func(error)
}

// pending reports whether there is anything to commit.
func (w *writer) pending() bool {
	b := &w.batch
	changed := b.staged != w.saved || b.unsaved != 0 || w.conditions.stale
	return changed || len(b.waiting) > 0 || len(b.releases) > 0
}

// acquire reserves memory. If the batch's earlier claims may be what is in the
// way, it commits them first, and fails if that does, since the caller's change
// may build on them.
func (w *writer) acquire(ctx context.Context, bytes int64) (release func(), _ error) {
	if release, granted := w.budget.TryAcquire(memcap.Claim{Working: bytes}); granted {
		return release, nil
	}
	if err := w.commit(); err != nil {
		return nil, err
	}
	return w.budget.Acquire(ctx, memcap.Claim{Working: bytes})
}

// claim acquires memory until the next commit.
func (w *writer) claim(ctx context.Context, bytes int64) error {
	release, err := w.acquire(ctx, bytes)
	if err == nil {
		w.batch.hold(release, bytes)
	}
	return err
}

// tryClaim is claim for memory that is free now.
func (w *writer) tryClaim(bytes int64) bool {
	release, granted := w.budget.TryAcquire(memcap.Claim{Working: bytes})
	if granted {
		w.batch.hold(release, bytes)
	}
	return granted
}

func (b *batch) hold(release func(), bytes int64) {
	b.releases = append(b.releases, release)
	b.claimed += bytes
}

// large reports whether the batch may leave the old map holding much memory of its own.
func (b *batch) large() bool {
	const ordinaryUpdateBytes = memcap.MiB
	return b.claimed-b.claimedToSave > ordinaryUpdateBytes
}

// stage runs an edit that takes up to editBytes of memory, and makes its result the staged map.
func (w *writer) stage(ctx context.Context, editBytes int64, edit func(*cells.Map) (*cells.Map, error)) error {
	release, err := w.acquire(ctx, editBytes)
	if err != nil {
		return err
	}
	next, err := edit(w.batch.staged)
	release()
	if err != nil || next == w.batch.staged {
		return err
	}
	if err := w.claimUntilSaved(ctx, next, editBytes); err != nil {
		return err
	}
	w.batch.staged = next
	return nil
}

// claimUntilSaved reserves the memory that an edited map holds beside the old one, and what saving it will take.
func (w *writer) claimUntilSaved(ctx context.Context, edited *cells.Map, editBytes int64) error {
	held := editBytes
	toSave := min(2*editBytes, saveBytes)
	if edited.Paged() {
		held, toSave = 0, saveBytes // of all that the edit unpacked, only the packed cells are left
	}
	stillToSave := min(toSave, saveBytes-w.batch.claimedToSave) // one save serves the whole batch
	if !w.tryClaim(held + stillToSave) {
		if err := w.claim(ctx, min(held+toSave, w.budget.Room())); err != nil {
			return err
		}
	}
	w.batch.claimedToSave = min(w.batch.claimedToSave+toSave, saveBytes)
	return nil
}

// full reports whether the batch must be committed before its time.
func (w *writer) full() bool {
	b := &w.batch
	if len(b.waiting) >= maxBatch || b.staged.UnsavedBytes() > min(maxBatchBytes, w.diskBytes()/batchesPerDisk) {
		return true
	}
	crowdsOutQueries := b.claimed > 0 && b.claimed > w.budget.Room()-w.queryBytes()
	return crowdsOutQueries
}

// commit saves the batch, shows it to queries and tells its senders, in that order.
// If the disk fails, the batch is undone whole.
func (w *writer) commit() error {
	if !w.pending() {
		return nil
	}
	started := time.Now()
	writtenBefore := w.store.Written()
	err := w.save()
	if err != nil {
		w.undo(err)
		err = mqtt.Errorf(mqtt.Internal, "nothing was changed: %v", err)
	}
	replaced := w.batch.staged != w.saved
	w.publish()
	w.prepareBeforeAck(started)
	for _, o := range w.batch.waiting {
		if o.err == nil {
			o.err = err
		}
		o.finish(o.err)
	}
	if w.store.Written() != writtenBefore || err != nil {
		w.batch.committedAt = time.Now()
	}
	if replaced && w.batch.large() {
		// After a large change the old map shares little with the new. Its memory is free only once no query reads it.
		w.awaitReaders()
	}
	for _, release := range w.batch.releases {
		release()
	}
	w.batch = batch{staged: w.batch.staged, committedAt: w.batch.committedAt}
	return err
}

// commitOrLog commits for a caller that has no use for the error, which commit has
// logged and told to whoever was waiting.
func (w *writer) commitOrLog() { _ = w.commit() }

// undo returns to what the store holds, after a save has failed.
func (w *writer) undo(cause error) {
	w.report.fail(w.log, commitsFailed, "could not save the map", cause)
	w.batch.staged = w.saved
	w.conditions.stale = true
	if err := w.state.restore(w.store.State, w.batch.unsaved); err != nil {
		w.log.Error("could not return to the saved state", "error", err)
	}
}

func (w *writer) save() error {
	blobs, err := w.state.marshal(w.batch.unsaved)
	if err != nil {
		return err
	}
	return w.store.SaveCells(w.batch.staged, blobs)
}

// publish shows the staged map to queries and to the status.
func (w *writer) publish() {
	m := w.batch.staged
	w.record.Store(w.state.prunedRecord(w.hasLegs))
	w.pins.Store(new(w.state.pins))
	w.annotations.Store(new(w.state.annotations))
	w.publishAlignment()
	w.saved = m
	seen := w.underConditions(m)
	w.current.Store(seen)
	w.learning.forgetOldWindow(m)
	w.countResident(seen)
	w.report.change(func(f *figures) {
		f.revision = m.Revision()
		f.pins = len(w.state.pins) + len(w.config.Keep)
		f.storeBytes = w.store.Size()
		f.diskWritten = w.store.Written()
	})
}
