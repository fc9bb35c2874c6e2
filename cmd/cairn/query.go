package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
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
	query.Radius, query.PlaceLayer = float64(c.Radius), c.PlaceLayer
	switch err = cmp.Or(err, c.spare(c.Map)); {
	case err != nil:
		return err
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
	if c.Robot == mqtt.All {
		return c.askTeam(ctx, client, query)
	}
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	got, err := client.Ask(ctx, c.Robot, query)
	if got.Reply == nil {
		return err
	}
	return c.show(export.Content{Reply: got.Reply}, fmt.Sprintf("%d bytes", len(got.Payload)))
}

func (c *queryCommand) askTeam(ctx context.Context, client *mqtt.Client, query mqtt.Query) (err error) {
	options := agent.TeamOptions{Tolerance: c.JoinTolerance, Timeout: c.Timeout}
	if c.Map != "" {
		if options.Own, _, err = (mapFlags{Map: c.Map}).answerer(c.config.Compression, false); err != nil {
			return err
		}
	}
	result, err := agent.AskTeam(ctx, client, query, options)
	for _, robot := range slices.Sorted(maps.Keys(result.Silent)) {
		warnf("no answer from %s: %s", robot, export.Printable(result.Silent[robot].Error()))
	}
	if err != nil {
		return err
	}
	total := 0
	for _, bytes := range result.Received {
		total += bytes
	}
	return c.show(export.Content{Reply: result.Reply}, fmt.Sprintf("%d bytes from %d robots", total, len(result.Received)))
}
