package agent

import (
	"context"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// saveBytes is the most that the store needs for a save or a compaction.
const saveBytes = 7 * memcap.MiB / 2

// batch is what the writer has done since its last commit.
type batch struct {
	staged        *graphstore.Snapshot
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
	return w.batch.staged != w.snapshot.Load() || w.batch.unsaved != 0 || w.state.ledger.Revision() != w.savedLedger || len(w.batch.waiting)+len(w.batch.claims) > 0
}

// claim reserves memory until the next commit. If the batch's earlier claims
// may be what is in the way, it commits them first, and fails if that
// does, since the caller's change may build on them.
func (w *writer) claim(ctx context.Context, bytes int64) error {
	if w.tryClaim(bytes) {
		return nil
	}
	if err := w.commit(); err != nil {
		return err
	}
	release, err := w.budget.Acquire(ctx, memcap.Claim{Working: bytes})
	if err == nil {
		w.batch.hold(release, bytes)
	}
	return err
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
	return len(w.batch.waiting) >= maxBatch || w.batch.claimed > 0 && w.batch.claimed > w.budget.Room()-w.queryBytes()
}

// commit saves the batch and only then shows it to queries. If the disk
// fails, the batch is undone whole.
func (w *writer) commit() error {
	if !w.open() {
		return nil
	}
	if w.state.ledger.Revision() != w.savedLedger {
		w.batch.unsaved |= ledgerPart
	}
	written, old := w.store.Written(), w.snapshot.Load()
	err := w.save()
	if err != nil {
		w.report.fail(w.log, commitsFailed, "could not save the map", err)
		w.batch.staged = w.snapshot.Load()
		if undoErr := w.state.restore(w.store.State, w.batch.unsaved); undoErr != nil {
			w.log.Error("could not return to the saved state", "error", undoErr)
		}
		err = mqtt.Errorf(mqtt.Internal, "nothing was changed: %v", err)
	}
	replaced := w.batch.staged != old
	w.savedLedger = w.state.ledger.Revision()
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
	return w.store.Save(w.batch.staged, blobs)
}

func (w *writer) publish() {
	w.snapshot.Store(w.batch.staged)
	w.budget.SetResident(w.batch.staged.Bytes() + w.state.bytes() + w.feedBytes.Load())
	w.report.change(func(f *figures) {
		f.revision, f.pins = w.batch.staged.Revision(), len(w.state.pins)+len(w.config.Keep)
		f.storeBytes, f.diskWritten = w.store.Size(), w.store.Written()
	})
}
