package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/replay"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/terminal"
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
		memory, box := agent.Size(s.Memory.Resident).String(), "-"
		if s.Memory.Cap > 0 {
			memory += " of " + agent.Size(s.Memory.Cap).String()
		}
		if e := s.Extent; e != nil {
			box = extent([3]float64{e.Min.X, e.Min.Y, e.Min.Z}, [3]float64{e.Max.X, e.Max.Y, e.Max.Z})
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%d\t%s\t%s\t%s\n",
			export.Printable(s.Robot), export.Printable(string(s.State)), max(s.Places, s.StoredPlaces), s.Rooms, s.Revision, memory, export.Printable(s.Frame), box)
	}
	return table.Flush()
}

type pinCommand struct {
	Nodes       []string `arg:"" help:"Nodes, as in p12."`
	Robot       string   `required:"" placeholder:"ID" help:"The robot that has them."`
	Remove      bool     `help:"Unpin them."`
	clientFlags `embed:""`
}

func (c *pinCommand) Run(ctx context.Context, line *kong.Context) error {
	var ids []graphstore.ID
	for _, text := range c.Nodes {
		id, err := graphstore.ParseID(text)
		if err != nil {
			return usageError{err}
		}
		ids = append(ids, id)
	}
	pin := mqtt.Pin{Pin: ids}
	if c.Remove {
		pin = mqtt.Pin{Unpin: ids}
	}
	return c.request(ctx, line, func(ctx context.Context, client *mqtt.Client) error {
		_, err := client.Pin(ctx, c.Robot, pin)
		return err
	})
}

type nameCommand struct {
	Name        string `arg:"" help:"The name, as in kitchen."`
	Robot       string `required:"" placeholder:"ID" help:"The robot that is to know it."`
	At          string `required:"" xor:"what" placeholder:"X,Y" help:"The position that it names."`
	Remove      bool   `required:"" xor:"what" help:"Forget the name."`
	Room        bool   `help:"Name the room around that position."`
	clientFlags `embed:""`
}

func (c *nameCommand) Run(ctx context.Context, line *kong.Context) error {
	label := graphstore.SpotLabel
	if c.Room {
		label = graphstore.RoomLabel
	}
	marker, err := terminal.Marker(c.Name, label, cmp.Or(c.At, "0,0"))
	if err != nil {
		return usageError{err}
	}
	u := mqtt.UpdateOf(graphstore.Update{Nodes: []graphstore.Node{marker}})
	if c.Remove {
		u = &mqtt.Update{RemoveNodes: []graphstore.ID{marker.ID}}
	}
	u.Boot, u.Seq = "name-"+rand.Text()[:8], 1
	return c.request(ctx, line, func(ctx context.Context, client *mqtt.Client) error {
		_, err := client.SendUpdate(ctx, c.Robot, u)
		return err
	})
}

type replayCommand struct {
	Map         string  `arg:"" help:"${map}"`
	Robot       string  `required:"" placeholder:"ID" help:"The robot to feed."`
	Speed       float64 `default:"1" help:"Times real time; 0 is as fast as the robot takes it."`
	Tour        bool    `help:"Follow a simulated tour, even if the file has poses."`
	clientFlags `embed:""`
}

func (c *replayCommand) Run(ctx context.Context, line *kong.Context) error {
	file, err := loadMap(c.Map, mapfile.Options{Poses: !c.Tour})
	if err != nil {
		return err
	}
	client, err := c.dial(ctx, line)
	if err != nil {
		return err
	}
	defer client.Close()
	options := replay.Options{Robot: c.Robot, Map: file.Map, Poses: file.Poses, Speed: c.Speed, Patience: c.Timeout}
	_, err = replay.Run(ctx, client, options, os.Stdout)
	return err
}
