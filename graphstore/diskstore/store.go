package diskstore

import (
	"bytes"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

const (
	fileName = "map.db"
	dirMode  = 0o750
	fileMode = 0o640
)

// Options configure Open. Nil means the defaults.
type Options struct {
	// Logger is told if the last save was torn and the one before it is used.
	Logger *slog.Logger
	// Salvage opens a store with damaged cells without them, and keeps its file as map.db.damaged.
	Salvage bool
	// MaxBytes, unless it is 0, is a size that the file keeps to for as long as its records fit. A save that
	// would make it grow further writes a compact copy instead.
	MaxBytes int64
}

// Store is an open data directory. It is not safe for concurrent use.
type Store struct {
	dir      string
	maxBytes int64
	lock     *os.File
	file     *boltFile
	header   header
	state    blobs
	saved    *cells.Map // what the file holds; nil if that is not known
	written  int64
	packing  float64  // bytes of file for a byte of records, when it was last written whole
	overhead float64  // see usualOverhead; 0 until it is measured
	lost     []string // what Open found damaged

	swapping sync.RWMutex // held to change file, and to read a cell
	reads    atomic.Uint64
}

// Open takes a data directory for itself, creating it if need be, and verifies
// all of it. It fails at once with ErrLocked, and with ErrDamaged, ErrNewer or ErrFull.
func Open(dir string, options *Options) (*Store, error) {
	if options == nil {
		options = &Options{}
	}
	s := &Store{dir: dir, maxBytes: options.MaxBytes, state: blobs{}}
	if err := s.open(options); err != nil {
		_ = s.Close()
		return nil, explain(dir, err)
	}
	return s, nil
}

func (s *Store) open(options *Options) (err error) {
	if err := makeDir(s.dir); err != nil {
		return err
	}
	s.lock, err = lockDir(s.dir)
	if err != nil {
		return err
	}
	err = s.verify(options)
	if errors.Is(err, ErrNoStore) {
		return s.rewrite(cells.New(&graphstore.Snapshot{}, nil), s.state)
	}
	if err != nil {
		return err
	}
	if err := removeIfThere(s.path() + stagedSuffix); err != nil {
		return err
	}
	if s.file != nil {
		return nil // Salvaging has opened a new file.
	}
	s.file, err = openBolt(s.path())
	return err
}

// verify reads the header and the state, before bbolt may see the file.
func (s *Store) verify(options *Options) error {
	file, err := openToRead(s.dir)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	s.header, s.lost, err = scanAround(file, func(r record, payload []byte) error {
		if r.bucket == headBucket {
			return s.state.addChunk(r.key, payload)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if len(s.lost) > 0 {
		if options.Salvage {
			return s.salvage(file)
		}
		return damaged("%s", strings.Join(s.lost, "; "))
	}
	_, bothValid, err := lastCommit(file)
	if !bothValid && options.Logger != nil {
		options.Logger.Warn(
			"one of the store's two commit records is unreadable, as after a power cut during a save; using the other",
			"dir", s.dir, "revision", s.header.Revision)
	}
	return err
}

func (s *Store) path() string { return filepath.Join(s.dir, fileName) }

// Load returns the stored map, which is empty and has the revision 0 in a new
// store. Saves of maps derived from it write only the difference.
func (s *Store) Load() (*graphstore.Snapshot, error) {
	if s.file == nil {
		return nil, explain(s.dir, fs.ErrClosed)
	}
	snapshot, _, err := load(s.file.raw)
	s.saved = nil
	if err == nil && s.header.Cells.Bytes == 0 {
		s.saved = cells.New(snapshot, nil)
	}
	return snapshot, explain(s.dir, err)
}

// MapBytes returns the memory that Load's map takes, as Snapshot.Bytes gave it
// when the map was saved. It is known before Load.
func (s *Store) MapBytes() int64 { return s.header.MapBytes }

// State returns a copy of the blob last saved under a name, or nil.
func (s *Store) State(name string) []byte { return bytes.Clone(s.state[name]) }

// Size returns the bytes of the store's file, without the maps that were set aside.
func (s *Store) Size() int64 {
	if s.file == nil {
		return 0
	}
	return s.file.size()
}

// Written returns the bytes written since Open, in whole pages.
func (s *Store) Written() int64 { return s.written }

// Close releases the directory. Whatever was saved is on disk already.
func (s *Store) Close() error {
	s.swapping.Lock()
	defer s.swapping.Unlock()
	var err error
	if s.file != nil {
		err = s.file.close()
	}
	if s.lock != nil {
		err = errors.Join(err, unlock(s.lock))
	}
	s.file = nil
	s.lock = nil
	s.saved = nil
	return explain(s.dir, err)
}
