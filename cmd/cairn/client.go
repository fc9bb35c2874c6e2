package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/mqtt"
)

// configFlag names the config file, which variables and flags override.
type configFlag struct {
	File string `name:"config" env:"CAIRN_CONFIG" placeholder:"FILE" help:"Take settings from this TOML file, unless a variable or a flag gives them."`
}

// underlay loads the config file and has fill copy its settings into the
// command. It then restores the settings that a flag or a variable gave.
func (f configFlag) underlay(line *kong.Context, fill func(agent.Config)) error {
	config := agent.DefaultConfig()
	if f.File != "" {
		var err error
		config, err = agent.LoadConfig(f.File)
		if err != nil {
			return err
		}
	}
	given := map[*kong.Flag]any{}
	for _, flag := range line.Flags() {
		if flag.Set {
			given[flag] = flag.Target.Interface()
		}
	}
	fill(config)
	for flag, value := range given {
		flag.Target.Set(reflect.ValueOf(value))
	}
	return nil
}

// clientFlags say how to join a team.
type clientFlags struct {
	configFlag       `embed:""`
	agent.Connection `embed:"" group:"The broker (default: tcp://127.0.0.1:1883)"`
	Timeout          time.Duration `default:"10s" help:"Wait this long for an answer."`

	config agent.Config
}

// request does one piece of work on the team, within the timeout.
func (f *clientFlags) request(
	ctx context.Context, line *kong.Context, work func(context.Context, *mqtt.Client) error,
) error {
	client, err := f.dial(ctx, line)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, f.Timeout)
	defer cancel()
	return work(ctx, client)
}

// update sends a robot one update, as a mapper of its own, and passes on the warnings of its ack.
func (f *clientFlags) update(ctx context.Context, line *kong.Context, robot string, u *mqtt.Update) error {
	u.Boot = line.Selected().Name + "-" + rand.Text()[:8]
	u.Seq = 1
	return f.request(ctx, line, func(ctx context.Context, client *mqtt.Client) error {
		ack, err := client.SendUpdate(ctx, robot, u)
		if err != nil {
			return err
		}
		for _, text := range ack.Warnings.List() {
			if strings.HasPrefix(text, "ignored the unknown key") { // An earlier release says ok all the same.
				return fmt.Errorf("%s runs a Cairn that is too old for this: it %s", robot, text)
			}
			warn(export.Printable(text))
		}
		return nil
	})
}

// dial connects to the broker that the flags or the config file name.
func (f *clientFlags) dial(ctx context.Context, line *kong.Context) (*mqtt.Client, error) {
	err := f.underlay(line, func(c agent.Config) {
		f.config = c
		f.Connection = c.Connection
	})
	if err != nil {
		return nil, err
	}
	if f.Broker == "" {
		f.Broker = f.config.Listen
	}
	options, err := f.Options("", nil)
	if err != nil {
		return nil, err
	}
	addressOnly := mqtt.Options{Broker: options.Broker, Name: "asker"}
	if err := addressOnly.Validate(); err != nil {
		return nil, usageError{err}
	}
	ctx, cancel := context.WithTimeout(ctx, f.Timeout)
	defer cancel()
	const startUp = 3 * time.Second // An agent launched a moment ago may not listen yet.
	started := time.Now()
	for {
		client, err := mqtt.Dial(ctx, options)
		if !errors.Is(err, syscall.ECONNREFUSED) {
			return client, err
		}
		if time.Since(started) > min(startUp, f.Timeout/2) {
			return nil, fmt.Errorf("%w; is the broker or `cairn run` started?", err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}
