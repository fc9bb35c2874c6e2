package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/terminal"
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
	query.Radius = float64(c.Radius)
	if err = cmp.Or(err, c.spare(c.Map)); err != nil {
		return err
	}
	if err := c.underlay(line, func(config agent.Config) { c.Compression = config.Compression }); err != nil {
		return err
	}
	if _, err := agent.NewAnswerer(new(graphstore.Snapshot), c.Compression); err != nil { // before a long read
		return usageError{err}
	}
	answerer, file, err := c.answerer(c.Compression, c.format.IsPicture() || c.format == export.Nav2)
	if err != nil {
		return err
	}
	result := answerer.Answer(context.Background(), query)
	content := export.Content{Reply: result.Reply, Title: filepath.Base(c.Map)}
	if file != nil && result.Frame == cmp.Or(c.MapFrame, defaultFrame) { // a picture has one frame
		content.Map, content.Grid, content.Full, content.Radius = file.Map, file.Grid, file.Map, query.Radius
	}
	return c.show(content, fmt.Sprintf("%d bytes", len(result.Payload)))
}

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
	file, err := c.load()
	if err != nil {
		return err
	}
	return c.write(export.Content{Map: file.Map, Grid: file.Grid, Frame: c.MapFrame, Title: filepath.Base(c.Map)})
}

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
	file, err := c.load()
	if err != nil {
		return err
	}
	if c.Title == "" {
		c.Title = filepath.Base(c.Map)
	}
	return output.write(export.Content{Map: file.Map, Grid: file.Grid, Title: c.Title, Costs: c.Costs, Pruned: c.Pruned, NoGraph: c.NoGraph})
}

type pruneCommand struct {
	mapFlags    `embed:""`
	Places      int      `required:"" placeholder:"N" help:"The most places to leave."`
	Keep        []string `sep:"none" placeholder:"T" help:"Keep this node, position or name, and the routes between those kept. Repeat for several."`
	outputFlags `embed:""`
}

func (c *pruneCommand) Run() error {
	if c.Places < 1 {
		return usagef("--places must be at least 1")
	}
	if _, err := terminal.Parse(c.Keep); err != nil {
		return usagef("--keep: %w", err)
	}
	if err := c.chooseForMap(); err != nil {
		return err
	}
	file, err := c.load()
	if err != nil {
		return err
	}
	pins, err := terminal.Pins(file.Map, c.Keep)
	if err != nil {
		return fmt.Errorf("--keep: %w", err)
	}
	var r greedy.PruneReport
	full := export.Nav2Options{Full: file.Map}
	mapfile.While(mapfile.Terminal(), "pruning:", func() {
		file.Map, r, err = greedy.Prune(context.Background(), file.Map, greedy.PruneOptions{Places: c.Places, Keep: pins})
	})
	if err != nil {
		return err
	}
	out := os.Stdout
	if c.Output == "" && c.Format == "" {
		warnf("without -o FILE, the pruned map is not written")
	} else if err := c.write(export.Content{Map: file.Map, Grid: file.Grid, Title: filepath.Base(c.Map), Pruned: true, Nav2Options: full}); err != nil {
		return err
	} else if c.toStdout() {
		out = os.Stderr
	}
	fmt.Fprintf(out, "Kept %d of %d places and %d of %d edges. Trips are an estimated %.3f times as long.\n",
		r.Places, r.PlacesBefore, r.Edges, r.EdgesBefore, r.Stretch)
	if r.RoomsRemoved+r.ObjectsRemoved+r.IslandsRemoved > 0 {
		warnf("%d rooms, %d objects and %d islands did not fit and were left out", r.RoomsRemoved, r.ObjectsRemoved, r.IslandsRemoved)
	}
	return nil
}
