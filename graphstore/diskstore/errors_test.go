package diskstore_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

func holding(t testing.TB, file []byte) string {
	t.Helper()
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "map.db"), file, 0o600))
	return dir
}

// wantRefused checks both ways in, and that neither touches the file.
func wantRefused(t *testing.T, dir string, want error, mention string) {
	t.Helper()
	before := content(dir)
	_, openErr := diskstore.Open(dir, nil)
	_, _, readErr := diskstore.Read(dir)
	for _, err := range []error{openErr, readErr} {
		if !errors.Is(err, want) || !strings.Contains(err.Error(), dir) || !strings.Contains(err.Error(), mention) {
			t.Errorf("got %v, want %q with the directory and %q", err, want, mention)
		}
	}
	if !bytes.Equal(content(dir), before) {
		t.Error("the file was changed")
	}
}

// tamper edits a closed store through bbolt, which leaves its pages well-formed.
func tamper(t *testing.T, dir string, edit func(*bolt.Tx) error) {
	t.Helper()
	db := must(bolt.Open(filepath.Join(dir, "map.db"), 0o600, nil))
	check(t, errors.Join(db.Update(edit), db.Close()))
}

func TestOpen_ErrLocked(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir)
	check(t, first.Compact()) // the lock must outlast the file
	if _, err := diskstore.Open(dir, nil); !errors.Is(err, diskstore.ErrLocked) {
		t.Fatalf("got %v", err)
	}
	check(t, first.Close())
	open(t, dir)
}

func TestOpen_ErrNewer(t *testing.T) {
	dir := stored(t, grid(300, 0))
	tamper(t, dir, func(tx *bolt.Tx) error {
		key, payload := []byte{0}, []byte("\x04whatever comes next")
		sum := crc32.Checksum(append(key[:1:1], payload...), crc32.MakeTable(crc32.Castagnoli))
		return tx.Bucket([]byte("head")).Put(key, binary.LittleEndian.AppendUint32(payload, sum))
	})
	wantRefused(t, dir, diskstore.ErrNewer, "version 4")
}

func TestOpen_ErrDamaged(t *testing.T) {
	file := content(stored(t, grid(3000, 0)))
	wantRefused(t, holding(t, nil), diskstore.ErrDamaged, "cut short")
	wantRefused(t, holding(t, file[:len(file)/2]), diskstore.ErrDamaged, "cut short")
	wantRefused(t, holding(t, bytes.Repeat([]byte("text"), 9999)), diskstore.ErrDamaged, "does not start")
	for mention, edit := range map[string]func(*bolt.Tx) error{
		"missing": func(tx *bolt.Tx) error {
			key, _ := tx.Bucket([]byte("map")).Cursor().Last()
			return tx.Bucket([]byte("map")).Delete(key)
		},
		"checksum":  func(tx *bolt.Tx) error { return tx.Bucket([]byte("map")).Put([]byte("k"), []byte("value")) },
		"no header": func(tx *bolt.Tx) error { return tx.DeleteBucket([]byte("head")) },
	} {
		dir := holding(t, file)
		tamper(t, dir, edit)
		wantRefused(t, dir, diskstore.ErrDamaged, mention)
	}
}

// aged returns the file of a store that has free pages, and what it holds.
func aged(t testing.TB) ([]byte, *graphstore.Snapshot) {
	dir, s := t.TempDir(), grid(400, 0)
	store := open(t, dir)
	for n := range 4 {
		s = moved(s, 100*n)
		check(t, store.Save(s, map[string][]byte{"pins": {1}}))
	}
	return append(bytes.TrimRight(content(dir), "\x00"), make([]byte, 4096)...), s
}

// wantFoundOrHarmless damages a file past the commit records.
func wantFoundOrHarmless(
	t *testing.T, dir string, file []byte, s *graphstore.Snapshot, at int, noise []byte,
) (found bool) {
	file = bytes.Clone(file)
	copy(file[8192+at%(len(file)-8192):], noise)
	check(t, os.WriteFile(filepath.Join(dir, "map.db"), file, 0o600))
	store, err := diskstore.Open(dir, nil)
	if errors.Is(err, diskstore.ErrDamaged) {
		return true
	}
	check(t, err)
	loaded := must(store.Load())
	if !same(loaded, s) {
		t.Fatalf("%x at %d was served", noise, at)
	}
	next := moved(loaded, 0, 150, 399)
	check(t, errors.Join(store.Save(next, nil), store.Close()))
	wantStored(t, dir, next, map[string][]byte{"pins": {1}})
	return false
}

