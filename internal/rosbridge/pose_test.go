package rosbridge_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func watchPose(t *testing.T, robot rosbridge.Robot) (<-chan graphstore.Pose, <-chan error) {
	poses := make(chan graphstore.Pose, 1000)
	problems := make(chan error, 1000)
	frame := func() string { return "map" }
	use := func(pose graphstore.Pose) { poses <- pose }
	go func() { _ = robot.WatchPose(t.Context(), frame, use, func(err error) { problems <- err }) }()
	return poses, problems
}

func TestWatchPose_ComposesTransforms(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	server.Latch("/tf_static", bridgetest.TF(bridgetest.Transform("body", "base_link", r3.Vec{X: 1}, 0, 0)))
	server.Latch("/tf", bridgetest.TF(
		bridgetest.Transform("/map", "odom", r3.Vec{X: 10}, math.Pi/2, 99),
		bridgetest.Transform("odom", "/body", r3.Vec{X: 2}, 0, 12.5),
	))
	poses, _ := watchPose(t, robot)
	pose := testenv.Next(t, poses)
	if geom.Distance(pose.Pos, r3.Vec{X: 10, Y: 3}) > 1e-9 || pose.Time != 12.5 {
		t.Errorf("the pose is %+v, want 10,3 at the odometry's time", pose)
	}
}

func TestWatchPose_RefusesBadTransforms(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	poses, problems := watchPose(t, robot)
	noRotation := bridgetest.Transform("map", "base_link", r3.Vec{}, 0, 1)
	noRotation.Transform.Rotation.W = 0
	for complaint, transform := range map[string]rosbridge.TransformStamped{
		"needs two frames": bridgetest.Transform("map", "map", r3.Vec{}, 0, 1),
		"unit quaternion":  noRotation,
	} {
		server.Latch("/tf", bridgetest.TF(transform))
		if err := awaitProblem(t, problems, complaint); !errors.Is(err, rosbridge.ErrMalformed) {
			t.Errorf("%v is not an ErrMalformed", err)
		}
	}
	if len(poses) > 0 {
		t.Errorf("a bad transform gave the pose %v", <-poses)
	}
}

func TestWatchPose_ListsTheFramesThatCame(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	server.Latch("/tf", bridgetest.TF(
		bridgetest.Transform("odom", "base_link", r3.Vec{}, 0, 1),
		bridgetest.Transform("base_link", "odom", r3.Vec{}, 0, 1),
	))
	poses, problems := watchPose(t, robot)
	if err := awaitProblem(t, problems, `"odom" to "base_link"`); len(poses) > 0 {
		t.Errorf("frames in a loop gave a pose, and %v", err)
	}
}

func TestWatchPose_FindsACommonAncestor(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	server.Latch("/tf_static", bridgetest.TF(
		bridgetest.Transform("earth", "world", r3.Vec{X: 50}, 1, 0),
		bridgetest.Transform("world", "map", r3.Vec{X: 1}, math.Pi/2, 0),
		bridgetest.Transform("world", "odom", r3.Vec{Y: 3}, 0, 0),
	))
	server.Latch("/tf", bridgetest.TF(bridgetest.Transform("odom", "base_link", r3.Vec{X: 5}, 0, 1)))
	poses, _ := watchPose(t, robot)
	if pose := testenv.Next(t, poses); geom.Distance(pose.Pos, r3.Vec{X: 3, Y: -4}) > 1e-9 {
		t.Errorf("the pose is %v, want 3,-4", pose.Pos)
	}
}

func TestWatchPose_SkipsOnlyTheBadTransform(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	caster := bridgetest.Transform("base_link", "caster", r3.Vec{}, 0, 1)
	caster.Transform.Rotation.W = 0
	server.Latch("/tf", bridgetest.TF(caster, bridgetest.Transform("map", "base_link", r3.Vec{X: 5}, 0, 1)))
	poses, _ := watchPose(t, robot)
	if pose := testenv.Next(t, poses); pose.Pos.X != 5 {
		t.Errorf("the pose is %v", pose.Pos)
	}
}

func TestWatchPose_LeavesTheStaticTransformsToOthers(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	server.AddPublisher("/tf_static", bridgetest.TF(bridgetest.Transform("map", "odom", r3.Vec{X: 1}, 0, 0)))
	server.AddPublisher("/tf_static", bridgetest.TF(bridgetest.Transform("body", "base_link", r3.Vec{X: 2}, 0, 0)))
	server.Latch("/tf", bridgetest.TF(bridgetest.Transform("odom", "body", r3.Vec{X: 4}, 0, 1)))
	for client := range 2 {
		poses, _ := watchPose(t, robot)
		if pose := testenv.Next(t, poses); pose.Pos.X != 7 {
			t.Errorf("client %d has the pose %v", client, pose.Pos)
		}
	}
}

func TestWatchPose_GivesNoStalePose(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	publish := func(localised, now float64) {
		server.Latch("/tf", bridgetest.TF(
			bridgetest.Transform("map", "odom", r3.Vec{}, 0, localised),
			bridgetest.Transform("odom", "base_link", r3.Vec{}, 0, now),
		))
	}
	publish(100, 100)
	poses, problems := watchPose(t, robot)
	testenv.Next(t, poses)
	publish(100, 100)
	publish(100, 130)
	_ = awaitProblem(t, problems, `from "map" to "odom" is 30 s old`)
	publish(131, 131)
	if pose := testenv.Next(t, poses); pose.Time != 131 {
		t.Errorf("a pose of the time %v was passed on", pose.Time)
	}
}
