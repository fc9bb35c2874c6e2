package demo

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

const laserMetres = 8

// mapAGrid has a robot with only a laser map a floor. The courier asks it the way to a room by name.
func (d *demo) mapAGrid(ctx context.Context, asker robot) (floor, error) {
	const stages = 3
	fmt.Fprintf(d.out, "\n3. %s has only a 2D laser, and builds its graph from an occupancy grid. %s asks the way.\n\n",
		rover, courier)
	plan := sim.FloorPlan(30, 18, d.Seed)
	truth, err := grid.Build(ctx, plan.Grid, grid.Options{})
	if err != nil {
		return floor{}, err
	}
	mapper, err := d.start(ctx, rover, &graphstore.Snapshot{})
	if err != nil {
		return floor{}, err
	}
	world := sim.NewWorld(truth)
	laser := sim.NewLaser(plan.Grid)
	tour := world.Survey(world.LargestComponent()[0])
	mapped := floor{truth: plan.Grid}
	for stage := range slices.Chunk(tour, len(tour)/stages+1) {
		for _, place := range stage {
			laser.Scan(truth.Pos(place), laserMetres)
			mapped.tour = append(mapped.tour, truth.Pos(place))
		}
		g := laser.Map()
		if err := mapper.UpdateGrid(ctx, g); err != nil {
			return floor{}, err
		}
		s := mapper.Snapshot()
		d.say("mapping", "a grid of %d by %d cells gives %s and %s", g.Width, g.Height,
			count(s.Count(graphstore.Places), "place"), count(s.Count(graphstore.Rooms), "room"))
	}
	dock := graphstore.NewMarker("dock", graphstore.SpotLabel, r3.Vec{X: 1, Y: 1})
	kitchen := graphstore.NewMarker("kitchen", graphstore.RoomLabel, plan.Rooms[len(plan.Rooms)-1])
	if err := mapper.Update(ctx, graphstore.Update{Nodes: []graphstore.Node{dock, kitchen}}); err != nil {
		return floor{}, err
	}
	answer, err := asker.ask(ctx, rover, mqtt.Query{
		Sources:  []mqtt.Terminal{{Name: dock.Name}},
		Targets:  []mqtt.Terminal{{Name: kitchen.Name}},
		MaxBytes: 250,
	})
	if err != nil {
		return floor{}, err
	}
	_, costs := answer.Route(0, 0)
	caption := fmt.Sprintf("%.0f m from the dock to the kitchen: %s", costs[len(costs)-1], describeSize(answer))
	d.say("reply", "%s", caption)
	if d.SaveGrid != "" {
		if err := saveGrid(d.SaveGrid, plan.Grid); err != nil {
			return floor{}, err
		}
	}
	mapped.seen = laser.Map()
	mapped.dock = dock.Pos
	return mapped, d.draw("-grid", export.Content{
		Map: mapper.Snapshot(), Grid: mapped.seen, Reply: answer.Reply,
		Title: "From an occupancy grid to a route", Caption: caption,
	})
}

// saveGrid writes a ROS map: the YAML file at path, and its picture beside it.
func saveGrid(path string, g *grid.Grid) error {
	picture := strings.TrimSuffix(path, filepath.Ext(path)) + ".pgm"
	yaml, pgm := sim.Saved(g, strconv.Quote(filepath.Base(picture)))
	pictureErr := os.WriteFile(picture, pgm, 0o666)
	yamlErr := os.WriteFile(path, yaml, 0o666)
	return errors.Join(pictureErr, yamlErr)
}
