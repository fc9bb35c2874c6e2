package release_test

import (
	"os"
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

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run returns the standard output of a command that must succeed.
func run(t testing.TB, dir, program string, args ...string) string {
	t.Helper()
	var log strings.Builder
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir = dir
	command.Stderr = &log
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, out, &log)
	}
	return string(out)
}

func building(t testing.TB, places int) *graphstore.Snapshot {
	s, err := sim.Building(sim.Options{Places: places, Seed: 1})
	check(t, err)
	return s
}

// saved writes a map as a file, and returns its path.
func saved(t testing.TB, s *graphstore.Snapshot) string {
	path := filepath.Join(t.TempDir(), "map.json")
	file, err := os.Create(path)
	check(t, err)
	check(t, sparkdsg.Write(file, s))
	check(t, file.Close())
	return path
}

// robot is a running binary, called r1, with a client of its own broker.
type robot struct {
	*mqtt.Client
	pid    int
	broker string
	stop   func()
}

// start runs an agent, and waits until it is online.
func start(t testing.TB, binary, data string, flags ...string) robot {
	address := testenv.FreeAddress(t)
	args := append([]string{"run", "--id=r1", "--data=" + data, "--listen=" + address}, flags...)
	process := exec.CommandContext(t.Context(), binary, args...)
	process.Stderr = t.Output()
	check(t, process.Start())
	r := robot{pid: process.Process.Pid, broker: "tcp://" + address}
	r.stop = sync.OnceFunc(func() {
		_ = process.Process.Signal(syscall.SIGTERM)
		_ = process.Wait()
	})
	t.Cleanup(r.stop)

	deadline := time.Now().Add(5 * time.Minute) // a million places take a while to load
	for {
		var err error
		r.Client, err = mqtt.Dial(t.Context(), mqtt.Options{Broker: address})
		if err == nil {
			break
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(5 * time.Millisecond)
	}
	t.Cleanup(r.Close)
	r.await(t, "the robot is online", func(s mqtt.Status) bool { return s.State == mqtt.Online })
	return r
}

// await returns the first status of which a condition holds.
func (r robot) await(t testing.TB, what string, holds func(mqtt.Status) bool) (status mqtt.Status) {
	t.Helper()
	testenv.Eventually(t, what, func() bool {
		team, err := r.Team(t.Context())
		if err != nil || len(team) != 1 {
			return false
		}
		status = team[0]
		return holds(status)
	})
	return status
}
