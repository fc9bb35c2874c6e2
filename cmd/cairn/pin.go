package main

import (
	"context"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

type pinCommand struct {
	Nodes       []string `arg:"" help:"Nodes, as in p12."`
	Robot       string   `required:"" placeholder:"ID" help:"The robot that has them."`
	Remove      bool     `help:"Unpin them."`
	clientFlags `embed:""`
}

func (c *pinCommand) Run(ctx context.Context, line *kong.Context) error {
	var ids []graphstore.ID
	for _, text := range c.Nodes {
		id, err := graphstore.ParseID(text)
		if err != nil {
			return usageError{err}
		}
		ids = append(ids, id)
	}
	pin := mqtt.Pin{Pin: ids}
	if c.Remove {
		pin = mqtt.Pin{Unpin: ids}
	}
	return c.request(ctx, line, func(ctx context.Context, client *mqtt.Client) error {
		_, err := client.Pin(ctx, c.Robot, pin)
		return err
	})
}
