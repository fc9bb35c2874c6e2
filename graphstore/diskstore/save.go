package diskstore

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"iter"
	"maps"
	"math"
	"slices"

	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// maxCommitBytes bounds the pages that one transaction changes. bbolt holds
// each about three times: mapped, as records, and as the new page.
const maxCommitBytes = 1 << 20

// Save makes the store hold a map and the given state, all or nothing, and
// returns once they are on disk. A name that state lacks keeps its blob; an
// empty blob deletes it. If nothing has changed, nothing is written.
//
// The Store keeps the snapshot until the next Save, to find what changed.
func (s *Store) Save(snapshot *graphstore.Snapshot, state map[string][]byte) error {
	return s.SaveCells(cells.New(snapshot, nil), state)
}

// SaveCells is Save for the agent, whose map may be paged.
func (s *Store) SaveCells(m *cells.Map, state map[string][]byte) error {
	if s.file == nil {
		return explain(s.dir, fs.ErrClosed)
	}
	next, err := s.state.with(state)
	if err != nil {
		return explain(s.dir, err)
	}
	added, removed := m.Changes(s.saved)
	if err := m.Detach(removed); err != nil {
		return explain(s.dir, err)
	}
	changes, small := s.changes(m.Top(), next)
	inPlace := small && commitBytes(added, removed) <= maxCommitBytes
	if inPlace {
		err = s.saveInPlace(describe(m), changes, added, removed)
	}
	if !inPlace || errors.Is(err, bolterrors.ErrMaxSizeReached) {
		err = s.rewrite(m, next)
	}
	if err != nil {
		return explain(s.dir, err)
	}
	m.Saved(added, removed, s.readCell)
	s.saved = m
	s.state = next
	return nil
}

// saveInPlace commits some changed records and cells, unless there is nothing new at all.
func (s *Store) saveInPlace(h header, changes []record, added, removed []*cells.Cell) error {
	changes, err := appendCells(changes, added, removed)
	if err != nil {
		return err
	}
	if len(changes) == 0 && h.Revision == s.header.Revision && h.Pace == s.header.Pace {
		return nil
	}
	return s.commit(h, changes)
}

// commitBytes estimates the pages that change. A record shares its leaf with about two others.
func commitBytes(added, removed []*cells.Cell) (bytes int) {
	for _, cell := range added {
		bytes += cell.RecordBytes()
	}
	for _, cell := range removed {
		bytes += max(pageBytes, 2*cell.RecordBytes())
	}
	return bytes
}

func appendCells(changes []record, added, removed []*cells.Cell) ([]record, error) {
	for _, cell := range removed {
		changes = append(changes, record{bucket: cellsBucket, key: encodeKey(cell.Key())})
	}
	for _, cell := range added {
		r, err := cellRecord(cell)
		if err != nil {
			return nil, err
		}
		changes = append(changes, r)
	}
	return changes, nil
}

func describe(m *cells.Map) header {
	h := header{Revision: m.Revision(), Pace: m.Top().Pace(), MapBytes: m.WholeBytes()}
	for layer := range graphstore.MaxLayer + 1 {
		h.Nodes += int64(m.Count(layer))
	}
	return h
}

// changes returns the records that differ from the file's, if they fit one transaction.
func (s *Store) changes(snapshot *graphstore.Snapshot, state blobs) (changes []record, small bool) {
	if s.saved == nil {
		return nil, false
	}
	budget := maxCommitBytes
	for r := range state.changesSince(s.state) {
		changes = append(changes, r)
		budget -= chunkBytes
		if budget < 0 {
			return nil, false
		}
	}
	blocks, small := suspectBlocks(s.saved.Top(), snapshot)
	if !small {
		return nil, false
	}
	var codec blockCodec
	var last blockID
	for _, b := range blocks {
		was, is := codec.encode(s.saved.Top(), b), codec.encode(snapshot, b)
		if bytes.Equal(was.value, is.value) {
			continue
		}
		changes = append(changes, is)
		// A block brings its whole page, which it shares only with those just before it.
		gap := int(min(b-last-1, pageBytes/minBlockBytes)) * minBlockBytes
		budget -= gap + max(len(was.value), len(is.value))
		if budget < 0 {
			return nil, false
		}
		last = b
	}
	return changes, true
}

// minBlockBytes is about the least that a full block takes.
const minBlockBytes = 512

// suspectBlocks returns in order the blocks that may differ between two maps, unless they are many.
func suspectBlocks(old, s *graphstore.Snapshot) (blocks []blockID, few bool) {
	const maxSuspects = 16 * maxCommitBytes / minBlockBytes
	suspects := map[blockID]struct{}{}
	for id := range s.ChangedSince(old) {
		for _, in := range []*graphstore.Snapshot{old, s} {
			if i := in.Find(id); i != graphstore.None {
				suspects[blockOf(in, i)] = struct{}{}
			}
		}
		if len(suspects) > maxSuspects {
			return nil, false
		}
	}
	return slices.Sorted(maps.Keys(suspects)), true
}

// commit changes the file in place.
func (s *Store) commit(h header, changes []record) error {
	before, _, err := lastCommit(s.file.raw)
	if err != nil {
		return err
	}
	h.Tally, h.Cells = s.header.Tally, s.header.Cells
	s.file.db.MaxSize = 0 // A file that is over its limit may grow, or every save would copy it.
	if s.Size() <= s.maxBytes {
		s.file.db.MaxSize = int(min(s.maxBytes, math.MaxInt))
	}
	written, err := s.file.update(changes, &h)
	s.written += written
	if err == nil {
		s.header = h
		return nil
	}
	// If only the last sync failed, the disk may hold either save; if the file
	// could not be mapped again, bbolt has given up. A new file mends both.
	after, _, _ := lastCommit(s.file.raw)
	mayHaveCommitted := after != before && !errors.Is(err, ErrDamaged)
	if mayHaveCommitted || errors.Is(err, bolterrors.ErrInvalidMapping) {
		s.saved = nil
	}
	return err
}

// rewrite replaces the file by one that is written anew.
func (s *Store) rewrite(m *cells.Map, state blobs) error {
	err := s.replace(describe(m), func(put func(record) error) error {
		for r := range allRecords(m.Top(), state) {
			if err := put(r); err != nil {
				return err
			}
		}
		bySerial := func(a, b *cells.Cell) int { return cmp.Compare(a.Key().Serial, b.Key().Serial) }
		for _, cell := range slices.SortedFunc(slices.Values(m.Cells()), bySerial) {
			r, err := cellRecord(cell)
			if err != nil {
				return err
			}
			if err := put(r); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.saved = m
	s.state = state
	return nil
}

func allRecords(s *graphstore.Snapshot, state blobs) iter.Seq[record] {
	return func(yield func(record) bool) {
		for r := range state.changesSince(nil) {
			if !yield(r) {
				return
			}
		}
		var codec blockCodec
		for b := range allBlocks(s) {
			if !yield(codec.encode(s, b)) {
				return
			}
		}
	}
}