func TestOpen_DamageIsFoundOrHarmless(t *testing.T) {
	file, s := aged(t)
	rng := rand.New(rand.NewPCG(1, 2))
	dir := t.TempDir()
	found := 0
	for n := range 200 {
		at := rng.IntN(len(file))
		if n%2 == 0 {
			at = at&^4095 + rng.IntN(64) // where a page keeps its structure
		}
		noise := []byte{byte(rng.IntN(20)), byte(rng.Uint32())}
		if n%3 == 2 { // Two changes in three write a small number, which passes for a count or a page.
			noise = noise[1:]
		}
		if wantFoundOrHarmless(t, dir, file, s, at, noise[:1]) {
			found++
		}
	}
	if found < 30 {
		t.Errorf("only %d of the changes were noticed", found)
	}
}

func FuzzOpen(f *testing.F) {
	file, s := aged(f)
	dir := f.TempDir()
	f.Add(uint16(12), []byte{0xff, 0xff, 0xff, 0xff})
	f.Add(uint16(8192), make([]byte, 4096))
	f.Fuzz(func(t *testing.T, at uint16, noise []byte) { wantFoundOrHarmless(t, dir, file, s, int(at), noise) })
}

func TestOpen_TornCommitFallsBackAndWarns(t *testing.T) {
	file, s := aged(t)
	var lost uint64
	for _, page := range []int{0, 4096} {
		torn := bytes.Clone(file)
		torn[page+40]++
		var log bytes.Buffer
		options := &diskstore.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))}
		store := must(diskstore.Open(holding(t, torn), options))
		lost += s.Revision() - must(store.Load()).Revision()
		check(t, store.Close())
		if !strings.Contains(log.String(), "power cut") {
			t.Errorf("the log is %q", &log)
		}
	}
	if lost != 1 {
		t.Errorf("%d saves were lost, want only that of the newer record", lost)
	}
}

func TestOpen_IgnoresWhatACrashLeftStaged(t *testing.T) {
	s := grid(10, 0)
	for dir, want := range map[string]*graphstore.Snapshot{t.TempDir(): {}, stored(t, s): s} {
		staged := filepath.Join(dir, "map.db.new")
		check(t, os.WriteFile(staged, []byte("half a page"), 0o600))
		if !same(must(open(t, dir).Load()), want) {
			t.Error("the map differs")
		}
		if _, err := os.Stat(staged); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the staged file: %v", err)
		}
	}
}

func TestSave_ErrDamagedWhileOpen(t *testing.T) {
	dir := stored(t, grid(3000, 0))
	store := open(t, dir)
	s := must(store.Load())
	check(t, os.Truncate(filepath.Join(dir, "map.db"), 8192))
	for n := range 2 {
		if err := store.Save(moved(s, n), nil); !errors.Is(err, diskstore.ErrDamaged) {
			t.Errorf("got %v", err)
		}
	}
}

func TestStore_ErrClosed(t *testing.T) {
	store := open(t, t.TempDir())
	check(t, store.Close())
	_, loadErr := store.Load()
	_, asideErr := store.SetAside()
	for _, err := range []error{loadErr, asideErr, store.Save(grid(1, 0), nil), store.Compact()} {
		if !errors.Is(err, fs.ErrClosed) {
			t.Errorf("got %v", err)
		}
	}
}

func TestRead_ErrNoStore(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "absent")} {
		if _, _, err := diskstore.Read(path); !errors.Is(err, diskstore.ErrNoStore) {
			t.Errorf("got %v", err)
		}
	}
	if made := must(os.ReadDir(dir)); len(made) > 0 {
		t.Errorf("it made %v", made)
	}
}

func TestRead_WhileSavesGoOn(t *testing.T) {
	const places = 10_000
	dir := stored(t, grid(places, 0))
	store := open(t, dir)
	s, done := must(store.Load()), make(chan error)
	go func() {
		var err error
		for reads := 0; err == nil && reads < 5; {
			got, state, readErr := diskstore.Read(dir)
			if errors.Is(readErr, diskstore.ErrLocked) {
				continue // these saves never pause, as an agent's do
			}
			reads++
			err = readErr
			if err == nil && got.Revision() > 1 && string(state["at"]) != fmt.Sprint(got.Revision()) {
				err = fmt.Errorf("revision %d came with the state of %s", got.Revision(), state["at"])
			}
		}
		done <- err
	}()
	for n := 0; ; n++ {
		select {
		case err := <-done:
			check(t, err)
			return
		default:
			s = moved(s, n*997%places)
			check(t, store.Save(s, map[string][]byte{"at": fmt.Append(nil, s.Revision())}))
		}
	}
}
