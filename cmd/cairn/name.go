package main

import (
	"cmp"
	"context"
	"crypto/rand"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

type nameCommand struct {
	Name        string `arg:"" help:"The name, as in kitchen."`
	Robot       string `required:"" placeholder:"ID" help:"The robot that is to know it."`
	At          string `required:"" xor:"what" placeholder:"X,Y" help:"The position that it names."`
	Remove      bool   `required:"" xor:"what" help:"Forget the name."`
	Room        bool   `help:"Name the room around that position."`
	clientFlags `embed:""`
}

func (c *nameCommand) Run(ctx context.Context, line *kong.Context) error {
	label := graphstore.SpotLabel
	if c.Room {
		label = graphstore.RoomLabel
	}
	marker, err := terminal.Marker(c.Name, label, cmp.Or(c.At, "0,0"))
	if err != nil {
		return usageError{err}
	}
	u := mqtt.UpdateOf(graphstore.Update{Nodes: []graphstore.Node{marker}})
	if c.Remove {
		u = &mqtt.Update{RemoveNodes: []graphstore.ID{marker.ID}}
	}
	u.Boot = "name-" + rand.Text()[:8]
	u.Seq = 1
	return c.request(ctx, line, func(ctx context.Context, client *mqtt.Client) error {
		_, err := client.SendUpdate(ctx, c.Robot, u)
		return err
	})
}
