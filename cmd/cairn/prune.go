package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/progress"
	"github.com/cairn-robotics/cairn/internal/terminal"
)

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
	progress.While(progress.Terminal(), "pruning:", func() {
		file.Map, r, err = greedy.Prune(context.Background(), file.Map, greedy.PruneOptions{Places: c.Places, Keep: pins})
	})
	if err != nil {
		return err
	}
	out := os.Stdout
	if c.Output == "" && c.Format == "" {
		warnf("without -o FILE, the pruned map is not written")
	} else if err := c.write(export.Content{Map: file.Map, Title: filepath.Base(c.Map), Pruned: true}); err != nil {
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
