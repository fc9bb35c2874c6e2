package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/mqtt"
)

type alignCommand struct {
	A      string `arg:"" help:"The map whose frame is known: the YAML file of a ROS map, or a data directory."`
	B      string `arg:"" help:"The map whose frame is to be found."`
	Bytes  int    `default:"65536" placeholder:"N" help:"The most bytes that B may send, as it would over a link."`
	JSON   bool   `name:"json" help:"Print JSON."`
	Output string `short:"o" placeholder:"FILE" help:"Draw B over A, as .svg or .png."`
}

// alignReport is what --json prints.
type alignReport struct {
	Status mqtt.Outcome `json:"status"`
	Error  *mqtt.Error  `json:"error,omitempty"`
	*foundFrame
	Bytes int     `json:"bytes"`
	Cell  float64 `json:"cell"` // metres, in the copy of B
}

// foundFrame is where the frame of B lies in that of A.
type foundFrame struct {
	Translation [3]float64 `json:"translation"`
	Yaw         float64    `json:"yaw"`         // degrees
	SharedWall  float64    `json:"shared_wall"` // metres
	Bend        float64    `json:"bend"`        // metres
}

func (c *alignCommand) Run(ctx context.Context) error {
	format, err := c.checkFlags()
	if err != nil {
		return err
	}
	a, err := mapfile.LoadCopy(c.A, &grid.LoadOptions{Warn: warn})
	if err != nil {
		return err
	}
	b, size, err := c.receiveB()
	if err != nil {
		return err
	}
	result, err := align.ReadingsOf(b).Match(ctx, a)
	if err != nil {
		return err
	}

	report := alignReport{Bytes: size, Cell: b.CellSize()}
	if result.Status != align.OK {
		report.Status = mqtt.Failed
		report.Error = mqtt.Errorf(mqtt.Code(result.Status), "%s", result.Reason)
		return errors.Join(report.Error, c.print(report))
	}
	report.Status = mqtt.OK
	report.foundFrame = describeAlignment(result.Alignment)
	if c.Output != "" {
		err = export.WriteFile(c.Output, format, export.Content{
			Map:     &graphstore.Snapshot{},
			Grid:    a.Grid(),
			Second:  result.Alignment.Transform.ApplyToGrid(b.Grid()),
			Title:   fmt.Sprintf("%s (B) over %s (A)", filepath.Base(c.B), filepath.Base(c.A)),
			Caption: report.position(),
		})
		if err != nil {
			return err
		}
	}
	return c.print(report)
}

// checkFlags returns the format of the picture, if one is asked for.
func (c *alignCommand) checkFlags() (export.Format, error) {
	if c.Bytes < align.MinBytes {
		return "", usagef("--bytes=%d is too few for a copy of a grid; the least is %d", c.Bytes, align.MinBytes)
	}
	if c.Output == "" {
		return "", nil
	}
	format, err := export.Choose("", c.Output)
	if err != nil || !format.IsPicture() {
		return "", usagef("-o %s: align draws a picture; name a .svg or .png file", c.Output)
	}
	return format, nil
}

// receiveB returns the copy of B as it would arrive over a link, and its size in bytes.
func (c *alignCommand) receiveB() (*align.Copy, int, error) {
	whole, err := mapfile.LoadCopy(c.B, &grid.LoadOptions{Warn: warn})
	if err != nil {
		return nil, 0, err
	}
	data, err := whole.Encode(c.Bytes)
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", c.B, err)
	}
	b, err := align.Decode(data)
	return b, len(data), err
}

func describeAlignment(a align.Alignment) *foundFrame {
	round := func(value, steps float64) float64 { return math.Round(value*steps)/steps + 0 } // adding 0 mends -0
	return &foundFrame{
		Translation: [3]float64{round(a.Transform.X, 1e3), round(a.Transform.Y, 1e3), 0},
		Yaw:         round(a.Transform.Yaw, 1e4),
		SharedWall:  round(a.Shared(), 10),
		Bend:        round(a.Bend(), 100),
	}
}

func (f *foundFrame) position() string {
	return fmt.Sprintf("B's origin is at %.2f, %.2f in A, turned by %.2f degrees.",
		f.Translation[0], f.Translation[1], f.Yaw)
}

const alignText = `%s
The maps share %.0f m of wall, and bend by up to %.2f m. B sent %d bytes, in cells of %.2f m.

For the config of B's robot, if A's frame is "map":

map_frame = "b-start"

[[transform]]
parent = "map"
child = "b-start"
translation = [%.3f, %.3f, 0.0]
yaw = %.4f
`

// print writes the report to standard output. As text, a refusal is left to standard error.
func (c *alignCommand) print(r alignReport) error {
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(r)
	}
	if r.foundFrame == nil {
		return nil
	}
	_, err := fmt.Printf(alignText, r.position(), r.SharedWall, r.Bend, r.Bytes, r.Cell,
		r.Translation[0], r.Translation[1], r.Yaw)
	return err
}
