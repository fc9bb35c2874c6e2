// Command cairn keeps a robot's scene graph and shares it with teammates.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

type commands struct {
	Demo demoCommand `cmd:"" help:"Watch robots share a map, learn a slow room, map a floor and align. Needs nothing else."`

	Info     infoCommand     `cmd:"" group:"Maps" help:"Tell what a map holds."`
	Compress compressCommand `cmd:"" group:"Maps" help:"Answer a query from a map, without a network."`
	Prune    pruneCommand    `cmd:"" group:"Maps" help:"Shrink a map, keeping its routes short."`
	Convert  convertCommand  `cmd:"" group:"Maps" help:"Write a map in another format."`
	Align    alignCommand    `cmd:"" group:"Maps" help:"Find where one map lies in another."`
	Render   renderCommand   `cmd:"" group:"Maps" help:"Draw a map as SVG or PNG."`
	View     viewCommand     `cmd:"" group:"Maps" help:"Show a map or a team in a browser, and click routes on it."`

	Run    runCommand    `cmd:"" group:"Robots" help:"Run the agent: keep this robot's map and answer teammates."`
	Query  queryCommand  `cmd:"" group:"Robots" help:"Ask a robot, or the whole team, the way."`
	Drive  driveCommand  `cmd:"" group:"Robots" help:"Ask the way, and have Nav2 drive it."`
	Team   teamCommand   `cmd:"" group:"Robots" help:"List the robots of a team."`
	Pin    pinCommand    `cmd:"" group:"Robots" help:"Protect nodes of a running robot from pruning."`
	Name   nameCommand   `cmd:"" group:"Robots" help:"Name a spot or a room of a running robot's map."`
	Zone   zoneCommand   `cmd:"" group:"Robots" help:"Close or slow an area of a running robot's map."`
	Replay replayCommand `cmd:"" group:"Robots" help:"Feed a running robot a map piece by piece, as a mapper would."`

	Config  configCommand  `cmd:"" group:"Setup" help:"Check a config file, or print an example."`
	Passwd  passwdCommand  `cmd:"" group:"Setup" help:"Add a user to a broker's password file."`
	Version versionCommand `cmd:"" group:"Setup" help:"Print the version."`
}

// usageError is the fault of the command line and not of the work.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	parser := kong.Must(&commands{},
		kong.Name("cairn"),
		kong.Description("Cairn keeps a robot's 3D scene graph, "+
			"and tells teammates the way in as few bytes as they allow."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.BindSingletonProvider(interruptible),
		kong.Vars{"map": "A Spark-DSG file (JSON or binary, gzip too), the YAML file of a ROS map, " +
			"a data directory, or - for standard input."},
	)
	line, err := parser.Parse(respell(os.Args[1:]))
	if err != nil {
		err = usageError{err}
	} else {
		err = line.Run()
	}
	var usage usageError
	switch {
	case errors.As(err, &usage):
		fmt.Fprintf(os.Stderr, "cairn: %v\nAdd --help for usage.\n", printable(err))
		os.Exit(exitUsage)
	case err != nil:
		fmt.Fprintln(os.Stderr, "cairn:", printable(err))
		os.Exit(exitFailed)
	}
}

var negativeNumber = regexp.MustCompile(`^-[\d.]`)

// respell accepts what kong would not: "help", "--version", and a negative
// position as a word of its own, as in --from -1.5,2.
func respell(args []string) (words []string) {
	if len(args) == 0 {
		return []string{"--help"}
	}
	if args[0] == "help" {
		return append(args[1:], "--help")
	}
	if args[0] == "--version" {
		return []string{"version"}
	}
	for i, arg := range args {
		if i > 0 && negativeNumber.MatchString(arg) && isBareFlag(args[i-1]) {
			words[len(words)-1] += "=" + arg
		} else {
			words = append(words, arg)
		}
	}
	return words
}

// isBareFlag reports whether a word is a long flag without its value.
func isBareFlag(word string) bool {
	return strings.HasPrefix(word, "--") && !strings.Contains(word, "=")
}

// interruptible returns a context that the first SIGINT or SIGTERM ends; a
// second kills. A command that takes no context dies at the first.
func interruptible() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx
}

func warnf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "cairn: warning: "+format+"\n", args...)
}

func warn(text string) { warnf("%s", text) }

// printable returns an error's text without the characters that a terminal would
// act on, other than line breaks. The text may come from a teammate.
func printable(err error) string {
	lines := strings.Split(err.Error(), "\n")
	for n, line := range lines {
		lines[n] = export.Printable(line)
	}
	return strings.Join(lines, "\n")
}
