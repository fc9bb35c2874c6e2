package agent_test

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

// A store without cells, as release 17a44c3 wrote them, must be paged when it is opened. The limit on files holds for a
// whole process, so the test runs in one of its own.
func TestStart_PagesAnOldStoreOnAFullDisk(t *testing.T) {
	const childVariable, places = "AGENT_TEST_CHILD", 40_000
	if os.Getenv(childVariable) == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), childVariable+"=1")
		if out, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	config := testConfig(t)
	config.Disk = 4 << 20 // so that the map is too large to load whole, and goes through a scratch file
	store, err := diskstore.Open(config.Data, nil)
	must(t, err)
	must(t, errors.Join(store.Save(building(t, places), nil), store.Close()))
	var free syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &free))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 0, Max: free.Max}))

	config.Names = []string{"dock=1,1"}
	a, client := start(t, config)
	_, err = client.Ask(patience(t), "r1", between(p(0), p(places-1)))
	must(t, err)

	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &free))
	must(t, a.Update(t.Context(), graphstore.Update{RemoveNodes: []graphstore.ID{p(places - 1)}}))
	if stored := storedMap(t, config.Data).Count(graphstore.Places); stored != places-1 {
		t.Errorf("once there is room the store has %d places", stored)
	}
}
