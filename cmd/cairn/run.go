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
	configFlag `embed:""`
	Config     agent.Config `embed:""` // named, or kong would validate it before the file is read
}

func (c *runCommand) Run(ctx context.Context, line *kong.Context) error {
	err := c.underlay(line, func(config agent.Config) {
		if c.Config.Broker != "" || c.Config.Listen != "" { // either overrides the file's choice of broker
			config.Broker, config.Listen = "", ""
		}
		c.Config = config
	})
	if err != nil {
		return err
	}
	if err := c.Config.Validate(); err != nil && c.File == "" {
		return usageError{err}
	} else if err != nil {
		return err
	}
	c.Config.Version = versionText()
	journald := os.Getenv("JOURNAL_STREAM") != "" && terminal() == nil
	return service.Run(ctx, c.Config, logging.New(os.Stderr, c.Config.LogLevel, journald))
}
