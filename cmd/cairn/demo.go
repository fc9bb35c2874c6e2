package main

import (
	"context"
	"os"
	"path/filepath"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/demo"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

type demoCommand struct {
	Map       string `placeholder:"FILE" xor:"map" help:"Use this map and not a generated building."`
	Places    int    `placeholder:"N" xor:"map" help:"The size of the generated building, up to a million (default: 3000)."`
	Seed      uint64 `placeholder:"N" help:"Another seed gives another building."`
	Output    string `short:"o" default:"cairn-demo.svg" help:"The picture."`
	SaveMap   string `placeholder:"FILE" help:"Also write the map as Spark-DSG JSON, to try the other commands on."`
	SaveGrid  string `placeholder:"FILE.yaml" help:"Also write the floor plan as a ROS map, likewise."`
	gridFlags `embed:"" group:"Occupancy grids"`
	NoGraph   bool `help:"Leave places and edges out of the picture."`
}

func (c *demoCommand) Run(ctx context.Context) error {
	options := demo.Options{Places: c.Places, Seed: c.Seed, Output: c.Output, NoGraph: c.NoGraph, SaveMap: c.SaveMap, SaveGrid: c.SaveGrid}
	if c.Map != "" {
		file, err := loadMap(c.Map, mapfile.Options{Grid: c.options()})
		if err != nil {
			return err
		}
		options.Map, options.Grid, options.MapName = file.Map, file.Grid, filepath.Base(c.Map)
	}
	return demo.Run(ctx, options, os.Stdout)
}
