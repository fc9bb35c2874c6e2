package diskstore

import (
	"errors"
	"os"
	"runtime/debug"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	growthBytes = 32 << 10 // bbolt's default of 16 MiB would dwarf most maps
	pageFill    = 1        // ids mostly grow, so half-full pages would stay so

	// ownBucketBytes is the least size of a cell that gets pages to itself. A smaller one would leave them half empty.
	ownBucketBytes = 3 * pageBytes / 2

	// With each page that is touched, Linux maps those around it that it has
	// cached. Before more changes than this, the cache is dropped.
	maxCachedChanges = 32
)

// boltFile is a bbolt database that leaves none of its pages resident.
type boltFile struct {
	cells addresses
	db    *bolt.DB
	raw   *os.File // the database's own
	fault error    // once set, db is in no state to be called
}

func openBolt(path string) (*boltFile, error) {
	f := &boltFile{}
	var err error
	f.db, err = bolt.Open(path, fileMode, &bolt.Options{
		Timeout: time.Nanosecond, PageSize: pageBytes,
		OpenFile: func(path string, flag int, mode os.FileMode) (file *os.File, err error) {
			f.raw, err = os.OpenFile(path, flag, mode)
			return f.raw, err
		},
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, ErrLocked
	}
	if err != nil {
		return nil, err
	}
	f.db.AllocSize = growthBytes
	return f, nil
}

// update commits changes, adding them to h's tally, and h itself.
func (f *boltFile) update(changes []record, h *header) (written int64, err error) {
	for _, r := range changes {
		if r.bucket == cellsBucket {
			f.cells.note(r) // An older record under its key may linger in a free page.
		}
	}
	if f.fault != nil {
		return 0, f.fault
	}
	// The file was verified when it was opened, but a disk can fail at any time.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			f.fault = damaged("it became unreadable while in use: %v", cause)
			err = f.fault
		}
	}()
	if len(changes) > maxCachedChanges && !f.db.NoSync {
		dropCache(f.raw)
	}
	before := f.db.Stats().TxStats
	err = f.db.Update(func(tx *bolt.Tx) error {
		for _, r := range changes {
			if err := put(tx, r, h.tallyOf(r)); err != nil {
				return err
			}
		}
		return put(tx, h.record(), &tally{})
	})
	releaseErr := f.db.View(releasePages)
	if err != nil || releaseErr != nil {
		return 0, errors.Join(releaseErr, err)
	}
	after := f.db.Stats().TxStats
	return after.GetPageAlloc() - before.GetPageAlloc() + pageBytes, nil // and the meta page
}

func put(tx *bolt.Tx, r record, t *tally) error {
	bucket, err := tx.CreateBucketIfNotExists([]byte(r.bucket))
	if err != nil {
		return err
	}
	bucket.FillPercent = pageFill
	t.count(record{bucket: r.bucket, key: r.key, value: get(bucket, r.key)}, -1)
	t.count(r, 1)
	if r.bucket == cellsBucket {
		return putCell(bucket, r)
	}
	if r.value == nil {
		return bucket.Delete(r.key)
	}
	return bucket.Put(r.key, r.value)
}

// putCell gives a large cell a bucket of its own, under the cell's key. bbolt keeps two to four records in a leaf,
// however large they are, and writes all of them again when one changes. That would triple what a save writes. It also
// takes long runs of free pages, for want of which a store near its limit must copy itself.
func putCell(cells *bolt.Bucket, r record) error {
	remove := cells.Delete
	if cells.Bucket(r.key) != nil {
		remove = cells.DeleteBucket
	}
	if err := remove(r.key); err != nil || r.value == nil {
		return err
	}
	if len(r.value) < ownBucketBytes {
		return cells.Put(r.key, r.value)
	}
	own, err := cells.CreateBucket(r.key)
	if err != nil {
		return err
	}
	return own.Put(r.key, r.value)
}

// get returns the value of a key, which may be in a bucket of its own, or nil.
func get(bucket *bolt.Bucket, key []byte) []byte {
	if own := bucket.Bucket(key); own != nil {
		return own.Get(key)
	}
	return bucket.Get(key)
}

func (f *boltFile) size() int64 {
	info, err := f.raw.Stat()
	if err != nil {
		return 0
	}
	return info.Size()
}

func (f *boltFile) close() error {
	if f.fault != nil {
		return unlock(f.raw) // bbolt may have kept its mutexes, and would wait for them
	}
	return f.db.Close()
}
