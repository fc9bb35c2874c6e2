package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/ros"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

// ROSLink is the part of a Config that says how to reach a ROS 2 robot.
type ROSLink struct {
	ROS          string `toml:"ros" name:"ros" env:"CAIRN_ROS" placeholder:"ws://HOST:PORT" help:"The robot's rosbridge, as in ws://127.0.0.1:9090."`
	ROSNamespace string `toml:"ros_namespace" name:"ros-namespace" env:"CAIRN_ROS_NAMESPACE" placeholder:"NAME" help:"The namespace of its topics."`
	ROSMapTopic  string `toml:"ros_map_topic" name:"ros-map-topic" env:"CAIRN_ROS_MAP_TOPIC" placeholder:"TOPIC" help:"Its occupancy grid (default: map)."`
	ROSTFTopic   string `toml:"ros_tf_topic" name:"ros-tf-topic" env:"CAIRN_ROS_TF_TOPIC" placeholder:"TOPIC" help:"Its transforms, and with _static added the fixed ones (default: tf)."`
	ROSMapFrame  string `toml:"ros_map_frame" name:"ros-map-frame" env:"CAIRN_ROS_MAP_FRAME" placeholder:"FRAME" help:"The frame of its map (default: the grid's)."`
	ROSBaseFrame string `toml:"ros_base_frame" name:"ros-base-frame" env:"CAIRN_ROS_BASE_FRAME" placeholder:"FRAME" help:"Its own frame (default: base_footprint or base_link)."`
}

func (c Config) validateROS() error {
	switch {
	case c.ROS == "":
		return nil
	case c.Hydra != "":
		return fault("ros", errors.New("a map has one mapper; set ros or hydra"))
	}
	return fault("ros", rosbridge.CheckURL(c.ROS))
}

func (a *Agent) followROS(ctx context.Context) {
	// One grid may be in the builder, a second waiting and a third arriving, and the builder needs as much again.
	const gridsPerBudget = 6
	c := a.config
	feed := ros.Feed{
		Robot:        rosbridge.Link(c.ROSLink).Robot(),
		MaxGridBytes: int(min(a.plan.Budget/gridsPerBudget, 4*grid.MaxCells)),
		Log:          a.log,
		Pose:         a.Pose,
		Grid: func(ctx context.Context, g *grid.Grid) {
			a.writer.feedBytes.Store(2 * int64(len(g.Cells))) // for the two grids that may follow
			_ = a.UpdateGrid(ctx, g)                          // the writer reports a refusal
		},
		Malformed: func(err error) { a.report.fail(a.log, rosRefused, "skipped a message from ROS", err) },
	}
	if !c.NoMarkers {
		feed.Snapshot = a.nearby()
		feed.Zones = a.Zones
	}
	feed.Run(ctx)
}

// checkPoseAge returns an error if a ROS robot's poses have stopped. Other
// robots need send a pose only when they have moved.
func (a *shared) checkPoseAge() error {
	posedAt := a.posedAt.Load()
	if a.config.ROS == "" || posedAt == nil {
		return nil
	}
	if age := time.Since(*posedAt); age > rosbridge.MaxPoseAge {
		return fmt.Errorf("the robot's last pose is %.0f s old, over the limit of %.0f s",
			age.Seconds(), rosbridge.MaxPoseAge.Seconds())
	}
	return nil
}

// nearby returns a function that gives a part of the map with at least the robot's surroundings.
func (a *Agent) nearby() func() *graphstore.Snapshot {
	const metres = 20
	s := new(graphstore.Snapshot)
	return func() *graphstore.Snapshot {
		if m := a.current.Load(); m.Revision() != s.Revision() {
			centre := cmp.Or(a.here.Load(), new(r3.Vec))
			around, _ := m.Around(*centre, metres) // a cell that cannot be read is reported by the next query
			s = cmp.Or(around, s)
		}
		return s
	}
}
