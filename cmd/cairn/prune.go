package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/terminal"
)

type pruneCommand struct {
	mapFlags    `embed:""`
	Places      int        `placeholder:"N" help:"The most places to leave."`
	Disk        agent.Size `placeholder:"SIZE" help:"Instead, leave what an agent would under this --disk."`
	DryRun      bool       `help:"Say what would go, and write nothing."`
	Keep        []string   `sep:"none" placeholder:"T" help:"Keep this node, position or name, and the routes between those kept. Repeat for several."`
	outputFlags `embed:""`
}

func (c *pruneCommand) Run() error {
	if c.Places != 0 && c.Disk != 0 {
		return usagef("give --places or --disk, not both")
	}
	if c.Places < 1 && c.Disk == 0 {
		return usagef("--places must be at least 1, unless --disk is given")
	}
	if _, err := terminal.Parse(c.Keep); err != nil {
		return usagef("--keep: %w", err)
	}
	if err := c.chooseForMap(); err != nil {
		return err
	}
	file, zones, err := c.loadWithZones()
	if err != nil {
		return err
	}
	pins, err := terminal.Pins(file.Map, c.Keep)
	if err != nil {
		return fmt.Errorf("--keep: %w", err)
	}
	var pruned *graphstore.Snapshot
	var report greedy.PruneReport
	options := greedy.PruneOptions{Places: c.Places, Keep: pins}
	mapfile.While(mapfile.Terminal(), "pruning:", func() {
		if c.Disk != 0 {
			pruned, report, err = c.pruneToDisk(file.Map)
		} else {
			pruned, report, err = greedy.Prune(context.Background(), file.Map, options)
		}
	})
	if err != nil {
		return err
	}
	if c.DryRun || c.Output == "" && c.Format == "" {
		if !c.DryRun {
			warnf("without -o FILE, the pruned map is not written")
		}
		printPruneReport(os.Stdout, report)
		return nil
	}
	content := export.Content{Map: pruned, Grid: file.Grid, Zones: zones, Title: filepath.Base(c.Map), Pruned: true}
	content.Full = file.Map
	if err := c.write(content); err != nil {
		return err
	}
	out := os.Stdout
	if c.toStdout() {
		out = os.Stderr
	}
	printPruneReport(out, report)
	return nil
}

func printPruneReport(out io.Writer, r greedy.PruneReport) {
	fmt.Fprintf(out, "Kept %d of %d places and %d of %d edges. Trips are an estimated %.3f times as long.\n",
		r.Places, r.PlacesBefore, r.Edges, r.EdgesBefore, r.Stretch)
	if r.RoomsRemoved+r.ObjectsRemoved+r.IslandsRemoved > 0 {
		warnf("%d rooms, %d objects and %d islands did not fit and were left out",
			r.RoomsRemoved, r.ObjectsRemoved, r.IslandsRemoved)
	}
}
