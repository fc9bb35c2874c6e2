package main

import (
	"path/filepath"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
)

type convertCommand struct {
	mapFlags    `embed:""`
	outputFlags `embed:""`
	MapFrame    string `default:"map" help:"The frame that the map is in, which a Nav2 graph names."`
}

func (c *convertCommand) Run() error {
	if c.Output == "" && c.Format == "" {
		return usagef("give -o FILE or --format")
	}
	if err := c.chooseForMap(); err != nil {
		return err
	}
	file, zones, err := c.loadWithZones()
	if err != nil {
		return err
	}
	return c.write(export.Content{
		Map: file.Map, Grid: file.Grid, Zones: zones,
		Frame: c.MapFrame, Title: filepath.Base(c.Map),
	})
}
