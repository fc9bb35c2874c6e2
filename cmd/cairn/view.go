package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/view"
)

// httpFlag says where the page is served.
type httpFlag struct {
	HTTP string `name:"http" default:"127.0.0.1:8080" placeholder:"ADDR" help:"Serve the page at this address (default: 127.0.0.1:8080)."`
}

// serve shows the page until ctx ends, and with open starts a browser on it.
func (f httpFlag) serve(ctx context.Context, options view.Options, open bool) error {
	name, _, err := net.SplitHostPort(f.HTTP)
	if err != nil {
		return usagef("--http: %w", err)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.HTTP)
	if err != nil {
		return fmt.Errorf("%w; --http picks another address", err)
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		warnf("the page has no login: anyone who reaches %s sees the maps", f.HTTP)
	}
	address := "http://" + listener.Addr().String()
	fmt.Printf("Open %s, and stop with Ctrl-C.\n", address)
	hasDisplay := os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != ""
	if open && hasDisplay {
		go func() { _ = exec.CommandContext(ctx, "xdg-open", address).Run() }() // or else the person opens it
	}
	return view.Serve(ctx, listener, name, options)
}

const defaultOverviewBytes = 16_000

type viewCommand struct {
	Map           string `arg:"" optional:"" help:"${map}"`
	httpFlag      `embed:""`
	Learn         bool   `help:"Learn costs from the poses in the file."`
	Frame         string `placeholder:"NAME" help:"Show the robots' maps in this frame (default: each one's own, or if they align, the team's)."`
	OverviewBytes *int   `placeholder:"N" help:"The most bytes in which a robot sends its map (default: 16000)."`
	gridFlags     `embed:"" group:"Occupancy grids"`
	clientFlags   `embed:""`
}

func (c *viewCommand) Run(ctx context.Context, line *kong.Context) error {
	bytes, err := budget("--overview-bytes", c.OverviewBytes)
	if err != nil {
		return err
	}
	options := view.Options{
		Title:         "Cairn",
		Frame:         c.Frame,
		OverviewBytes: cmp.Or(bytes, defaultOverviewBytes),
		Timeout:       c.Timeout,
	}
	if c.Map != "" {
		flags := mapFlags{Map: c.Map, Learn: c.Learn, gridFlags: c.gridFlags}
		answerer, file, err := flags.answerer(agent.Compression{}, true)
		if err != nil {
			return err
		}
		options.Title = filepath.Base(c.Map)
		options.Map = file.Map
		options.Grid = file.Grid
		options.Zones = answerer.Zones()
		options.Answerer = answerer
	}
	if c.Map == "" || c.Broker != "" {
		if options.Client, err = c.dial(ctx, line); err != nil {
			return err
		}
		defer options.Client.Close()
	}
	return c.serve(ctx, options, false)
}
