package main

import (
	"path/filepath"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
)

type renderCommand struct {
	mapFlags `embed:""`
	Output   string `short:"o" default:"map.svg" help:"The picture; - is standard output."`
	Costs    bool   `help:"Colour by learned cost, not by room."`
	Pruned   bool   `help:"Hatch the areas that were pruned."`
	NoGraph  bool   `help:"Leave out places and edges, for a small file."`
	Title    string `placeholder:"TEXT" help:"The heading (default: the map's name)."`
}

func (c *renderCommand) Run() error {
	output := outputFlags{Output: c.Output}
	if err := output.choose(export.SVG); err != nil || !output.format.IsPicture() {
		return usagef("%s does not end in .svg or .png; for other formats see cairn convert", c.Output)
	}
	file, zones, err := c.loadWithZones()
	if err != nil {
		return err
	}
	if c.Title == "" {
		c.Title = filepath.Base(c.Map)
	}
	return output.write(export.Content{
		Map: file.Map, Grid: file.Grid, Zones: zones,
		Title: c.Title, Costs: c.Costs, Pruned: c.Pruned, NoGraph: c.NoGraph,
	})
}
