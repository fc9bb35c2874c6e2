package hydra_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

// robot is the built binary, following a publisher.
type robot struct {
	t           *testing.T
	cairn, data string
	pub         *publisher
	cmd         *exec.Cmd
	client      *mqtt.Client
}

func (r *robot) start() {
	t, address, log := r.t, testenv.FreeAddress(r.t), &testenv.Journal{}
	r.cmd = exec.CommandContext(t.Context(), r.cairn,
		"run", "--id=r1", "--data="+r.data, "--listen="+address, "--hydra="+r.pub.address)
	r.cmd.Stderr = log
	must(t, r.cmd.Start())
	log.Await(t, "connected to Hydra")
	r.pub.do("await")
	var err error
	r.client, err = mqtt.Dial(t.Context(), mqtt.Options{Broker: address})
	must(t, err)
}

func (r *robot) kill() {
	r.client.Close()
	must(r.t, r.cmd.Process.Kill())
	_ = r.cmd.Wait() // reports the kill
}

func (r *robot) status() mqtt.Status {
	var team []mqtt.Status
	testenv.Eventually(r.t, "the robot's status", func() bool {
		var err error
		team, err = r.client.Team(r.t.Context())
		must(r.t, err)
		return len(team) == 1 && team[0].State == mqtt.Online
	})
	return team[0]
}

// feed publishes a frame, and waits until the robot has taken it and has so many places on disk.
func (r *robot) feed(path string, places int) mqtt.Status {
	const counter = "frames_applied"
	status := r.status()
	before := status.Counters[counter]
	r.pub.do("send", path)
	testenv.Eventually(r.t, fmt.Sprint(places, " places from ", path), func() bool {
		status = r.status()
		return status.Counters[counter] > before && status.Places == places
	})
	if stored := r.placesIn(r.data); stored != places {
		r.t.Fatalf("%d places are on disk after %s, want %d", stored, path, places)
	}
	return status
}

func (r *robot) placesIn(dir string) int {
	out, err := exec.CommandContext(r.t.Context(), r.cairn, "info", dir, "--json").Output()
	must(r.t, err)
	var info struct{ Places int }
	must(r.t, json.Unmarshal(out, &info))
	return info.Places
}

// files spells the name, time and content of all in the data directory.
func (r *robot) files() string {
	var all strings.Builder
	must(r.t, filepath.Walk(r.data, func(path string, info fs.FileInfo, err error) error {
		if err != nil || info.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		fmt.Fprintln(&all, path, info.ModTime(), string(content))
		return err
	}))
	return all.String()
}

// emptyFrame is what Hydra sends before it has mapped anything: no layers, types,
// names or metadata, two empty lists, and no mesh.
func emptyFrame(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "empty.frame")
	must(t, os.WriteFile(path, []byte(strings.Repeat("\xdd\x00\x00\x00\x00", 5)+"\x00\x01\x00\x01\xc2"), 0o600))
	return path
}

func TestAgent_FollowsHydra(t *testing.T) {
	t.Parallel()
	frame := func(name string) string { return testenv.Data(t, "formats/"+name+".frame") }
	apartment, lab := frame("apartment-1.0.5"), frame("lab-2d-1.1.4")
	socket := "ipc://" + filepath.Join(t.TempDir(), "s")
	r := &robot{t: t, cairn: testenv.Cairn(t), data: t.TempDir(), pub: publish(t, socket)}
	r.start()
	defer r.kill()

	r.feed(apartment, 185)
	// While the status waits to count a repeat, whatever the poses taught is saved.
	revision, files := r.feed(apartment, 185).Revision, r.files()
	if got := r.feed(apartment, 185).Revision; got != revision || r.files() != files {
		t.Fatalf("an unchanged frame wrote to disk; revision %d, then %d", revision, got)
	}

	r.pub.kill()
	r.pub = publish(t, r.pub.address)
	r.pub.do("await")
	r.feed(emptyFrame(t), 0)
	r.feed(lab, 96)

	r.kill()
	r.start()
	if got := r.status().Places; got != 96 {
		t.Errorf("%d places after the robot's own restart", got)
	}
	if previous := diskstore.Previous(r.data); len(previous) != 1 || r.placesIn(previous[0]) != 185 {
		t.Errorf("the map from before Hydra's restart is not the one in %v", previous)
	}
}
