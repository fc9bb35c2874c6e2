package demo

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// floor is what the rover has mapped.
type floor struct {
	truth *grid.Grid
	seen  *grid.Grid
	tour  []r3.Vec // where it scanned
	dock  r3.Vec
}

// findTheFrame has a newcomer start SLAM somewhere on the rover's floor, and ask the way in its own frame.
func (d *demo) findTheFrame(ctx context.Context, f floor) error {
	fmt.Fprintf(d.out, "\n4. %s starts its own SLAM elsewhere on that floor, and is told nothing of where.\n\n", tug)
	newcomer, err := d.start(ctx, tug, &graphstore.Snapshot{})
	if err != nil {
		return err
	}
	stops := f.tour[2*len(f.tour)/3:]
	origin := align.Transform{X: stops[0].X, Y: stops[0].Y, Yaw: 140}
	laser := sim.NewLaser(f.truth)
	for _, pos := range stops {
		laser.Scan(pos, laserMetres)
	}
	own := origin.Inverse().ApplyToGrid(laser.Map())
	if err := newcomer.UpdateGrid(ctx, own); err != nil {
		return err
	}
	d.say("mapping", "%s, in a frame that it calls \"map\" too",
		count(newcomer.Snapshot().Count(graphstore.Places), "place"))

	link, err := newcomer.awaitLink(ctx, rover)
	if err != nil {
		return err
	}
	found := align.Transform{X: link.Translation.X, Y: link.Translation.Y, Yaw: link.Yaw}
	caption := fmt.Sprintf("%s finds that %s started at %.1f, %.1f, turned by %.0f degrees, from %.0f m of shared wall",
		rover, tug, found.X, found.Y, found.Yaw, link.SharedWall)
	d.say("aligned", "%s", caption)

	answer, err := newcomer.ask(ctx, rover, mqtt.Query{
		Sources:  []mqtt.Terminal{{Planar: true}}, // its own origin
		Targets:  []mqtt.Terminal{{Name: "dock"}},
		Frame:    mqtt.RobotFrame(tug),
		MaxBytes: 250,
	})
	if err != nil {
		return err
	}
	trip, _ := answer.Trip(0, 0)
	end := origin.Apply(trip.Points[len(trip.Points)-1])
	d.say("reply", "%.0f m to the dock in the frame of %s, ending %.0f cm from it",
		trip.Length, tug, 100*geom.PlanarDistance(end, f.dock))
	return d.draw("-align", export.Content{
		Map: &graphstore.Snapshot{}, Grid: f.seen, Second: found.ApplyToGrid(own),
		Title: fmt.Sprintf("The map of %s (B) over that of %s (A)", tug, rover), Caption: caption,
	})
}

// awaitLink waits until another robot's status gives the first frame that it has found.
func (r robot) awaitLink(ctx context.Context, other string) (mqtt.FrameLink, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errors.New("the robots could not align their maps"))
	defer cancel()
	for {
		team, err := r.client.Team(ctx)
		if err != nil {
			return mqtt.FrameLink{}, err
		}
		for _, status := range team {
			if status.Robot == other && len(status.Frames) > 0 {
				return status.Frames[0], nil
			}
		}
		select {
		case <-time.After(50 * time.Millisecond):
		case <-ctx.Done():
			return mqtt.FrameLink{}, context.Cause(ctx)
		}
	}
}
