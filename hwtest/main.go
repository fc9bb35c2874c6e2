// Command hwtest tests a cairn binary as a black box, through MQTT and its
// process alone: on this machine, under an emulator, or on a board over SSH.
//
// A [scenario] is a function that plays one story, such as a broker's restart, and
// [scenarios] lists them all. Each gets a [scene], which is to it what testing.T is to
// a test. Through the scene it starts an [agent] on the target, and a [peer] that acts
// as mapper and teammate. The machine that runs the suite is called the rig.
//
// docs/hwtest.md describes the scenarios and the report.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/cairn-robotics/cairn/hwtest/internal/report"
)

type options struct {
	Targets []string `arg:"" optional:"" default:"native" help:"native, qemu-arm64, qemu-armv7 or ssh://user@host. The replies of several are compared."`

	Binaries  string        `default:"dist" placeholder:"DIR" help:"Where cairn-linux-<architecture> is (default: dist)."`
	Output    string        `default:"build/hwtest" placeholder:"DIR" help:"Where junit.xml and report.md go (default: build/hwtest)."`
	Run       []string      `placeholder:"NAME" help:"Only these scenarios; core stands for the quick ones."`
	Jobs      int           `default:"1" help:"Scenarios at once. Those that time the agent always run alone."`
	Timeout   time.Duration `default:"3m" help:"For each scenario."`
	Mosquitto string        `placeholder:"PROGRAM" help:"Use this Mosquitto, and not the built-in broker."`
	SSHConfig string        `name:"ssh-config" placeholder:"FILE" help:"In place of ~/.ssh/config."`
	Strict    bool          `help:"Fail a scenario that the target cannot run, and do not skip it."`
}

// Validate is called by kong.
func (o *options) Validate() error {
	if o.Jobs < 1 {
		return fmt.Errorf("--jobs is %d, and must be at least 1", o.Jobs)
	}
	_, err := choose(o.Run)
	return err
}

func main() {
	var o options
	kong.Parse(&o, kong.Name("hwtest"), kong.Description("Test a cairn binary as a black box."),
		kong.Exit(func(status int) { os.Exit(min(status, 2)) }))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "hwtest:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, out io.Writer) error {
	scenarios, err := choose(o.Run)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(o.Output, 0o755); err != nil {
		return err
	}
	var runs []report.Run
	s := &suite{options: o, out: out}
	for _, name := range o.Targets {
		runs = append(runs, s.runOn(ctx, name, scenarios))
	}
	if err := writeFile(filepath.Join(o.Output, "junit.xml"), runs, report.WriteJUnit); err != nil {
		return err
	}
	if err := writeFile(filepath.Join(o.Output, "report.md"), runs, report.WriteMarkdown); err != nil {
		return err
	}
	passed, failed, skipped := report.Count(runs...)
	fmt.Fprintf(out, "report.md and junit.xml are in %s\n", o.Output)
	fmt.Fprintf(out, "%d passed, %d failed, %d skipped\n", passed, failed, skipped)
	if failed > 0 {
		return errors.New("the suite failed")
	}
	return nil
}

func writeFile(path string, runs []report.Run, write func(io.Writer, []report.Run) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file, runs), file.Close())
}
