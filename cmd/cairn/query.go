package main

import (
	"context"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/internal/export"
)

type queryCommand struct {
	Robot       string `required:"" placeholder:"ID|all" help:"The robot to ask. With all, the route may cross several robots' maps."`
	queryFlags  `embed:""`
	clientFlags `embed:""`
}

func (c *queryCommand) Run(ctx context.Context, line *kong.Context) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	client, err := c.dial(ctx, line)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	answer, err := client.Ask(ctx, c.Robot, query)
	if answer.Reply == nil {
		return err
	}
	return c.show(export.Content{Reply: answer.Reply}, len(answer.Payload))
}
