package drive

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/drive/nav2"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Times in the robot's seconds.
const (
	lookInterval = 0.5
	// growthTime is how long it waits for known ground ahead, before it takes a goal in the unknown.
	growthTime  = 3.0
	reportEvery = 10.0
)

// Distances in metres.
const (
	// minGoalMetres is the nearest goal that makes the robot move, as Nav2 stops 0.25 m short.
	minGoalMetres = 0.4
	// A goal moves on once it is nearer than renewWithin, before the robot slows, and by at least minAdvance.
	renewWithin = 1.75
	minAdvance  = 0.75
	// The robot has arrived within atSpot of the goal, or within nearSpot if Nav2 brings it no nearer.
	atSpot   = 0.35
	nearSpot = 0.75
)

// follower moves Nav2's goal along one route.
type follower struct {
	*trip
	asked    *route
	route    *route // as it lies in the robot's frame now
	progress int    // the mark that the robot is nearest to
	watchdog watchdog

	hasGoal   bool
	goal      r3.Vec
	isFinal   bool    // the goal is the route's end
	sentFrom  r3.Vec  // where the robot was when the goal was sent
	endsTried int     // how often Nav2 has ended the final goal
	nearUntil float64 // after a stall, goals stay in plain sight until so few metres remain

	// clock counts the robot's seconds on this route, but not those in which the follower was held up.
	clock      float64
	lastGoal   float64 // when Nav2 last had a goal
	lastReport float64
}

// follow returns nil once the robot is at the route's end. It may leave a goal running.
func (t *trip) follow(ctx context.Context, r *route) error {
	now := *t.senses.pose.Load()
	f := &follower{trip: t, asked: r, watchdog: newWatchdog(now.pos), nearUntil: math.Inf(1)}
	for {
		arrived, err := f.step(ctx, now)
		if arrived || err != nil {
			return err
		}
		next, err := t.senses.nextPose(ctx, now.clock+lookInterval)
		if err != nil {
			return err
		}
		f.clock += min(next.clock-now.clock, 2*lookInterval)
		now = next
	}
}

func (f *follower) step(ctx context.Context, now pose) (arrived bool, err error) {
	state, err := f.nav.Poll(ctx, geom.PlanarDistance(now.pos, f.sentFrom) > progressMetres)
	if err != nil {
		return false, err
	}
	switch state {
	case nav2.Pending:
		f.watchdog.excuse(f.clock)
		return false, nil
	case nav2.Reached:
		if !f.hasGoal {
			break // it was a goal of the route before
		}
		f.hasGoal = false
		return f.checkArrival(ctx)
	}
	if err := f.frames.recheck(ctx, now); err != nil {
		return false, err
	}

	f.route = f.frames.toOwn(f.asked)
	view := look(f.senses.obstacles(), f.radius(), now.pos, f.route.marks(), f.progress)
	f.progress = view.progress
	if err := f.watchdog.check(f.clock, &view); err != nil {
		return false, err
	}
	if f.watchdog.hasStalled(f.clock, now.pos, f.hasGoal) && view.remaining > nearSpot {
		f.nearUntil = view.remaining - minLead/2
		f.hasGoal = false
	}
	if f.clock-f.lastReport >= reportEvery {
		f.lastReport = f.clock
		f.say("  at %.1f,%.1f; %.1f m to go", now.pos.X, now.pos.Y, view.remaining)
	}
	return false, f.moveGoal(ctx, now, &view)
}

// checkArrival looks where the robot is once Nav2 has reached a goal. Nav2 also
// says so when it ends the path to the goal before, or stops short of an obstacle.
func (f *follower) checkArrival(ctx context.Context) (bool, error) {
	now, err := f.senses.nextPose(ctx, f.senses.pose.Load().clock+lookInterval/2)
	if err != nil || !f.isFinal {
		return false, err
	}
	distance := geom.PlanarDistance(now.pos, f.route.end())
	f.endsTried++
	switch {
	case distance <= atSpot:
		return true, nil
	case f.endsTried == 1:
		return false, nil
	case distance <= nearSpot:
		f.say("Nav2 brings the robot no nearer than %.2f m to the spot.", distance)
		return true, nil
	}
	return false, fmt.Errorf("Nav2 has ended its goal %.1f m from the spot", distance)
}

// moveGoal sends a new goal if the present one is near, or no longer free.
func (f *follower) moveGoal(ctx context.Context, now pose, view *outlook) error {
	if f.hasGoal {
		f.lastGoal = f.clock
	}
	n := f.chooseGoal(view)
	next := view.centre(view.way[n])
	yaw := view.headingAt(n)
	isFinal := view.toEnd && n == len(view.way)-1
	if isFinal {
		next = f.route.end()
		if f.route.heading != nil {
			yaw = *f.route.heading
		}
	}
	if !f.isDue(view, view.way[n], isFinal) {
		return nil
	}
	f.goal = next
	f.sentFrom = now.pos
	f.hasGoal = true
	f.isFinal = isFinal
	f.end = nil
	if isFinal && !f.asked.isOwn {
		f.end = &next
	}
	return f.nav.Send(ctx, stamped(f.senses.frame(), next, yaw))
}

// chooseGoal returns a position in the way.
func (f *follower) chooseGoal(view *outlook) int {
	rules := []goalRule{onKnownGround}
	if view.remaining > f.nearUntil {
		rules = []goalRule{inSight, onKnownGround}
	}
	if f.clock-f.lastGoal >= growthTime {
		rules = append(rules, inGrid)
	}
	n := 0
	for _, rule := range rules {
		n = view.goal(rule)
		if view.metres[view.way[n]] >= minGoalMetres {
			break
		}
	}
	return n
}

// isDue reports whether a cell should replace the present goal.
func (f *follower) isDue(view *outlook, next cell, isFinal bool) bool {
	if isFinal {
		// The end moves when the frame is corrected.
		return !f.hasGoal || !f.isFinal || geom.PlanarDistance(f.goal, f.route.end()) > minShift/2
	}
	if view.metres[next] < minGoalMetres {
		return false
	}
	tolerance := view.side
	if f.isFinal {
		tolerance = markReach
	}
	present, reachable := view.nearest(f.goal, tolerance, maxLead+maxDetour)
	if !f.hasGoal || !reachable {
		return true
	}
	left := view.metres[present]
	advance := view.metres[next] - left
	if view.blocked && advance < -minAdvance {
		return true // the robot is to wait short of its goal
	}
	return left < renewWithin && advance >= min(minAdvance, left/2)
}
