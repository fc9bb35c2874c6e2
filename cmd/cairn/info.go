package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
)

type infoCommand struct {
	mapFlags `embed:""`
	JSON     bool `name:"json" help:"Print JSON."`
}

func (c *infoCommand) Run() error {
	file, err := c.load()
	if err != nil {
		return err
	}
	s := file.Summarise()
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(s)
	}
	table := newTable()
	row := func(show bool, name, format string, args ...any) {
		if show {
			fmt.Fprintf(table, name+"\t"+format+"\n", args...)
		}
	}
	row(true, "format", "%s", strings.TrimSpace(s.Format+" "+s.Version))
	row(s.Format == "store", "revision", "%d", s.Revision)
	row(true, "places", "%d, of which %d have no room", s.Places, s.PlacesWithoutRoom)
	row(s.Frontiers > 0, "frontiers", "%d of the places, never driven", s.Frontiers)
	row(true, "place edges", "%d", s.PlaceEdges)
	row(s.Legs > 0, "legs", "%d of the edges stand for pruned places", s.Legs)
	row(true, "components", "%d, the largest of %d places", s.Components, s.LargestComponent)
	row(true, "rooms", "%d", s.Rooms)
	row(true, "buildings", "%d", s.Buildings)
	row(true, "objects", "%d", s.Objects)
	row(s.Poses > 0, "poses", "%d", s.Poses)
	row(s.Pace > 0, "learned", "a pace of %.2f m/s, and the costs of %d edges", s.Pace, s.LearnedEdges)
	row(s.Places > 0, "extent", "%s", extent(s.Extent[0], s.Extent[1]))
	row(true, "memory", "%v", agent.Size(s.MemoryBytes))
	for _, path := range diskstore.Previous(c.Map) {
		row(true, "set aside", "%s", path)
	}
	return table.Flush()
}

func newTable() *tabwriter.Writer { return tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0) }

func extent(least, greatest [3]float64) string {
	return fmt.Sprintf("x %.1f to %.1f, y %.1f to %.1f, z %.1f to %.1f m",
		least[0], greatest[0], least[1], greatest[1], least[2], greatest[2])
}
