package agent

import (
	"context"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/memcap"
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
	return w.staged != w.Snapshot() || w.unsaved != 0 || w.ledger.Revision() != w.savedLedger || len(w.waiting)+len(w.claims) > 0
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
		w.hold(release, bytes)
	}
	return err
}

func (w *writer) tryClaim(bytes int64) bool {
	release, granted := w.budget.TryAcquire(memcap.Claim{Working: bytes})
	if granted {
		w.hold(release, bytes)
	}
	return granted
}

func (b *batch) hold(release func(), bytes int64) {
	b.claims, b.claimed = append(b.claims, release), b.claimed+bytes
}

// full reports whether the batch must be committed before its time, as it must
// once it holds memory that queries need.
func (w *writer) full() bool {
	return len(w.waiting) >= maxBatch || w.claimed > 0 && w.claimed > w.budget.Room()-w.queryBytes()
}

// commit saves the batch and only then shows it to queries. If the disk
// fails, the batch is undone whole.
func (w *writer) commit() error {
	if !w.open() {
		return nil
	}
	if w.ledger.Revision() != w.savedLedger {
		w.unsaved |= ledgerPart
	}
	written, old := w.store.Written(), w.Snapshot()
	err := w.save()
	if err != nil {
		w.report.fail(w.log, commitsFailed, "could not save the map", err)
		w.staged = w.Snapshot()
		if undoErr := w.restore(w.store.State, w.unsaved); undoErr != nil {
			w.log.Error("could not return to the saved state", "error", undoErr)
		}
		err = mqtt.Errorf(mqtt.Internal, "nothing was changed: %v", err)
	}
	replaced := w.staged != old
	w.savedLedger = w.ledger.Revision()
	w.publish()
	for _, o := range w.waiting {
		if o.err == nil {
			o.err = err
		}
		o.finish(o.err)
	}
	if w.store.Written() != written || err != nil {
		w.committedAt = time.Now()
	}
	if replaced && w.claimed > saveBytes { // much of the old map is then not shared with the new
		w.server.awaitReaders()
	}
	for _, release := range w.claims {
		release()
	}
	w.batch = batch{staged: w.staged, committedAt: w.committedAt}
	return err
}

// settle commits for a caller that has no use for the error, which commit has
// logged and told to whoever was waiting.
func (w *writer) settle() { _ = w.commit() }

func (w *writer) save() error {
	blobs, err := w.marshal(w.unsaved)
	if err != nil {
		return err
	}
	return w.store.Save(w.staged, blobs)
}

func (w *writer) publish() {
	w.snapshot.Store(w.staged)
	w.budget.SetResident(w.staged.Bytes() + w.stateBytes())
	w.report.change(func(f *figures) {
		f.revision, f.pins = w.staged.Revision(), len(w.pins)+len(w.config.Keep)
		f.storeBytes, f.diskWritten = w.store.Size(), w.store.Written()
	})
}
