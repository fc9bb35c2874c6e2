package main

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/demo"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/view"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/mqtt"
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
	View      bool `help:"Keep the robots running afterwards, and show them in a browser."`
	httpFlag  `embed:""`
}

func (c *demoCommand) Run(ctx context.Context) error {
	options := demo.Options{
		Places:   c.Places,
		Seed:     c.Seed,
		Output:   c.Output,
		NoGraph:  c.NoGraph,
		SaveMap:  c.SaveMap,
		SaveGrid: c.SaveGrid,
	}
	if c.Map != "" {
		file, err := loadMap(c.Map, mapfile.Options{Grid: c.options()})
		if err != nil {
			return err
		}
		options.Map = file.Map
		options.Grid = file.Grid
		options.MapName = filepath.Base(c.Map)
	}
	if c.View {
		options.Then = func(client *mqtt.Client, robot string) error {
			page := view.Options{
				Title:         "Cairn demo",
				Client:        client,
				Ask:           robot,
				OverviewBytes: 4 * defaultOverviewBytes,
				Timeout:       10 * time.Second,
			}
			return c.serve(ctx, page, true)
		}
	}
	return demo.Run(ctx, options, os.Stdout)
}
