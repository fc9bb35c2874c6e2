package main

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/hwtest/internal/rosbot"
	"github.com/cairn-robotics/cairn/hwtest/internal/target"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// startROS runs a simulated robot, and returns the flag that leads the target to it.
func (s *scene) startROS(address string, o rosbot.Options) (*rosbot.Robot, string) {
	r, err := rosbot.Start(address, o)
	s.must(err, "starting the simulated robot")
	s.cleanup(r.Close)
	return r, s.rosFlag(r.Address())
}

func (s *scene) rosFlag(address string) string {
	exposed, err := s.target.Expose(s.ctx, address)
	s.must(err, "leading the target to rosbridge")
	return "--ros=ws://" + exposed
}

// everywhere returns positions from which a laser sees all of a plan.
func everywhere(plan sim.Plan) (positions []r3.Vec) {
	at := plan.Sampler()
	for n := range plan.Width * plan.Height / 400 {
		pos := r3.Vec{X: float64(n%(plan.Width/20)) + 0.4, Y: float64(n/(plan.Width/20)) + 0.4}
		if at(pos) == grid.Free {
			positions = append(positions, pos)
		}
	}
	return positions
}

const rosMemory = "--memory=48MiB"

// rosMapping follows a robot that starts late, sends rubbish, and restarts its SLAM.
func rosMapping(s *scene) {
	plan := sim.FloorPlan(20, 14, 1)
	address, err := target.FreeAddress()
	s.must(err, "finding a free port")
	a, p := s.serve(s.rosFlag(address), rosMemory, "--share-pose")
	a.awaitLog("no connection to ROS")
	r, _ := s.startROS(address, rosbot.Options{World: plan.Grid, Start: plan.Rooms[0], BrokenCBOR: true})
	s.await("the first room is mapped", func() bool { return p.status().Places > 0 })
	first := p.status().Places
	r.Visit(append(everywhere(plan), plan.Rooms[1])...)
	s.await("the floor is mapped", func() bool { return p.status().Rooms > len(plan.Rooms) })
	s.await("the pose is shared", func() bool {
		pose := p.status().Pose
		return pose != nil && geom.Distance(*pose, plan.Rooms[1]) < 0.01
	})
	q := mqtt.Query{Sources: []mqtt.Terminal{{Name: mqtt.Here}}, Targets: []mqtt.Terminal{{Pos: plan.Rooms[0]}}}
	reply := p.ask(q)
	route, _ := reply.Route(0, 0)
	s.check(geom.Distance(reply.Nodes[route[0]].Pos, plan.Rooms[1]) < 1.5, "here is %v", reply.Nodes[route[0]].Pos)
	s.await("the markers come", func() bool {
		return bytes.Contains(r.Published("/cairn/markers"), []byte(`"ns":"rooms"`))
	})

	whole := p.status().Places
	awaitRefusals := func(count uint64) {
		s.await("the rubbish is counted", func() bool { return p.status().Counters["ros_messages_refused"] >= count })
	}
	r.Latch("/tf", map[string]any{"transforms": []struct{}{{}}})
	awaitRefusals(1)
	r.PublishMap(&grid.Grid{Width: 100, Height: 100, Resolution: 0.05, Cells: make([]int8, 99)})
	awaitRefusals(2)
	r.LatchRaw("/map", func(bool) []byte { return bytes.Repeat([]byte{0xbf}, 9<<20) })
	awaitRefusals(3)
	s.check(p.ask(q).Revision == reply.Revision, "the rubbish has changed the map")

	r.Close()
	s.startROS(address, rosbot.Options{World: plan.Grid, Start: plan.Rooms[0]})
	s.await("the old map is set aside, and recalled from the first room", func() bool {
		counters := p.status().Counters
		return counters["maps_set_aside"] == 1 && counters["maps_recalled"] == 1 && p.status().Rooms > len(plan.Rooms)
	})
	s.note("places", "%d, then %d", first, whole)
}

// mappedFloor has the robot under test map a floor, and returns the command that drives another to its kitchen.
func (s *scene) mappedFloor(plan sim.Plan, kitchen r3.Vec) []string {
	mapper, flag := s.startROS("127.0.0.1:0", rosbot.Options{World: plan.Grid, Start: kitchen})
	mapper.Visit(everywhere(plan)...)
	_, p := s.serve(flag, rosMemory, fmt.Sprintf("--room-name=kitchen=%g,%g", kitchen.X, kitchen.Y))
	s.await("the floor is mapped", func() bool { return p.status().Rooms > len(plan.Rooms) })
	return s.target.Cairn("drive", "--to=kitchen", "--team="+s.team, s.brokerFlag(p.address), "--timeout=1m")
}

// rosDrive drives a robot that has seen only its own room, by both of Nav2's actions.
func rosDrive(s *scene) {
	plan := sim.FloorPlan(26, 16, 2)
	start, kitchen := plan.Rooms[0], plan.Rooms[len(plan.Rooms)-1]
	command := s.mappedFloor(plan, kitchen)
	for _, asked := range []string{robot, mqtt.All} {
		options := rosbot.Options{World: plan.Grid, Start: start, Kilted: asked == mqtt.All}
		r, flag := s.startROS("127.0.0.1:0", options)
		arguments := slices.Concat(command, []string{flag, "--robot=" + asked})
		if options.Kilted {
			arguments = append(arguments, "--action=navigate_through_poses")
		}
		s.shell(`"$@" --dry-run`, arguments...)
		s.check(r.Goals() == nil && bytes.Contains(r.Published("/cairn/route"), []byte("orientation")),
			"a dry run sent goals, or no path")

		r.AbortNext()
		out := s.shell(`"$@"`, arguments...)
		end, driven := r.Odometer()
		shortest := rosbot.Shortest(plan.Grid, start, end)
		retriedOnce := strings.Count(out, "asking again") == 1 && r.PlanningFailures() == 0
		s.check(geom.Distance(end, kitchen) < 1.5 && retriedOnce,
			"it ended at %v after %d failures to plan:\n%s", end, r.PlanningFailures(), out)
		s.check(driven <= 1.05*shortest, "it drove %.1f m, and the shortest way is %.1f m", driven, shortest)
		s.note("driven, asking "+asked, "%.3f of %.1f m by %d goals", driven/shortest, shortest, len(r.Goals())-1)
	}
}

// rosCancel interrupts a drive. The goal outlives its client unless it is cancelled.
// Somebody else's goal must be left alone.
func rosCancel(s *scene) {
	plan := sim.FloorPlan(20, 14, 1)
	command := s.mappedFloor(plan, plan.Rooms[len(plan.Rooms)-1])
	slow := rosbot.Options{World: plan.Grid, Start: plan.Rooms[0], StepTime: 500 * time.Millisecond}
	r, flag := s.startROS("127.0.0.1:0", slow)
	r.AddForeignGoal()
	process, err := s.target.Start(s.ctx, append(command, flag, "--robot="+robot)...)
	s.must(err, "starting cairn drive")
	s.cleanup(process.Kill)
	s.await("the robot drives", func() bool {
		_, metres := r.Odometer()
		return metres > 0
	})
	s.check(process.Terminate(s.ctx) != nil, "an interrupted drive exits as if it had arrived")
	goals := r.Goals()
	replaced := slices.Repeat([]int{rosbot.Aborted}, max(0, len(goals)-2)) // as the goal moved on
	want := slices.Concat([]int{rosbot.Executing}, replaced, []int{rosbot.Canceled})
	s.check(slices.Equal(goals, want), "the goals are in the states %v, want %v", goals, want)
}
