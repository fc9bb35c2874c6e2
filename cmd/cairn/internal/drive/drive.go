// Package drive hands a route to Nav2, piece by piece as the robot's own map grows.
package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

// Options say which robot to drive, and how to learn the way.
type Options struct {
	Robot  rosbridge.Robot
	Action string
	// Ask returns the waypoints from a position to the goal.
	Ask     func(ctx context.Context, from r3.Vec) ([]r3.Vec, error)
	Retries int
	DryRun  bool
	Wait    time.Duration // for the first pose, and for the map to grow
	Out     io.Writer
}

// driver is one trip.
type driver struct {
	Options
	nav     *nav2
	here    atomic.Pointer[r3.Vec]
	own     atomic.Pointer[ownMap]
	problem atomic.Pointer[error]
}

type ownMap struct {
	*grid.Grid
	frame string
}

func (d *driver) frame() string {
	return cmp.Or(d.Robot.MapFrame, cmp.Or(d.own.Load(), &ownMap{}).frame, "map")
}

func (d *driver) say(format string, args ...any) { fmt.Fprintf(d.Out, format+"\n", args...) }

// Run returns nil once the robot has arrived. When ctx ends, it cancels its goal.
func Run(ctx context.Context, o Options) (err error) {
	const maxGridBytes = 4 * grid.MaxCells
	d := &driver{Options: o}
	ctx, fail := context.WithCancelCause(ctx)
	var watchers sync.WaitGroup
	defer watchers.Wait()
	defer fail(nil)
	d.nav, err = dialNav2(ctx, o.Robot, o.Action)
	if err != nil {
		return err
	}
	defer d.nav.close()
	note := func(err error) { d.problem.Store(&err) }
	lost := func(err error) { fail(fmt.Errorf("lost the connection to rosbridge: %w", err)) }
	useMap := func(g *grid.Grid, frame string) { d.own.Store(&ownMap{g, frame}) }
	usePose := func(p graphstore.Pose) { d.here.Store(&p.Pos) }
	watchers.Go(func() { lost(o.Robot.WatchMap(ctx, maxGridBytes, useMap, func(error) {})) })
	watchers.Go(func() { lost(o.Robot.WatchPose(ctx, d.frame, usePose, note)) })
	if !d.await(ctx, func() bool { return d.here.Load() != nil }) {
		if problem := d.problem.Load(); problem != nil {
			return causeOr(ctx, *problem)
		}
		return causeOr(ctx, errors.New("the robot's pose has not come on tf"))
	}
	if !o.DryRun && !d.await(ctx, func() bool { return d.own.Load() != nil }) && ctx.Err() == nil {
		d.say("The robot publishes no map, so Nav2 gets the whole route at once.")
	}
	return d.trip(ctx)
}

// causeOr returns why ctx has ended, or err if it has not.
func causeOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// await reports whether something holds within Wait.
func (d *driver) await(ctx context.Context, holds func() bool) bool {
	deadline := time.Now().Add(d.Wait)
	for !holds() {
		if ctx.Err() != nil || time.Now().After(deadline) {
			return false
		}
		time.Sleep(20 * time.Millisecond)
	}
	return true
}

func (d *driver) trip(ctx context.Context) error {
	for retries := d.Retries; ; retries-- {
		from := *d.here.Load()
		route, err := d.Ask(ctx, from)
		if err != nil {
			return causeOr(ctx, err)
		}
		d.say("From %.1f,%.1f the way is %.1f m, by %d waypoints.", from.X, from.Y, length(from, route), len(route))
		path := facing(d.frame(), from, append([]r3.Vec{from}, route...))
		if err := d.nav.show(ctx, d.frame(), path); err != nil {
			return err
		}
		if d.DryRun {
			d.say("It is published on %s. Nothing was driven.", d.nav.routeTopic)
			time.Sleep(time.Second) // for subscribers to find the new topic
			return nil
		}
		err = d.follow(ctx, route)
		switch {
		case err == nil:
			d.say("Arrived.")
			return nil
		case !errors.Is(err, errPieceFailed) || retries <= 0:
			return err
		default:
			d.say("%v; asking again.", err)
		}
	}
}

var errPieceFailed = errors.New("a piece of the route failed")

func (d *driver) follow(ctx context.Context, route []r3.Vec) error {
	for len(route) > 0 {
		var piece, rest []r3.Vec
		if !d.await(ctx, func() bool {
			piece, rest = nextPiece(cmp.Or(d.own.Load(), &ownMap{}).Grid, *d.here.Load(), route)
			return piece != nil
		}) {
			return causeOr(ctx, fmt.Errorf("%w: the robot's own map does not grow toward %.1f,%.1f",
				errPieceFailed, route[0].X, route[0].Y))
		}
		end := piece[len(piece)-1]
		beyond := length(end, rest)
		d.say("Driving to %.1f,%.1f; %.1f m to go.", end.X, end.Y, length(*d.here.Load(), piece)+beyond)
		said := time.Now()
		poses := facing(d.frame(), *d.here.Load(), append(piece, rest[:min(1, len(rest))]...))
		err := d.nav.navigate(ctx, d.frame(), poses[:len(piece)], func(metres float64) {
			if time.Since(said) >= 2*time.Second {
				said = time.Now()
				d.say("  %.1f m to go", metres+beyond)
			}
		})
		if err != nil {
			return err
		}
		route = rest
	}
	return nil
}
