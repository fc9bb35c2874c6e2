package main

import (
	"cmp"
	"context"
	"math"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

type nameCommand struct {
	Name        string   `arg:"" help:"The name, as in kitchen."`
	Robot       string   `required:"" placeholder:"ID" help:"The robot that is to know it."`
	At          string   `required:"" xor:"what" placeholder:"X,Y" help:"The position that it names."`
	Remove      bool     `required:"" xor:"what" help:"Forget the name."`
	Room        bool     `help:"Name the room around that position."`
	Heading     *float64 `placeholder:"DEGREES" help:"The way to face at the spot, anticlockwise from the x axis."`
	clientFlags `embed:""`
}

func (c *nameCommand) Run(ctx context.Context, line *kong.Context) error {
	if err := c.checkHeading(); err != nil {
		return err
	}
	label := graphstore.SpotLabel
	if c.Room {
		label = graphstore.RoomLabel
	}
	marker, err := terminal.Marker(c.Name, label, cmp.Or(c.At, "0,0"))
	if err != nil {
		return usageError{err}
	}
	if c.Remove {
		return c.update(ctx, line, c.Robot, &mqtt.Update{RemoveNodes: []graphstore.ID{marker.ID}})
	}
	u := mqtt.UpdateOf(graphstore.Update{Nodes: []graphstore.Node{marker}})
	u.Nodes[0].Heading = c.Heading
	return c.update(ctx, line, c.Robot, u)
}

func (c *nameCommand) checkHeading() error {
	switch {
	case c.Heading == nil:
		return nil
	case c.Room || c.Remove:
		return usagef("--heading is for a spot, and does not go with --room or --remove")
	case math.IsNaN(*c.Heading) || math.Abs(*c.Heading) > 360:
		return usagef("--heading is in degrees, from -360 to 360")
	}
	return nil
}
