// Package ros follows a ROS 2 robot's map and pose through rosbridge, and shows its graph there.
package ros

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

const (
	redialInterval = 500 * time.Millisecond
	// settleTime lets the old grids pass that Cartographer sends a new subscriber.
	settleTime = time.Second
	// poseInterval, in the robot's seconds, is as often as learning can use.
	poseInterval = 0.1
)

// Feed connects one robot to an agent. Set its fields, then Run it.
type Feed struct {
	Robot        rosbridge.Robot
	MaxGridBytes int
	Log          *slog.Logger

	Grid      func(context.Context, *grid.Grid) // may take long; grids that come meanwhile replace each other
	Pose      func(graphstore.Pose)
	Malformed func(error)
	Snapshot  func() *graphstore.Snapshot // for markers; nil means none

	frame atomic.Pointer[string] // of the last grid
}

func (f *Feed) mapFrame() string {
	return cmp.Or(f.Robot.MapFrame, *cmp.Or(f.frame.Load(), new(string)), "map")
}

// Run dials for ever, until ctx ends.
func (f *Feed) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { f.redial(ctx, f.Log, f.followMap) })
	quiet := slog.New(slog.DiscardHandler) // one connection speaks for all
	running.Go(func() { f.redial(ctx, quiet, f.followPose) })
	if f.Snapshot != nil {
		running.Go(func() { f.redial(ctx, quiet, f.showGraph) })
	}
}

func (f *Feed) redial(ctx context.Context, log *slog.Logger, session func(context.Context) error) {
	const reminder = 5 * time.Minute
	for warned := (time.Time{}); ; {
		started := time.Now()
		if err := session(ctx); ctx.Err() == nil && (time.Since(warned) > reminder || time.Since(started) > time.Minute) {
			log.Warn("no connection to ROS; dialling on. Is rosbridge_server running?", "error", err)
			warned = time.Now()
		}
		select {
		case <-time.After(redialInterval):
		case <-ctx.Done():
			return
		}
	}
}

func (f *Feed) problem(err error) {
	if errors.Is(err, rosbridge.ErrMalformed) {
		f.Malformed(err)
	} else {
		f.Log.Warn(err.Error())
	}
}

func (f *Feed) followMap(ctx context.Context) error {
	newest := make(chan *grid.Grid, 1)
	var building sync.WaitGroup
	defer building.Wait()
	defer close(newest)
	building.Go(func() {
		first := true
		for g := range newest {
			if first {
				f.Log.Info("following the robot's map", "ros", f.Robot.URL, "frame", f.mapFrame(), "width", g.Width, "height", g.Height)
				time.Sleep(settleTime)
				select {
				case later := <-newest:
					g = cmp.Or(later, g)
				default:
				}
			}
			first = false
			f.Grid(ctx, g)
		}
	})
	return f.Robot.WatchMap(ctx, f.MaxGridBytes, func(g *grid.Grid, frame string) {
		f.frame.Store(&frame)
		select {
		case <-newest:
		default:
		}
		newest <- g
	}, f.problem)
}

func (f *Feed) followPose(ctx context.Context) error {
	last := math.Inf(-1)
	return f.Robot.WatchPose(ctx, f.mapFrame, func(pose graphstore.Pose) {
		if pose.Time == 0 { // it was never stamped
			pose.Time = float64(time.Now().UnixMilli()) / 1000
		}
		if math.Abs(pose.Time-last) >= 0.95*poseInterval {
			last = pose.Time
			f.Pose(pose)
		}
	}, f.problem)
}
