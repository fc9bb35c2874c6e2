package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

const (
	costmapTopic = "global_costmap/costmap"
	maxGridBytes = 4 * grid.MaxCells
	pollInterval = 10 * time.Millisecond
)

// senses hold the latest that the robot has reported. They are safe for concurrent use.
type senses struct {
	robot   rosbridge.Robot
	pose    atomic.Pointer[pose]
	own     atomic.Pointer[framedGrid] // the robot's map
	costmap atomic.Pointer[framedGrid]
	problem atomic.Pointer[error] // the last with the pose
}

// pose is where the robot was at one time.
type pose struct {
	pos r3.Vec
	// clock counts the robot's seconds, which in a simulator need not be real ones. It never runs backward.
	clock    float64
	stamp    float64
	received time.Time
}

type framedGrid struct {
	*grid.Grid
	frame string
}

// watch follows the robot until ctx ends, and calls lost if a connection does.
func (s *senses) watch(ctx context.Context, lost func(error)) {
	ignore := func(error) {}
	note := func(err error) { s.problem.Store(&err) }
	useMap := func(g *grid.Grid, frame string) { s.own.Store(&framedGrid{g, frame}) }
	useCostmap := func(g *grid.Grid, frame string) { s.costmap.Store(&framedGrid{g, frame}) }
	nav2 := s.robot
	nav2.MapTopic = costmapTopic

	var watchers sync.WaitGroup
	watchers.Go(func() { lost(s.robot.WatchMap(ctx, maxGridBytes, useMap, ignore)) })
	watchers.Go(func() { lost(nav2.WatchMap(ctx, maxGridBytes, useCostmap, ignore)) })
	watchers.Go(func() { lost(s.robot.WatchPose(ctx, s.frame, s.usePose, note)) })
	watchers.Wait()
}

func (s *senses) usePose(p graphstore.Pose) {
	next := pose{pos: p.Pos, stamp: p.Time, received: time.Now()}
	if last := s.pose.Load(); last != nil {
		elapsed := next.stamp - last.stamp
		if elapsed <= 0 || elapsed > rosbridge.MaxPoseAge.Seconds() { // it has no stamp, or its clock has jumped
			elapsed = next.received.Sub(last.received).Seconds()
		}
		next.clock = last.clock + elapsed
	}
	s.pose.Store(&next)
}

// frame returns the name of the robot's map frame.
func (s *senses) frame() string {
	var ofGrid string
	if own := s.own.Load(); own != nil {
		ofGrid = own.frame
	}
	return cmp.Or(s.robot.MapFrame, ofGrid, "map")
}

// ownMap returns the robot's map, or nil.
func (s *senses) ownMap() *grid.Grid {
	if own := s.own.Load(); own != nil {
		return own.Grid
	}
	return nil
}

// obstacles returns the costmap or, failing that, the map.
func (s *senses) obstacles() obstacles {
	if costmap := s.costmap.Load(); costmap != nil && costmap.frame == s.frame() {
		return obstacles{grid: costmap.Grid, isCostmap: true}
	}
	return obstacles{grid: s.ownMap()}
}

// firstPose waits for the robot to say where it is.
func (s *senses) firstPose(ctx context.Context, patience time.Duration) error {
	if await(ctx, patience, func() bool { return s.pose.Load() != nil }) {
		return nil
	}
	return s.explain(ctx, errors.New("the robot's pose has not come on tf"))
}

// nextPose waits for a pose from a time on the robot's clock on.
func (s *senses) nextPose(ctx context.Context, due float64) (pose, error) {
	for ctx.Err() == nil {
		p := s.pose.Load()
		if p.clock >= due {
			return *p, nil
		}
		if age := time.Since(p.received); age > rosbridge.MaxPoseAge {
			return pose{}, s.explain(ctx, fmt.Errorf("the robot's last pose on tf is %.0f s old", age.Seconds()))
		}
		time.Sleep(pollInterval)
	}
	return pose{}, context.Cause(ctx)
}

// explain adds what is known of the cause to an error about the pose.
func (s *senses) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if problem := s.problem.Load(); problem != nil {
		return fmt.Errorf("%w: %w", err, *problem)
	}
	return err
}

// await reports whether something holds within a time.
func await(ctx context.Context, patience time.Duration, holds func() bool) bool {
	deadline := time.Now().Add(patience)
	for !holds() {
		if ctx.Err() != nil || time.Now().After(deadline) {
			return false
		}
		time.Sleep(pollInterval)
	}
	return true
}
