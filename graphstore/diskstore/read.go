package diskstore

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// readAttempts bounds how often Read starts again because a save got in its way.
const readAttempts = 50

// Read returns the map and the state in a data directory, and writes nothing.
// If a Store has the directory open, it returns those of one recent save,
// without delaying the next; that may take memory for a copy of the file.
func Read(dir string) (*graphstore.Snapshot, map[string][]byte, error) {
	for attempt := range readAttempts {
		s, state, err := readOnce(dir, attempt > 0)
		if !errors.Is(err, ErrLocked) {
			return s, state, explain(dir, err)
		}
	}
	return nil, nil, explain(dir, ErrLocked)
}

// ReadState returns some blobs of a data directory that no Store has open, and the size of its file.
// It verifies the whole file, but takes no memory for the map.
func ReadState(dir string, names ...string) (_ map[string][]byte, fileBytes int64, _ error) {
	file, err := openToRead(dir)
	if err != nil {
		return nil, 0, explain(dir, err)
	}
	defer file.Close() //nolint:errcheck // only read
	info, err := file.Stat()
	if err != nil {
		return nil, 0, explain(dir, err)
	}
	state := blobs{}
	_, err = scan(file, func(r record, payload []byte) error {
		name, _, _ := strings.Cut(string(r.key), "\x00")
		if r.bucket != headBucket || !slices.Contains(names, name) {
			return nil
		}
		return state.addChunk(r.key, payload)
	})
	if err != nil {
		return nil, info.Size(), explain(dir, err)
	}
	return state, info.Size(), nil
}

// MapBytes returns the memory that Read's map would take, from the header alone.
func MapBytes(dir string) (int64, error) {
	h, err := readHeader(dir)
	return h.MapBytes, explain(dir, err)
}

func readHeader(dir string) (header, error) {
	file, err := openToRead(dir)
	if err != nil {
		return header{}, err
	}
	defer file.Close() //nolint:errcheck // only read
	h, err := scan(file, func(record, []byte) error { return fs.SkipAll })
	if errors.Is(err, fs.SkipAll) {
		err = nil
	}
	return h, err
}

func openToRead(dir string) (*os.File, error) {
	file, err := os.Open(filepath.Join(dir, fileName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w: it has no %s", ErrNoStore, fileName)
	}
	return file, err
}

// readOnce fails with ErrLocked if a writer reused pages before they were read.
// Copying the file first is so much quicker than decoding it that this is rare.
func readOnce(dir string, copyFirst bool) (*graphstore.Snapshot, blobs, error) {
	file, err := openToRead(dir)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close() //nolint:errcheck // only read
	before, _, err := lastCommit(file)
	if err != nil {
		return nil, nil, err
	}
	var source io.ReaderAt = file
	if copyFirst {
		content, err := os.ReadFile(file.Name())
		if err != nil {
			return nil, nil, err
		}
		source = bytes.NewReader(content)
	}
	s, state, err := load(source)
	after, _, _ := lastCommit(file)
	if errors.Is(err, ErrDamaged) && after != before {
		return nil, nil, ErrLocked
	}
	return s, state, err
}

func load(file io.ReaderAt) (*graphstore.Snapshot, blobs, error) { return loadWith(file, unpackCell) }

// cellVisitor takes a cell's record, and the sink of the nodes that are in no cell.
type cellVisitor func(r record, payload []byte, sink cells.Sink) error

func unpackCell(_ record, payload []byte, sink cells.Sink) error { return cells.Stream(payload, sink) }

func loadWith(file io.ReaderAt, visit cellVisitor) (*graphstore.Snapshot, blobs, error) {
	builder := graphstore.NewBuilder()
	h, state, err := streamWith(file, builder, visit)
	if err != nil {
		return nil, nil, err
	}
	builder.SetRevision(h.Revision)
	if err := builder.SetPace(h.Pace); err != nil {
		return nil, nil, damaged("%v", err)
	}
	s, err := builder.Build()
	switch {
	case err != nil:
		return nil, nil, damaged("%v", err)
	case builder.Dropped() > 0 && !h.Unmended:
		return nil, nil, damaged("%d edges lead to missing nodes", builder.Dropped())
	}
	return s, state, nil
}

func stream(file io.ReaderAt, sink cells.Sink) (header, blobs, error) {
	return streamWith(file, sink, unpackCell)
}

func streamWith(file io.ReaderAt, sink cells.Sink, visit cellVisitor) (header, blobs, error) {
	var codec blockCodec
	state := blobs{}
	h, err := scan(file, func(r record, payload []byte) error {
		switch r.bucket {
		case headBucket:
			return state.addChunk(r.key, payload)
		case cellsBucket:
			return visit(r, payload, sink)
		}
		return codec.decode(r.key, payload, sink)
	})
	return h, state, err
}

// scan verifies a file and returns its header. On the way it passes each other
// record to visit, which may trust them only if scan succeeds.
func scan(file io.ReaderAt, visit func(r record, payload []byte) error) (header, error) {
	h, lost, err := scanAround(file, visit)
	if err == nil && len(lost) > 0 {
		err = damaged("%s", strings.Join(lost, "; "))
	}
	return h, err
}

// scanAround is scan, but passes over damaged cells and names them.
func scanAround(file io.ReaderAt, visit func(r record, payload []byte) error) (h header, lost []string, _ error) {
	var found header // Its tallies count the records that are there.
	hasHeader := false
	verify := func(r record) error {
		knownBucket := r.bucket == headBucket || r.bucket == mapBucket || r.bucket == cellsBucket
		beforeHeader := !hasHeader && !r.isHeader()
		if beforeHeader || !knownBucket {
			return damaged("it has no header, or a foreign bucket %.20q", r.bucket)
		}
		payload, err := r.payload()
		switch {
		case err != nil && r.bucket == cellsBucket:
			lost = append(lost, fmt.Sprintf("%v fails its checksum", decodeKey(r.key)))
			return nil
		case err != nil:
			return err
		case r.isHeader():
			h, err = decodeHeader(payload)
			hasHeader = true
			return err
		}
		found.tallyOf(r).count(r, 1)
		return visit(r, payload)
	}
	skipCells := func(bucket string, first []byte) bool {
		if bucket != cellsBucket {
			return false
		}
		lost = append(lost, fmt.Sprintf("the page of %v is unreadable", decodeKey(first)))
		return true
	}
	if err := walk(file, verify, skipCells); err != nil {
		return h, lost, err
	}
	cellsAccountedFor := found.Cells == h.Cells || len(lost) > 0
	if !hasHeader || found.Tally != h.Tally || !cellsAccountedFor {
		return h, lost, damaged("records are missing or out of date")
	}
	return h, lost, nil
}
