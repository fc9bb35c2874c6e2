package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// Kong's Parse, Validate and Run look methods up by name. With any of them in
// the binary the linker must keep every exported method, which adds 4 MB.
// This file takes their steps without them.

func parse(parser *kong.Kong, args []string) (*kong.Context, error) {
	line, err := kong.Trace(parser, args)
	if err == nil {
		err = line.Error
	}
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(line.Path, func(p *kong.Path) bool { return p.Flag == parser.Model.HelpFlag }) {
		_ = line.PrintUsage(false)
		parser.Exit(0)
	}
	if err := line.Reset(); err != nil {
		return nil, err
	}
	if _, err := line.Apply(); err != nil {
		return nil, err
	}
	return line, validate(line)
}

// validate enforces the tags that cairn uses: cmd, arg, required, enum and xor.
func validate(line *kong.Context) error {
	command := line.Selected()
	if command == nil {
		command = line.Model.Node
	}
	if len(command.Children) > 0 {
		var names []string
		for _, child := range command.Children {
			names = append(names, child.Name)
		}
		return fmt.Errorf("expected one of %s", strings.Join(names, ", "))
	}
	for _, value := range command.Values() {
		if value.Required && !value.Set {
			return fmt.Errorf("missing %s", value.Summary())
		}
		if got := fmt.Sprint(value.Target); value.Enum != "" && !value.EnumMap()[got] {
			return fmt.Errorf("%s must be one of %s but got %q", value.ShortSummary(), strings.Join(value.EnumSlice(), ", "), got)
		}
	}
	taken := map[string]*kong.Flag{}
	for _, flag := range command.Flags {
		for _, group := range flag.Xor {
			if other := taken[group]; flag.Set && other != nil {
				return fmt.Errorf("--%s and --%s can't be used together", other.Name, flag.Name)
			} else if flag.Set {
				taken[group] = flag
			}
		}
	}
	return nil
}

func runSelected(line *kong.Context) error {
	switch command := line.Selected().Target.Addr().Interface().(type) {
	case interface{ Run() error }:
		return command.Run()
	case interface{ Run(*kong.Context) error }:
		return command.Run(line)
	case interface{ Run(context.Context) error }:
		return command.Run(interruptible())
	case interface {
		Run(context.Context, *kong.Context) error
	}:
		return command.Run(interruptible(), line)
	}
	panic("no Run method for " + line.Command())
}
