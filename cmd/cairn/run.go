package main

import (
	"context"
	"os"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/service"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// runFlags is Config without its Validate method, which kong would call before the file is read.
type runFlags agent.Config

type runCommand struct {
	configFlag `embed:""`
	runFlags   `embed:""`
}

func (c *runCommand) Run(ctx context.Context, line *kong.Context) error {
	err := c.underlay(line, func(config agent.Config) {
		if c.Broker != "" || c.Listen != "" { // either overrides the file's choice of broker
			config.Broker, config.Listen = "", ""
		}
		c.runFlags = runFlags(config)
	})
	if err != nil {
		return err
	}
	config := agent.Config(c.runFlags)
	config.Version = versionText()
	if err := config.Validate(); err != nil {
		if c.File == "" { // Then only the command line can be at fault.
			return usageError{err}
		}
		return err
	}
	journald := os.Getenv("JOURNAL_STREAM") != "" && mapfile.Terminal() == nil
	return service.Run(ctx, config, service.NewLogger(os.Stderr, config.LogLevel, journald))
}
