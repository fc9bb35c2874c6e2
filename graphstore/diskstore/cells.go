package diskstore

import (
	"bytes"
	"context"
	"encoding/binary"
	"io/fs"
	"os"
	"reflect"
	"runtime/debug"

	bolt "go.etcd.io/bbolt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

const (
	// readsPerRelease bounds the mapped pages that reading cells leaves resident.
	readsPerRelease = 4
	damagedSuffix   = ".damaged"
)

func encodeKey(k cells.Key) []byte {
	key, _ := binary.Append(nil, binary.BigEndian, k) // its size is fixed
	return key
}

func decodeKey(key []byte) (k cells.Key) {
	_, _ = binary.Decode(key, binary.BigEndian, &k) // a short key fails its checksum
	return k
}

func cellRecord(cell *cells.Cell) (record, error) {
	payload, err := cell.Record()
	return seal(cellsBucket, encodeKey(cell.Key()), payload), err
}

// readCell is the one method that any goroutine may call.
func (s *Store) readCell(k cells.Key) ([]byte, error) {
	s.swapping.RLock()
	defer s.swapping.RUnlock()
	if s.file == nil {
		return nil, fs.ErrClosed
	}
	key := encodeKey(k)
	if payload, found := s.file.cells.read(s.file.raw, key); found {
		return payload, nil
	}
	return s.lookUpCell(key)
}

// lookUpCell reads a cell through bbolt, and notes where it is.
func (s *Store) lookUpCell(key []byte) (payload []byte, err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged("it became unreadable while in use: %v", cause)
		}
	}()
	r := record{bucket: cellsBucket, key: key}
	err = s.file.db.View(func(tx *bolt.Tx) error {
		if bucket := tx.Bucket([]byte(cellsBucket)); bucket != nil {
			mapped := get(bucket, key)
			r.value = bytes.Clone(mapped)
			r.offset = int64(reflect.ValueOf(mapped).Pointer() - tx.DB().Info().Data)
			s.file.cells.note(r)
		}
		if s.reads.Add(1)%readsPerRelease == 0 {
			return releasePages(tx)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r.payload()
}

// LoadCells is Load for the agent, which holds no more of the map in memory
// than limits allow. Lost names the cells that Open found damaged.
func (s *Store) LoadCells(
	ctx context.Context, limits *cells.Limits, importer func(*cells.Map) *cells.Importer,
) (m *cells.Map, lost []string, err error) {
	if s.file == nil {
		return nil, nil, explain(s.dir, fs.ErrClosed)
	}
	if s.header.Unmended && len(s.lost) == 0 {
		s.lost = []string{"those that an earlier start found"} // It ended before it had mended the map.
	}
	if s.tooLargeWithoutCells(limits) {
		m, err = s.importBlocks(ctx, importer(cells.New(&graphstore.Snapshot{}, limits)))
	} else {
		m, err = s.loadCells(ctx, limits)
	}
	return m, s.lost, explain(s.dir, err)
}

func (s *Store) loadCells(ctx context.Context, limits *cells.Limits) (*cells.Map, error) {
	loader := cells.NewLoader(limits, s.readCell)
	top, _, err := loadWith(s.file.raw, func(r record, payload []byte, _ cells.Sink) error {
		s.file.cells.note(r)
		if err := loader.Add(decodeKey(r.key), payload); err != nil {
			return err
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	m := loader.Map(top)
	s.saved = m
	if s.header.Unmended {
		m, err = m.Mended()
		if err != nil {
			return nil, err
		}
	}
	return m.Balanced()
}

// CopyCells gives an importer the map in a data directory, and returns it with the state.
func CopyCells(ctx context.Context, dir string, im *cells.Importer) (*cells.Map, map[string][]byte, error) {
	file, err := openToRead(dir)
	if err != nil {
		return nil, nil, explain(dir, err)
	}
	defer file.Close() //nolint:errcheck // only read
	h, state, err := stream(file, im)
	if err != nil {
		return nil, nil, explain(dir, err)
	}
	m, err := im.Build(ctx, h.Revision, h.Pace)
	return m, state, err
}

// salvage replaces a file with damaged cells by a copy of the rest, and keeps the file beside it.
func (s *Store) salvage(file *os.File) error {
	kept := s.path() + damagedSuffix
	if err := removeIfThere(kept); err != nil {
		return err
	}
	_ = os.Link(s.path(), kept) // not every file system can
	s.header.Unmended = true
	return s.replace(s.header, func(put func(record) error) error {
		_, _, err := scanAround(file, func(r record, _ []byte) error { return put(r.clone()) })
		return err
	})
}
