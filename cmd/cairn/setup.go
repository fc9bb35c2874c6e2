package main

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"golang.org/x/term"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// version is stamped by `make cross`.
var version string

func versionText() string {
	if build, ok := debug.ReadBuildInfo(); ok && version == "" && build.Main.Version != "(devel)" {
		return build.Main.Version
	}
	return cmp.Or(version, "devel")
}

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Printf("cairn %s %s/%s %s\n", versionText(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	return err
}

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

type passwdCommand struct {
	File string `arg:"" help:"The password file, which Mosquitto can read too. It is created if need be."`
	User string `arg:"" help:"A robot's or a teammate's name. The password is asked for, or read from standard input."`
}

func (c *passwdCommand) Run() error {
	password, err := readPassword()
	if err != nil {
		return fmt.Errorf("reading the password: %w", err)
	}
	return broker.SetPassword(c.File, c.User, password)
}

func readPassword() (string, error) {
	if fd := int(os.Stdin.Fd()); term.IsTerminal(fd) {
		fmt.Fprint(os.Stderr, "Password: ")
		defer fmt.Fprintln(os.Stderr)
		password, err := term.ReadPassword(fd)
		return string(password), err
	}
	lines := bufio.NewScanner(os.Stdin)
	lines.Scan()
	return lines.Text(), lines.Err()
}
