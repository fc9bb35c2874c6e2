// Package release_test holds this tree to the promises made to users of the
// last release, which it builds from the repository's history.
package release_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	release = "17a44c3"
	module  = "github.com/cairn-robotics/cairn"
	apidiff = "golang.org/x/exp/cmd/apidiff"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run returns the standard output of a command that must succeed.
func run(t testing.TB, dir, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Stderr = dir, t.Output()
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, out)
	}
	return string(out)
}

// versions are the release's source and binary, and today's binary.
type versions struct{ source, old, cairn string }

func build(t testing.TB) versions {
	if exec.CommandContext(t.Context(), "git", "cat-file", "-e", release).Run() != nil {
		testenv.Missing(t, "the history with release "+release)
	}
	v := versions{source: t.TempDir(), old: filepath.Join(t.TempDir(), "cairn"), cairn: testenv.Cairn(t)}
	run(t, "../..", "git", "archive", "-o", v.source+"/source.tar", release)
	run(t, v.source, "tar", "-xf", "source.tar")
	run(t, v.source, "go", "build", "-o", v.old, "./cmd/cairn")
	return v
}

func TestRelease(t *testing.T) {
	v := build(t)
	t.Run("API", v.api)
	t.Run("Client", v.client)
	t.Run("Store", v.store)
	t.Run("Migration", v.migration)
}

func (v versions) api(t *testing.T) {
	tool, oldAPI := filepath.Join(t.TempDir(), "apidiff"), filepath.Join(t.TempDir(), "api")
	run(t, "", "go", "build", "-o", tool, apidiff)
	run(t, v.source, tool, "-m", "-w", oldAPI, module)
	if broken := run(t, "../..", tool, "-m", "-incompatible", oldAPI, module); broken != "" {
		t.Errorf("the Go API has changed:\n%s", broken)
	}
}

// robot is a running binary.
type robot struct {
	*mqtt.Client
	pid    int
	broker string
	stop   func()
}

func start(t testing.TB, binary, data string, flags ...string) robot {
	address := testenv.FreeAddress(t)
	process := exec.CommandContext(t.Context(), binary, append([]string{"run", "--id=r1", "--data=" + data, "--listen=" + address}, flags...)...)
	process.Stderr = t.Output()
	check(t, process.Start())
	r := robot{pid: process.Process.Pid, broker: "tcp://" + address, stop: sync.OnceFunc(func() {
		_ = process.Process.Signal(syscall.SIGTERM)
		_ = process.Wait()
	})}
	t.Cleanup(r.stop)
	for deadline := time.Now().Add(5 * time.Minute); r.Client == nil; time.Sleep(5 * time.Millisecond) {
		var err error
		if r.Client, err = mqtt.Dial(t.Context(), mqtt.Options{Broker: address}); time.Now().After(deadline) {
			check(t, err)
		}
	}
	t.Cleanup(r.Close)
	r.await(t, "the robot is online", func(s mqtt.Status) bool { return s.State == mqtt.Online })
	return r
}

func (r robot) await(t testing.TB, what string, holds func(mqtt.Status) bool) {
	t.Helper()
	testenv.Eventually(t, what, func() bool {
		team, err := r.Team(t.Context())
		return err == nil && len(team) == 1 && holds(team[0])
	})
}

// client has the release's commands, and its example program, use today's agent.
func (v versions) client(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, v.old, "demo", "--places=300", "--save-map=map.json")
	r := start(t, v.cairn, t.TempDir())
	for _, c := range [][2]string{
		{"replay map.json --robot=r1 --speed=0", ""},
		{"pin p5 --robot=r1", ""},
		{"team", "online"},
		{"query --robot=r1 --from=p1 --to=p299 --bytes=200", "p1 to p299"},
		{"query --robot=r1 --from=p1 --to=R1 --algo=bud --json", `"status":"ok"`},
		{"query --robot=r1 --from=p1 --exits=2", "p1 to p"},
		{"query --robot=all --from=p1 --to=p299", "p1 to p299"},
	} {
		if got := run(t, dir, v.old, strings.Fields(c[0]+" --timeout=1m --broker="+r.broker)...); !strings.Contains(got, c[1]) {
			t.Errorf("%s printed %s", c[0], got)
		}
	}
	if got := run(t, v.source, "go", "run", "./examples/go", r.broker, "r1", "p1", "p299"); !strings.Contains(got, "p299 at") {
		t.Errorf("the example printed %s", got)
	}
}

// store has the release learn, pin and prune, and today's agent take over its data.
func (v versions) store(t *testing.T) {
	const places, limit = 1200, 500
	building, err := sim.Building(sim.Options{Places: places, Seed: 1})
	check(t, err)
	data, flag := t.TempDir(), fmt.Sprint("--max-places=", limit)
	old := start(t, v.old, data, flag)
	update := mqtt.UpdateOf(graphstore.Diff(new(graphstore.Snapshot), building))
	update.Boot, update.Seq = "mapper", 1
	_, err = old.SendUpdate(t.Context(), "r1", update)
	check(t, err)
	old.await(t, "the map is pruned", func(s mqtt.Status) bool { return s.Pruning != nil })
	slow := map[graphstore.ID]float64{building.ID(building.InLayer(graphstore.Rooms)[0]): 3}
	for _, pose := range sim.Tour(building, 8, sim.Motion{Slow: slow}) {
		check(t, old.Pose(t.Context(), "r1", mqtt.Pose(pose)))
	}
	_, err = old.Pin(t.Context(), "r1", mqtt.Pin{Pin: []graphstore.ID{graphstore.NewID('R', 2)}})
	check(t, err)
	old.stop()
	want := run(t, "", v.old, "convert", data, "--format=sparkdsg")
	before, _, err := sparkdsg.Load(strings.NewReader(want), nil)
	check(t, err)
	if before.Pace() == 0 || before.Count(graphstore.Places) > limit {
		t.Fatalf("the release left %d places and a pace of %g", before.Count(graphstore.Places), before.Pace())
	}

	r := start(t, v.cairn, data, flag, "--no-learning")
	r.await(t, "the pin is kept", func(s mqtt.Status) bool { return s.Pins == 1 })
	if ack, err := r.SendUpdate(t.Context(), "r1", update); err != nil || !ack.Repeat {
		t.Errorf("the update, sent again: %+v, %v", ack, err)
	}
	for n := uint64(0); n < places; n += 7 { // most of which were pruned
		ends := []mqtt.Terminal{{ID: graphstore.NewID('p', n)}, {ID: graphstore.NewID('R', 2)}}
		if _, err := r.Ask(t.Context(), "r1", mqtt.Query{Sources: ends[:1], Targets: ends[1:]}); err != nil {
			t.Errorf("from p%d: %v", n, err)
		}
	}
	r.stop()
	after, _, err := sparkdsg.Load(strings.NewReader(run(t, "", v.cairn, "convert", data, "--format=sparkdsg")), nil)
	check(t, err)
	if lost := graphstore.Diff(after, before); !lost.Empty() || after.Pace() != before.Pace() {
		t.Errorf("the map has changed: %+v", lost)
	}
}
