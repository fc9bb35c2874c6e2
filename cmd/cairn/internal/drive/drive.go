package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/drive/nav2"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Options say which robot to drive, and how to learn the way.
type Options struct {
	Robot  rosbridge.Robot
	Action string // empty means Nav2's NavigateToPose

	Client   *mqtt.Client
	Teammate string // the robot to ask, or mqtt.All
	// Query has the goal as its one target; its source is ignored. Its positions are in the team's frame.
	Query mqtt.Query

	NoCheck bool          // trust that the robot's frame is the team's
	Retries int           // how often to ask again after a setback
	DryRun  bool          // only publish the route
	Wait    time.Duration // for a reply, the first pose and the first map
	Out     io.Writer
}

// trip is one call of Run.
type trip struct {
	Options
	senses *senses
	nav    *nav2.Client
	frames *frameCheck
	shown  *rosbridge.Conn // on which the route is published

	blockages []blockage
	visited   []r3.Vec // from where the robot has looked around
	end       *r3.Vec  // the spot, while it is Nav2's goal
}

func (t *trip) say(format string, args ...any) { fmt.Fprintf(t.Out, format+"\n", args...) }

func (t *trip) radius() float64 { return cmp.Or(t.Query.Radius, grid.DefaultRadius) }

// Run returns nil once the robot has arrived. However it ends, it first cancels its goal.
func Run(ctx context.Context, o Options) error {
	t := &trip{Options: o, senses: &senses{robot: o.Robot}}
	t.frames = &frameCheck{senses: t.senses, say: t.say, frameGiven: o.Query.Frame != ""}
	var err error
	t.nav, err = nav2.Dial(ctx, o.Robot, cmp.Or(o.Action, nav2.ToPose))
	if err != nil {
		return err
	}
	defer t.nav.Close()
	t.shown, err = rosbridge.Dial(ctx, o.Robot.URL)
	if err != nil {
		return err
	}
	defer t.shown.Close()
	if err := t.shown.Send(ctx, rosbridge.Advertise(o.Robot.Name(routeTopic), "nav_msgs/msg/Path")); err != nil {
		return err
	}

	ctx, fail := context.WithCancelCause(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer fail(nil)
	lost := func(err error) { fail(fmt.Errorf("lost the connection to rosbridge: %w", err)) }
	watching.Go(func() { t.senses.watch(ctx, lost) })
	watching.Go(func() { lost(t.shown.Drain(ctx)) })

	if err := t.start(ctx); err != nil {
		return t.finish(ctx, err)
	}
	if o.DryRun {
		return t.dryRun(ctx)
	}
	return t.finish(ctx, t.travel(ctx))
}

// start waits for the robot's pose and map, and checks that map against the team's.
func (t *trip) start(ctx context.Context) error {
	if err := t.senses.firstPose(ctx, t.Wait); err != nil {
		return err
	}
	if t.DryRun && t.NoCheck {
		return nil
	}
	hasMap := await(ctx, t.Wait, func() bool { return t.senses.ownMap() != nil })
	if t.NoCheck || ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if !hasMap {
		t.say("The robot publishes no map, so its frame cannot be checked.")
		return nil
	}
	maps, frame, err := t.askForMaps(ctx)
	if err != nil {
		return err
	}
	return t.frames.start(ctx, maps, frame)
}

func (t *trip) dryRun(ctx context.Context) error {
	if t.frames.isLost() {
		return t.frames.refusal()
	}
	if _, err := t.plan(ctx); err != nil {
		return err
	}
	t.say("It is published on %s. Nothing was driven.", t.Robot.Name(routeTopic))
	time.Sleep(time.Second) // for subscribers to find the new topic
	return nil
}

// travel follows one route after another, until the robot arrives or the retries are spent.
func (t *trip) travel(ctx context.Context) error {
	retries := t.Retries
	pause := time.Second // after an abort
	for {
		err := t.attempt(ctx)
		blocked, isBlocked := errors.AsType[*blockedError](err)
		switch {
		case errors.Is(err, errFrameChanged):
			t.end = nil
			t.blockages = nil // they were met on a route that led somewhere else
			continue
		case !isBlocked && !errors.Is(err, nav2.ErrAborted), retries <= 0, ctx.Err() != nil:
			return err
		}
		retries--
		if _, err := t.nav.Stop(ctx); errors.Is(err, nav2.ErrNotStopped) {
			return err
		}
		t.say("%s; asking again.", sentence(err))
		if isBlocked {
			t.avoid(blocked)
			continue
		}
		if _, err := t.senses.nextPose(ctx, t.senses.pose.Load().clock+pause.Seconds()); err != nil {
			return err
		}
		pause *= 2
	}
}

func (t *trip) attempt(ctx context.Context) error {
	if t.frames.isLost() {
		return t.lookAround(ctx)
	}
	r, err := t.plan(ctx)
	if t.frames.isUnsure() && knowsNoWay(err) {
		t.say("The teammate knows no way from here, perhaps because the robot's frame is another.")
		outcome := t.lookAround(ctx)
		if errors.Is(outcome, errFrameUnknown) {
			return fmt.Errorf("%w; and the robot has seen too little to tell where it is on the teammate's map", err)
		}
		return outcome
	}
	if err != nil {
		return err
	}
	if err := t.follow(ctx, r); err != nil {
		return err
	}
	return t.frames.confirm(ctx)
}

// finish stops the robot, and says what has become of the trip.
func (t *trip) finish(ctx context.Context, why error) error {
	if why != nil && ctx.Err() != nil {
		why = context.Cause(ctx)
	}
	interrupted := errors.Is(why, context.Canceled)
	if interrupted {
		why = errors.New("interrupted")
	}
	state, err := t.nav.Stop(ctx)
	arrivedMeanwhile := interrupted && err == nil && t.isAtEnd(state)
	switch {
	case why == nil, arrivedMeanwhile:
		t.say("Arrived.")
		return nil
	case errors.Is(why, nav2.ErrNotStopped):
		return why
	case err != nil:
		return fmt.Errorf("%w, and %w", why, err)
	case state == nav2.Running:
		return fmt.Errorf("%w; the goal is cancelled", why)
	case state == nav2.Reached:
		return fmt.Errorf("%w; the robot has stopped at its last goal", why)
	}
	return why
}

// isAtEnd reports whether a robot whose last goal ended in a state is at the route's end.
func (t *trip) isAtEnd(state nav2.State) bool {
	if t.end == nil || state == nav2.Running {
		return false
	}
	distance := geom.PlanarDistance(t.senses.pose.Load().pos, *t.end)
	return distance <= atSpot || state == nav2.Reached && distance <= nearSpot
}

// sentence returns an error's text with a capital.
func sentence(err error) string {
	text := err.Error()
	return strings.ToUpper(text[:1]) + text[1:]
}
