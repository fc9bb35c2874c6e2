package main

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/ask"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/mqtt"
)

type queryCommand struct {
	Robot         string `required:"" placeholder:"ID|all" help:"The robot to ask. With all, the route may cross several robots' maps."`
	queryFlags    `embed:""`
	Radius        metres  `placeholder:"METRES" help:"The asker's radius, which routes must fit."`
	PlaceLayer    string  `placeholder:"LETTER" help:"Of several layers of places, route on the one whose ids have this letter."`
	Map           string  `group:"With --robot=all" placeholder:"MAP" help:"Plan through this map of your own too."`
	JoinTolerance float64 `group:"With --robot=all" placeholder:"METRES" help:"Free points of two maps this close have no wall between them (default: 0.25)."`
	clientFlags   `embed:""`
}

func (c *queryCommand) Run(ctx context.Context, line *kong.Context) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	query.Radius = float64(c.Radius)
	query.PlaceLayer = c.PlaceLayer
	if err := c.refuseToReplace(c.Map); err != nil {
		return err
	}
	switch {
	case c.Robot == mqtt.All && c.Exits > 0:
		return usagef("--exits is for one robot; --robot=all finds where the maps meet by itself")
	case c.Robot != mqtt.All && (c.Map != "" || c.JoinTolerance != 0):
		return usagef("--map and --join-tolerance go with --robot=all")
	}
	client, err := c.dial(ctx, line)
	if err != nil {
		return err
	}
	defer client.Close()
	options := agent.TeamOptions{Tolerance: c.JoinTolerance, Timeout: c.Timeout}
	if c.Map != "" {
		own := mapFlags{Map: c.Map}
		options.Own, _, err = own.answerer(c.config.Compression, false)
		if err != nil {
			return err
		}
	}
	answer, err := ask.Robot(ctx, client, c.Robot, query, options)
	for _, robot := range slices.Sorted(maps.Keys(answer.Silent)) {
		warnf("no answer from %s: %s", robot, export.Printable(answer.Silent[robot].Error()))
	}
	if answer.Reply == nil { // A refusal has a reply, which show prints and then returns as an error.
		return err
	}
	size := fmt.Sprintf("%d bytes", answer.Bytes())
	if c.Robot == mqtt.All {
		size += fmt.Sprintf(" from %d robots", len(answer.Received))
	}
	return c.show(export.Content{Reply: answer.Reply}, size)
}
