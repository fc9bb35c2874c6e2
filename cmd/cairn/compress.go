package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
)

const defaultFrame = "map"

type compressCommand struct {
	mapFlags          `embed:""`
	queryFlags        `embed:""`
	configFlag        `embed:""`
	agent.Compression `embed:"" group:"Compression"`
}

func (c *compressCommand) Run(line *kong.Context) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	query.Radius = float64(c.Radius)
	if err := c.refuseToReplace(c.Map); err != nil {
		return err
	}
	if err := c.underlay(line, func(config agent.Config) { c.Compression = config.Compression }); err != nil {
		return err
	}
	// An empty map checks the settings before the long read of the real one.
	if _, err := agent.NewAnswerer(new(graphstore.Snapshot), c.Compression); err != nil {
		return usageError{err}
	}
	outputNeedsMap := c.format.IsPicture() || c.format == export.Nav2
	answerer, file, err := c.answerer(c.Compression, outputNeedsMap)
	if err != nil {
		return err
	}
	result := answerer.Answer(context.Background(), query)
	content := export.Content{Reply: result.Reply, Title: filepath.Base(c.Map)}
	if file != nil && result.Frame == cmp.Or(c.MapFrame, defaultFrame) { // The map fits only a reply in its frame.
		content.Map = file.Map
		content.Grid = file.Grid
		content.Zones = answerer.Zones()
		content.Full = file.Map
		content.Radius = query.Radius
	}
	return c.show(content, fmt.Sprintf("%d bytes", len(result.Payload)))
}
