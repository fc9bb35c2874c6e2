package replay_test

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/replay"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func startRobot(t *testing.T, learning bool) (*agent.Agent, *mqtt.Client) {
	t.Helper()
	config := agent.DefaultConfig()
	config.ID, config.Data, config.Listen, config.Memory = "r1", t.TempDir(), "127.0.0.1:0", agent.NoLimit
	config.NoLearning, config.CommitInterval = !learning, agent.Duration(time.Millisecond)
	robot := must(agent.Start(t.Context(), config, nil))
	client := must(mqtt.Dial(t.Context(), mqtt.Options{Broker: robot.BrokerURL()}))
	t.Cleanup(func() {
		client.Close()
		if err := robot.Close(); err != nil {
			t.Error(err)
		}
	})
	return robot, client
}

// expectGrowth replays a map and checks that it arrives bit by bit, and whole.
func expectGrowth(t *testing.T, o replay.Options) {
	t.Helper()
	robot, client := startRobot(t, false)
	var sizes []int
	o.Robot, o.Progress = "r1", func(replay.Report) { sizes = append(sizes, robot.Snapshot().Count(graphstore.Places)) }
	report := must(replay.Run(t.Context(), client, o, io.Discard))
	if diff := graphstore.Diff(robot.Snapshot(), o.Map); !diff.Empty() {
		t.Errorf("the robot lacks %+v", diff)
	}
	places := o.Map.Count(graphstore.Places)
	if report.Places != places || sizes[0] > places/2 || len(slices.Compact(sizes)) < 8 {
		t.Errorf("%+v; the map grew as %v", report, sizes)
	}
}

func TestRun_SimulatedTour(t *testing.T) {
	expectGrowth(t, replay.Options{Map: must(sim.Building(sim.Options{Places: 400}))})
}

func TestRun_OwnTrajectory(t *testing.T) {
	data := must(os.ReadFile(testenv.Data(t, "apartment-igx.json")))
	var o replay.Options
	var err error
	options := &sparkdsg.Options{OnPose: func(p graphstore.Pose) { o.Poses = append(o.Poses, p) }}
	o.Map, _, err = sparkdsg.Load(strings.NewReader(string(data)), options)
	if err != nil || len(o.Poses) == 0 {
		t.Fatal(len(o.Poses), err)
	}
	expectGrowth(t, o)
}

func TestRun_PosesTeachThePace(t *testing.T) {
	robot, client := startRobot(t, true)
	ring := must(sim.Ring())
	poses := sim.Walk(ring.Map, ring.Lap, sim.Motion{Speed: 0.5})
	must(replay.Run(t.Context(), client, replay.Options{Robot: "r1", Map: ring.Map, Poses: poses}, io.Discard))
	testenv.Eventually(t, "the pace is about 0.5 m/s", func() bool { return math.Abs(robot.Snapshot().Pace()-0.5) < 0.1 })
}

func TestRun_WaitsForTheTrajectory(t *testing.T) {
	_, client := startRobot(t, false)
	poses := []graphstore.Pose{{Time: 0}, {Time: 2}, {Time: 1e9}}
	o := replay.Options{Robot: "r1", Map: must(sim.Ring()).Map, Poses: poses, Speed: 0.001}
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	report, err := replay.Run(ctx, client, o, io.Discard)
	if !errors.Is(err, context.DeadlineExceeded) || report.Poses > 1 {
		t.Errorf("at a thousandth of the speed: %+v, %v", report, err)
	}
	o.Speed = 1000
	if report := must(replay.Run(t.Context(), client, o, io.Discard)); report.Seconds != 7 {
		t.Errorf("a jump of the clock was not cut short: %+v", report)
	}
}

func TestRun_Refusals(t *testing.T) {
	_, client := startRobot(t, false)
	ring := must(sim.Ring())
	pruned := must(ring.Map.Apply(graphstore.Update{Edges: []graphstore.Edge{{A: ring.From, B: ring.To, Detour: 1}}}))
	for cause, o := range map[string]replay.Options{
		"speed":         {Robot: "r1", Map: ring.Map, Speed: math.NaN()},
		"no places":     {Robot: "r1", Map: &graphstore.Snapshot{}},
		"pruned":        {Robot: "r1", Map: pruned},
		"no such robot": {Robot: "r2", Map: ring.Map, Patience: 50 * time.Millisecond},
	} {
		if _, err := replay.Run(t.Context(), client, o, io.Discard); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}
