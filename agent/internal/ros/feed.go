// Package ros connects an agent to a ROS 2 robot through rosbridge.
//
// A [Feed] follows the robot's occupancy grid and its pose, and publishes the
// agent's graph as markers for RViz. Each of the three has a connection of its
// own, so that a large grid delays no pose, and each dials again when it fails.
package ros

import (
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
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	redialInterval = 500 * time.Millisecond
	// reminderInterval is how often the log repeats that there is no connection.
	reminderInterval = 5 * time.Minute
	// lastingConnection is the age from which the loss of a connection is logged at once.
	lastingConnection = time.Minute
	// settleTime is the wait after the first grid, since Cartographer sends a new subscriber old ones first.
	settleTime = time.Second
	// poseInterval is the least time between poses, in the robot's seconds. Learning has no use for more.
	poseInterval = 0.1
)

// Feed connects one robot to an agent. Set its fields, then Run it.
type Feed struct {
	Robot        rosbridge.Robot
	MaxGridBytes int
	Log          *slog.Logger

	// Grid may take long. Of the grids that come meanwhile, only the newest is kept.
	Grid      func(context.Context, *grid.Grid)
	Pose      func(graphstore.Pose)
	Malformed func(error)
	// Snapshot returns the graph to show as markers. If it is nil, there are none.
	Snapshot func() *graphstore.Snapshot
	// Zones, unless it is nil, returns the zones to show with the graph.
	Zones func() []mqtt.Zone

	gridFrame atomic.Pointer[string] // of the last grid
}

// Run follows the robot until ctx ends.
func (f *Feed) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { redial(ctx, f.Log, f.followMap) })

	// The connections fail together, so only the first reports it.
	quiet := slog.New(slog.DiscardHandler)
	running.Go(func() { redial(ctx, quiet, f.followPose) })
	if f.Snapshot != nil {
		running.Go(func() { redial(ctx, quiet, f.showGraph) })
	}
}

// redial calls connect again whenever it returns, until ctx ends.
func redial(ctx context.Context, log *slog.Logger, connect func(context.Context) error) {
	var warned time.Time
	for {
		started := time.Now()
		err := connect(ctx)
		isNews := time.Since(warned) > reminderInterval || time.Since(started) > lastingConnection
		if isNews && ctx.Err() == nil {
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

func (f *Feed) mapFrame() string {
	if f.Robot.MapFrame != "" {
		return f.Robot.MapFrame
	}
	if frame := f.gridFrame.Load(); frame != nil && *frame != "" {
		return *frame
	}
	return "map"
}

func (f *Feed) problem(err error) {
	if errors.Is(err, rosbridge.ErrMalformed) {
		f.Malformed(err)
		return
	}
	f.Log.Warn(err.Error())
}

func (f *Feed) followMap(ctx context.Context) error {
	newest := make(chan *grid.Grid, 1)
	var applying sync.WaitGroup
	defer applying.Wait()
	defer close(newest)
	applying.Go(func() { f.applyGrids(ctx, newest) })

	replace := func(g *grid.Grid, frame string) {
		f.gridFrame.Store(&frame)
		select {
		case <-newest:
		default:
		}
		newest <- g
	}
	return f.Robot.WatchMap(ctx, f.MaxGridBytes, replace, f.problem)
}

// applyGrids passes grids on until the channel is closed.
func (f *Feed) applyGrids(ctx context.Context, grids <-chan *grid.Grid) {
	first, open := <-grids
	if !open {
		return
	}
	f.Log.Info("following the robot's map",
		"ros", f.Robot.URL, "frame", f.mapFrame(), "width", first.Width, "height", first.Height)
	time.Sleep(settleTime)
	select {
	case later, open := <-grids:
		if open {
			first = later
		}
	default:
	}
	f.Grid(ctx, first)
	for g := range grids {
		f.Grid(ctx, g)
	}
}

func (f *Feed) followPose(ctx context.Context) error {
	const jitter = 0.95 // lets through a pose that is a little early
	last := math.Inf(-1)
	thin := func(pose graphstore.Pose) {
		// A grid has no height, though a robot that is localised in 3D does.
		pose.Pos.Z = 0
		if pose.Time == 0 { // it was never stamped
			pose.Time = float64(time.Now().UnixMilli()) / 1000
		}
		if math.Abs(pose.Time-last) >= jitter*poseInterval {
			last = pose.Time
			f.Pose(pose)
		}
	}
	return f.Robot.WatchPose(ctx, f.mapFrame, thin, f.problem)
}
