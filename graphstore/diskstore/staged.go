package diskstore

import (
	"cmp"
	"io/fs"
	"os"
)

const (
	stagedSuffix = ".new"
	batchBytes   = 256 << 10 // of records in one transaction of a staged file

	// compactionSlack keeps a small store from being compacted for a trifle.
	compactionSlack = 1 << 20

	// usualOverhead is the bytes of a compact file for a byte of records. A store measures its own once it has copied
	// leastMeasuredBytes, below which a few pages decide the ratio.
	usualOverhead      = 1.15
	leastMeasuredBytes = 512 << 10
)

// source passes records to put, which may keep them.
type source func(put func(record) error) error

// stage writes a whole store under a temporary name, in small transactions, and
// gives it the name path once it is on disk. The caller syncs the directory.
func (s *Store) stage(path string, h *header, records source) (*boltFile, error) {
	staged := path + stagedSuffix
	if err := removeIfThere(staged); err != nil {
		return nil, err
	}
	file, err := openBolt(staged)
	if err != nil {
		_ = os.Remove(staged)
		return nil, err
	}
	err = s.fill(file, h, records)
	if err == nil {
		err = os.Rename(staged, path)
	}
	if err != nil {
		_ = file.close()
		_ = os.Remove(staged)
		return nil, err
	}
	return file, nil
}

func (s *Store) fill(file *boltFile, h *header, records source) error {
	file.db.NoSync, file.db.NoGrowSync = true, true
	h.Tally, h.Cells = tally{}, tally{}
	var batch []record
	held := 0
	flush := func() error {
		written, err := file.update(batch, h)
		s.written += written
		batch = batch[:0]
		held = 0
		return err
	}
	err := records(func(r record) error {
		const bookkeepingBytes = 256 // ours and bbolt's, for each record
		batch = append(batch, r)
		held += len(r.value) + bookkeepingBytes
		if held < batchBytes {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	// Twice, so that neither commit record points at a part of the store.
	for range metaPages {
		if err := flush(); err != nil {
			return err
		}
	}
	file.db.NoSync, file.db.NoGrowSync = false, false
	return file.raw.Sync()
}

// replace swaps the store's file for a new one.
func (s *Store) replace(h header, records source) error {
	file, err := s.stage(s.path(), &h, records)
	if err != nil {
		return err
	}
	s.swapping.Lock()
	if s.file != nil {
		_ = s.file.close() // it has no name any more
	}
	s.file = file
	s.header = h
	s.swapping.Unlock()
	s.packing = float64(file.size()) / float64(s.Live()+compactionSlack)
	if s.Live() > leastMeasuredBytes {
		s.overhead = float64(file.size()) / float64(s.Live())
	}
	if err := syncDir(s.dir); err != nil {
		s.saved = nil // the disk may hold either file
		return err
	}
	return nil
}

// storedRecords is the source of a copy. Damage in the file fails the copy.
func (s *Store) storedRecords(put func(record) error) error {
	_, err := scan(s.file.raw, func(r record, _ []byte) error {
		return put(r.clone())
	})
	return err
}

// Wasteful reports whether Compact would about halve the file, or take a third off one of cells.
func (s *Store) Wasteful() bool {
	ratio := 2.0
	if s.header.Cells.Bytes > s.header.Tally.Bytes {
		ratio = 1.5
	}
	// A copy packs no better than the last one did, so the file must be a quarter worse than that was.
	ratio = max(ratio, 1.25*s.packing)
	return s.Size() > int64(ratio*float64(s.Live()))+compactionSlack
}

// Live returns the bytes of the store's records, which is a little less than Compact leaves.
func (s *Store) Live() int64 { return s.header.Tally.Bytes + s.header.Cells.Bytes }

// CompactSize estimates the Size that Compact would leave.
func (s *Store) CompactSize() int64 {
	return min(s.Size(), int64(cmp.Or(s.overhead, usualOverhead)*float64(s.Live())))
}

// Compact gives back the space of what was removed, which the file otherwise
// keeps for reuse. It writes a copy and swaps it in, so it is safe at any moment.
func (s *Store) Compact() error {
	if s.file == nil {
		return explain(s.dir, fs.ErrClosed)
	}
	return explain(s.dir, s.replace(s.header, s.storedRecords))
}
