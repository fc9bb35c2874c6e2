package main

import (
	"bufio"
	"fmt"
	"os"

	"golang.org/x/term"

	"github.com/cairn-robotics/cairn/mqtt/broker"
)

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
