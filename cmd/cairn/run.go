package main

import (
	"context"
	"os"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/internal/logging"
	"github.com/cairn-robotics/cairn/internal/service"
)

type runCommand struct {
	configFlag   `embed:""`
	agent.Config `embed:""`
}

func (c *runCommand) Run(ctx context.Context, line *kong.Context) error {
	err := c.underlay(line, func(config agent.Config) {
		if c.Broker != "" || c.Listen != "" { // either overrides the file's choice of broker
			config.Broker, config.Listen = "", ""
		}
		c.Config = config
	})
	if err != nil {
		return err
	}
	if err := c.Validate(); err != nil {
		return err
	}
	c.Version = versionText()
	journald := os.Getenv("JOURNAL_STREAM") != "" && terminal() == nil
	return service.Run(ctx, c.Config, logging.New(os.Stderr, c.LogLevel, journald))
}
