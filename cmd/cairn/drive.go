package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/drive"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/mqtt"
)

type driveCommand struct {
	Robot   string `required:"" placeholder:"ID|all" help:"The robot to ask the way. With all, the route may cross several robots' maps."`
	To      string `required:"" placeholder:"T" help:"The goal: a name, a node or a position x,y."`
	Bytes   *int   `placeholder:"N" help:"The most bytes in a reply."`
	Radius  metres `placeholder:"METRES" help:"This robot's radius: the route passes only where it fits."`
	Frame   string `placeholder:"NAME" help:"What the team calls the frame of this robot's map (default: the frame of the map asked)."`
	Retries int    `default:"3" help:"How often to ask again when the way is blocked or Nav2 fails."`
	NoCheck bool   `help:"Do not check the robot's own map against the teammate's."`
	DryRun  bool   `help:"Only publish the route, on cairn/route."`

	avoidFlag     `embed:""`
	agent.ROSLink `embed:"" group:"ROS 2"`
	Action        string `placeholder:"NAME" group:"ROS 2" help:"A NavigateThroughPoses action to use in place of navigate_to_pose."`
	clientFlags   `embed:""`
}

func (c *driveCommand) Run(ctx context.Context, line *kong.Context) error {
	goal, err := mqtt.ParseTerminal(c.To)
	if err != nil {
		return usagef("--to: %w", err)
	}
	bytes, err := budget("--bytes", c.Bytes)
	if err != nil {
		return err
	}
	fromConfig := func(config agent.Config) {
		c.ROSLink = config.ROSLink
		c.Radius = metres(config.Radius)
	}
	if err := c.underlay(line, fromConfig); err != nil {
		return err
	}
	if err := rosbridge.CheckURL(c.ROS); err != nil {
		return usagef("--ros: %w", err)
	}
	query := mqtt.Query{
		Sources:  []mqtt.Terminal{{}}, // the robot's pose will take its place
		Targets:  []mqtt.Terminal{goal},
		MaxBytes: bytes,
		Radius:   float64(c.Radius),
		Frame:    c.Frame,
		Avoid:    c.discs(),
	}
	if err := query.Validate(); err != nil {
		return usageError{err}
	}
	client, err := c.dial(ctx, line)
	if err != nil {
		return err
	}
	defer client.Close()

	ctx, stop := surviveHangUp(ctx)
	defer stop()
	return drive.Run(ctx, drive.Options{
		Robot:    rosbridge.Link(c.ROSLink).Robot(),
		Action:   c.Action,
		Client:   client,
		Teammate: c.Robot,
		Query:    query,
		NoCheck:  c.NoCheck,
		Retries:  c.Retries,
		DryRun:   c.DryRun,
		Wait:     c.Timeout,
		Out:      os.Stdout,
	})
}

// surviveHangUp returns a context that ends when the terminal is lost, so that the robot can still be stopped.
func surviveHangUp(ctx context.Context) (context.Context, context.CancelFunc) {
	signal.Ignore(syscall.SIGPIPE)
	if signal.Ignored(syscall.SIGHUP) { // as under nohup
		return context.WithCancel(ctx)
	}
	return signal.NotifyContext(ctx, syscall.SIGHUP)
}
