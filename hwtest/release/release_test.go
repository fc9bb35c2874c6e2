// Package release_test holds this tree to the promises made to users of earlier
// releases, which it builds from the repository's history: their Go API still
// compiles, their clients still work, and their stores still open whole.
package release_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/internal/testenv"
)

const (
	module  = "github.com/cairn-robotics/cairn"
	apidiff = "golang.org/x/exp/cmd/apidiff"
	root    = "../.." // of the repository
)

// release is an earlier release.
type release struct {
	commit string
	pages  bool // it can keep a map in cells, and has names and timed closures
}

// releases lists those whose promises bind this tree, the oldest first.
var releases = []release{
	{commit: "17a44c3"},
	{commit: "410dd1b", pages: true},
}

// versions pairs a built release with today's binary.
type versions struct {
	release
	source string // the release's tree
	old    string // the release's binary
	today  string
}

func (r release) build(t testing.TB, today string) versions {
	if exec.CommandContext(t.Context(), "git", "cat-file", "-e", r.commit).Run() != nil {
		testenv.Missing(t, "the history with release "+r.commit)
	}
	v := versions{release: r, source: t.TempDir(), old: filepath.Join(t.TempDir(), "cairn"), today: today}
	run(t, root, "git", "archive", "-o", filepath.Join(v.source, "source.tar"), r.commit)
	run(t, v.source, "tar", "-xf", "source.tar")
	run(t, v.source, "go", "build", "-o", v.old, "./cmd/cairn")
	return v
}

func TestRelease(t *testing.T) {
	today := testenv.Cairn(t)
	tool := filepath.Join(t.TempDir(), "apidiff")
	run(t, root, "go", "build", "-o", tool, apidiff)
	todaysAPI := exportAPI(t, tool, root)

	for _, r := range releases {
		t.Run(r.commit, func(t *testing.T) {
			t.Parallel()
			v := r.build(t, today)
			t.Run("API", func(t *testing.T) {
				oldAPI := exportAPI(t, tool, v.source)
				if broken := run(t, root, tool, "-m", "-incompatible", oldAPI, todaysAPI); broken != "" {
					t.Errorf("the Go API has changed:\n%s", broken)
				}
			})
			t.Run("Client", v.client)
			t.Run("Store", v.store)
			if r.pages {
				t.Run("PagedStore", v.pagedStore)
			}
			t.Run("Migration", v.migration)
		})
	}
}

// exportAPI has apidiff describe the module in a directory, and returns the path of the description.
func exportAPI(t *testing.T, tool, dir string) string {
	path := filepath.Join(t.TempDir(), "api")
	run(t, dir, tool, "-m", "-w", path, module)
	return path
}

// client has the release's commands, and its example program, use today's agent.
func (v versions) client(t *testing.T) {
	type step struct{ args, want string }
	steps := []step{
		{"replay map.json --robot=r1 --speed=0", ""},
		{"pin p5 --robot=r1", ""},
		{"team", "online"},
		{"query --robot=r1 --from=p1 --to=p299 --bytes=200", "p1 to p299"},
		{"query --robot=r1 --from=p1 --to=R1 --algo=bud --json", `"status":"ok"`},
		{"query --robot=r1 --from=p1 --exits=2", "p1 to p"},
		{"query --robot=all --from=p1 --to=p299", "p1 to p299"},
	}
	if v.pages {
		steps = append(steps,
			step{"name dock --at=1,1 --robot=r1", ""},
			step{"query --robot=r1 --from=name:dock --to=p299 --radius=0.1 --sight=3", "to p299"},
			step{"name dock --remove --robot=r1", ""},
		)
	}
	dir := t.TempDir()
	run(t, dir, v.old, "demo", "--places=300", "--save-map=map.json")
	r := start(t, v.today, t.TempDir())
	for _, s := range steps {
		args := append(strings.Fields(s.args), "--timeout=1m", "--broker="+r.broker)
		if got := run(t, dir, v.old, args...); !strings.Contains(got, s.want) {
			t.Errorf("%s printed %s", s.args, got)
		}
	}
	got := run(t, v.source, "go", "run", "./examples/go", r.broker, "r1", "p1", "p299")
	if !strings.Contains(got, "p299 at") {
		t.Errorf("the example printed %s", got)
	}
}
