package main

import (
	"context"
	"errors"
	"os"

	"github.com/alecthomas/kong"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/ask"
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
	Retries int    `default:"3" help:"How often to ask again when a piece of the route fails."`
	DryRun  bool   `help:"Only publish the route, on cairn/route."`

	agent.ROSLink `embed:"" group:"ROS 2"`
	Action        string `default:"navigate_through_poses" group:"ROS 2" help:"Nav2's NavigateThroughPoses action."`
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
	client, err := c.dial(ctx, line)
	if err != nil {
		return err
	}
	defer client.Close()
	return drive.Run(ctx, drive.Options{
		Robot:  rosbridge.Link(c.ROSLink).Robot(),
		Action: c.Action, Retries: c.Retries, DryRun: c.DryRun, Wait: c.Timeout, Out: os.Stdout,
		Ask: func(ctx context.Context, from r3.Vec) ([]r3.Vec, error) {
			return c.ask(ctx, client, mqtt.Query{
				Sources: []mqtt.Terminal{{Pos: from}}, Targets: []mqtt.Terminal{goal},
				MaxBytes: bytes, Radius: float64(c.Radius), Frame: c.Frame,
			})
		},
	})
}

// ask returns the waypoints of a query's one route, which ends at the target itself if that is a position.
func (c *driveCommand) ask(ctx context.Context, client *mqtt.Client, q mqtt.Query) (route []r3.Vec, err error) {
	answer, err := ask.Robot(ctx, client, c.Robot, q, agent.TeamOptions{Timeout: c.Timeout})
	if err != nil {
		return nil, err
	}
	reply := answer.Reply
	nodes, _ := reply.Route(0, 0)
	for _, n := range nodes {
		route = append(route, reply.Nodes[n].Pos)
	}
	if route == nil {
		return nil, errors.New("the reply has no route")
	}
	if q.Targets[0].IsPosition() {
		route = append(route, q.Targets[0].Pos)
	}
	return route, nil
}
