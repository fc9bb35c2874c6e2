package hydra_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-robotics/cairn/agent"
	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestAgent_BringsPrunedGroundBackFromFrames(t *testing.T) {
	config := agent.DefaultConfig()
	pub := publish(t, anyPort)
	config.ID, config.Listen, config.Hydra = "r1", "127.0.0.1:0", pub.address
	config.Data = testenv.SmallDisk(t, 30_000)
	config.Memory, config.Disk, config.MaxPlaces = agent.NoLimit, 1<<20, 400
	config.Keep = []string{"p5", "p3900"}
	a, err := agent.Start(t.Context(), config, nil)
	must(t, err)
	t.Cleanup(func() { must(t, a.Close()) })
	client, err := mqtt.Dial(t.Context(), mqtt.Options{Broker: a.BrokerURL()})
	must(t, err)
	defer client.Close()
	pub.do("await")
	r := &robot{t: t, client: client}

	// send returns the stored map once the agent has taken a frame, and checks it against that frame.
	send := func(truth *gs.Snapshot) *gs.Snapshot {
		var frame bytes.Buffer
		must(t, sparkdsg.Write(&frame, truth))
		path := filepath.Join(t.TempDir(), "frame")
		must(t, os.WriteFile(path, frame.Bytes(), 0o600))
		before := r.status().Counters["frames_applied"]
		pub.do("send", path)
		testenv.Eventually(t, "the frame is applied and pruned", func() bool {
			status := r.status()
			return status.Counters["frames_applied"] > before && status.Pruning != nil
		})
		stored, _, err := diskstore.Read(config.Data)
		must(t, err)
		must(t, testenv.AsConnected(truth, stored))
		const rounding = 12 // millimetres, by which the ends of an edge may have moved
		must(t, testenv.NoCheaper(truth, stored, rounding))
		return stored
	}
	early, err := sim.Building(sim.Options{Places: 4000, Seed: 1})
	must(t, err)
	pruned := send(early)
	if again := send(early); again.Count(gs.Places) != pruned.Count(gs.Places) || pruned.Count(gs.Places) > 3000 {
		t.Errorf("%d places became %d with the same frame", pruned.Count(gs.Places), again.Count(gs.Places))
	}

	// The map grows beside pruned ground, and then the robot drives onto that.
	later, err := sim.Building(sim.Options{Places: 4400, Seed: 1})
	must(t, err)
	pruned = send(later)
	gone := p(1000)
	for pruned.Find(gone) != gs.None {
		gone++
	}
	a.Pose(gs.Pose{Pos: later.Pos(later.Find(gone))})
	if send(later).Find(gone) == gs.None {
		t.Errorf("%v has not come back under the robot", gone)
	}
}
