package diskstore_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

const childVariable = "DISKSTORE_TEST_CHILD"

// The limit holds for a whole process, so the test runs in one of its own.
func TestSave_ErrFull(t *testing.T) {
	if os.Getenv(childVariable) == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), childVariable+"=1")
		if out, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	var free syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &free))
	limit := func(bytes uint64) {
		check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: bytes, Max: free.Max}))
	}
	defer limit(free.Cur)
	wantFull := func(what string, err error) {
		t.Helper()
		if !errors.Is(err, diskstore.ErrFull) {
			t.Fatalf("%s: got %v", what, err)
		}
	}

	dir := t.TempDir()
	limit(5000)
	_, err := diskstore.Open(dir, nil)
	wantFull("creating", err)

	limit(free.Cur)
	store := open(t, dir)
	s := grid(5000, 0)
	state := map[string][]byte{"seq": {1}}
	check(t, store.Save(s, state))
	for _, bytes := range []int64{store.Size() + 10_000, store.Size() / 2, 0} {
		limit(uint64(bytes))
		wantFull("a save in place", store.Save(grid(9000, 0.5), map[string][]byte{"seq": {2}}))
		wantFull("a save to a new file", store.Save(grid(25_000, 0), nil))
		wantStored(t, dir, s, state)
	}
	wantFull("compacting", store.Compact())
	_, err = store.SetAside()
	wantFull("setting aside", err)
	if left := must(filepath.Glob(filepath.Join(dir, "*"))); len(left) != 1 {
		t.Errorf("the directory holds %v", left)
	}

	limit(free.Cur)
	s = must(moved(s, 7).Apply(graphstore.Update{RemoveNodes: []graphstore.ID{place(4000)}}))
	check(t, store.Save(s, nil))
	wantStored(t, dir, s, state)

	// A robot whose disk is full must still start and answer.
	check(t, store.Close())
	limit(0)
	if !same(must(open(t, dir).Load()), s) {
		t.Error("the map differs")
	}
}
