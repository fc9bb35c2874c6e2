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
	staged        *cells.Map
	unsaved       part
	waiting       []outcome
	claims        []func()
	claimed       int64
	claimedToSave int64 // the part of claimed that is for the store
	committedAt   time.Time
}

type outcome struct {
	err    error
	finish func(error)
}

// open reports whether there is anything to commit.
func (w *writer) open() bool {
	return w.batch.staged != w.current.Load() || w.batch.unsaved != 0 || len(w.batch.waiting)+len(w.batch.claims) > 0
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

// stage replaces the staged map by what an edit makes of it within some memory, and reserves that for saving it.
func (w *writer) stage(ctx context.Context, bytes int64, edit func(*cells.Map) (*cells.Map, error)) error {
	release, err := w.acquire(ctx, bytes)
	if err != nil {
		return err
	}
	next, err := edit(w.batch.staged)
	if release(); err != nil || next == w.batch.staged {
		return err
	}
	save := min(2*bytes, saveBytes) // one save serves the whole batch
	if next.Paged() {
		bytes, save = 0, saveBytes // only records are left of what the edit took
	}
	if !w.tryClaim(bytes + min(save, saveBytes-w.batch.claimedToSave)) {
		if err := w.claim(ctx, min(bytes+save, w.budget.Room())); err != nil {
			return err
		}
	}
	w.batch.staged, w.batch.claimedToSave = next, min(w.batch.claimedToSave+save, saveBytes)
	return nil
}

func (w *writer) tryClaim(bytes int64) bool {
	release, granted := w.budget.TryAcquire(memcap.Claim{Working: bytes})
	if granted {
		w.batch.hold(release, bytes)
	}
	return granted
}

func (b *batch) hold(release func(), bytes int64) {
	b.claims, b.claimed = append(b.claims, release), b.claimed+bytes
}

// full reports whether the batch must be committed before its time, as it must
// once it holds memory that queries need.
func (w *writer) full() bool {
	return len(w.batch.waiting) >= maxBatch || w.batch.staged.UnsavedBytes() > maxBatchBytes || w.batch.claimed > 0 && w.batch.claimed > w.budget.Room()-w.queryBytes()
}

// commit saves the batch and only then shows it to queries. If the disk
// fails, the batch is undone whole.
func (w *writer) commit() error {
	if !w.open() {
		return nil
	}
	written, old := w.store.Written(), w.current.Load()
	err := w.save()
	if err != nil {
		w.report.fail(w.log, commitsFailed, "could not save the map", err)
		w.batch.staged = w.current.Load()
		if undoErr := w.state.restore(w.store.State, w.batch.unsaved); undoErr != nil {
			w.log.Error("could not return to the saved state", "error", undoErr)
		}
		err = mqtt.Errorf(mqtt.Internal, "nothing was changed: %v", err)
	}
	replaced := w.batch.staged != old
	w.publish()
	for _, o := range w.batch.waiting {
		if o.err == nil {
			o.err = err
		}
		o.finish(o.err)
	}
	if w.store.Written() != written || err != nil {
		w.batch.committedAt = time.Now()
	}
	if replaced && w.batch.claimed > saveBytes { // much of the old map is then not shared with the new
		w.awaitReaders()
	}
	for _, release := range w.batch.claims {
		release()
	}
	w.batch = batch{staged: w.batch.staged, committedAt: w.batch.committedAt}
	return err
}

// settle commits for a caller that has no use for the error, which commit has
// logged and told to whoever was waiting.
func (w *writer) settle() { _ = w.commit() }

func (w *writer) save() error {
	blobs, err := w.state.marshal(w.batch.unsaved)
	if err != nil {
		return err
	}
	return w.store.SaveCells(w.batch.staged, blobs)
}

func (w *writer) publish() {
	w.record.Store(w.prunedRecord())
	w.pins.Store(new(w.state.pins))
	w.current.Store(w.batch.staged)
	w.budget.SetResident(w.batch.staged.Bytes() + w.lessons.bytes() + w.state.bytes() + w.feedBytes.Load())
	w.report.change(func(f *figures) {
		f.revision, f.pins = w.batch.staged.Revision(), len(w.state.pins)+len(w.config.Keep)
		f.storeBytes, f.diskWritten = w.store.Size(), w.store.Written()
	})
}
