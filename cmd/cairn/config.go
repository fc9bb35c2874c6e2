package main

import (
	"cmp"
	"fmt"

	"github.com/cairn-robotics/cairn/agent"
)

type configCommand struct {
	Check   checkCommand   `cmd:"" help:"Name the faulty line or unknown key of a config file."`
	Example exampleCommand `cmd:"" help:"Print a config file that explains every key."`
}

type checkCommand struct {
	File string `arg:"" optional:"" help:"The file (default: --config, or else /etc/cairn/cairn.toml)."`
	Flag string `name:"config" env:"CAIRN_CONFIG" placeholder:"FILE" help:"The file, as cairn run takes it."`
}

func (c *checkCommand) Run() error {
	path := cmp.Or(c.File, c.Flag, "/etc/cairn/cairn.toml")
	if err := agent.CheckConfig(path); err != nil {
		return err
	}
	fmt.Println(path, "is fine")
	return nil
}

type exampleCommand struct{}

func (exampleCommand) Run() error {
	_, err := fmt.Print(agent.ExampleConfig)
	return err
}
