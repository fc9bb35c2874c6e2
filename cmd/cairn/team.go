package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/mqtt"
)

type teamCommand struct {
	JSON        bool `name:"json" help:"Print the statuses as a JSON list."`
	clientFlags `embed:""`
}

func (c *teamCommand) Run(ctx context.Context, line *kong.Context) error {
	return c.request(ctx, line, c.list)
}

func (c *teamCommand) list(ctx context.Context, client *mqtt.Client) error {
	statuses, err := client.Team(ctx)
	switch {
	case err != nil:
		return err
	case c.JSON:
		return json.NewEncoder(os.Stdout).Encode(append([]mqtt.Status{}, statuses...))
	case len(statuses) == 0:
		fmt.Println("No robot has been on this team.")
		return nil
	}
	table := newTable()
	fmt.Fprintln(table, "ROBOT\tSTATE\tPLACES\tROOMS\tREVISION\tMEMORY\tFRAME\tEXTENT")
	for _, s := range statuses {
		memory := agent.Size(s.Memory.Resident).String()
		if s.Memory.Cap > 0 {
			memory += " of " + agent.Size(s.Memory.Cap).String()
		}
		box := "-"
		if e := s.Extent; e != nil {
			box = extent([3]float64{e.Min.X, e.Min.Y, e.Min.Z}, [3]float64{e.Max.X, e.Max.Y, e.Max.Z})
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%d\t%s\t%s\t%s\n",
			export.Printable(s.Robot), export.Printable(string(s.State)),
			max(s.Places, s.StoredPlaces), s.Rooms, s.Revision, memory, export.Printable(s.Frame), box)
	}
	return table.Flush()
}
