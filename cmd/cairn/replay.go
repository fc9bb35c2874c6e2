package main

import (
	"context"
	"os"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/replay"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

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
