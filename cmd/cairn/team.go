package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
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
	if err := printRobots(statuses); err != nil {
		return err
	}
	if err := printZones(statuses); err != nil {
		return err
	}
	printAdrift(statuses)
	return nil
}

func printRobots(statuses []mqtt.Status) error {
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
	err := table.Flush()
	if err != nil {
		return err
	}
	return printOrigins(statuses)
}

// printOrigins says where each robot's frame lies in the team's, if robots align.
func printOrigins(statuses []mqtt.Status) error {
	origins := frames.Origins(statuses, frames.Resolve(statuses, frames.Default(statuses)))
	if len(origins) == 0 {
		return nil
	}
	fmt.Println()
	table := newTable()
	fmt.Fprintln(table, "ROBOT\tORIGIN")
	for _, s := range statuses {
		fmt.Fprintf(table, "%s\t%s\n", export.Printable(s.Robot), export.Printable(origins[s.Robot]))
	}
	return table.Flush()
}

func printZones(statuses []mqtt.Status) error {
	if !slices.ContainsFunc(statuses, func(s mqtt.Status) bool { return len(s.Zones) > 0 }) {
		return nil
	}
	table := newTable()
	fmt.Fprintln(table, "\nROBOT\tZONE\tEFFECT\tENDS\tEXTENT")
	for _, s := range statuses {
		for _, z := range s.Zones {
			effect, ends := "closed", "never"
			if !z.Closed {
				effect = fmt.Sprintf("factor %g", z.Factor)
			}
			if z.Seconds > 0 {
				ends = fmt.Sprintf("in %v", time.Duration(z.Seconds)*time.Second)
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n",
				export.Printable(s.Robot), export.Printable(z.Name), effect, ends, zoneExtent(z))
		}
	}
	return table.Flush()
}

func zoneExtent(z mqtt.Zone) string {
	if len(z.Area) == 0 { // A crowded status leaves it out.
		return "-"
	}
	low, high := z.Area[0], z.Area[0]
	for _, corner := range z.Area {
		for axis, value := range corner {
			low[axis] = min(low[axis], value)
			high[axis] = max(high[axis], value)
		}
	}
	text := fmt.Sprintf("x %.1f to %.1f, y %.1f to %.1f", low[0], high[0], low[1], high[1])
	if z.Heights != nil {
		text += fmt.Sprintf(", z %.1f to %.1f", z.Heights[0], z.Heights[1])
	}
	return text + " m"
}

func printAdrift(statuses []mqtt.Status) {
	for _, s := range statuses {
		if len(s.Adrift) > 0 {
			list := export.Printable(strings.Join(s.Adrift, ", "))
			fmt.Printf("\nAdrift on %s, with no ground under them: %s\n", export.Printable(s.Robot), list)
		}
	}
}
