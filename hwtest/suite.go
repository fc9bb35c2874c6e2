package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-robotics/cairn/hwtest/internal/report"
	"github.com/cairn-robotics/cairn/hwtest/internal/target"
)

// scenario is one test of the suite.
type scenario struct {
	name  string
	play  func(*scene)
	core  bool // quick enough for an emulator
	alone bool // it times the agent, or loads the machine
}

// The longest come first, so that jobs end together.
var scenarios = []scenario{
	{name: "stalled-link", play: stalledLink},
	{name: "lossy-link", play: lossyLink},
	{name: "slow-link", play: slowLink},
	{name: "ros-mapping", play: rosMapping, core: true},
	{name: "ros-drive", play: rosDrive, core: true},
	{name: "ros-cancel", play: rosCancel, core: true},
	{name: "learning", play: learning, core: true},
	{name: "align", play: aligning, core: true},
	{name: "replies", play: replies, core: true},
	{name: "pruning", play: pruning, core: true},
	{name: "mapping", play: mapping, core: true},
	{name: "kill", play: kill, core: true},
	{name: "budgets", play: budgets, core: true},
	{name: "broker-restart", play: brokerRestart},
	{name: "broker-absent", play: brokerAbsent},
	{name: "duplicates", play: duplicates},
	{name: "oversized-retained", play: oversizedRetained},
	{name: "oversized-embedded", play: oversizedEmbedded},
	{name: "full-disk", play: fullDisk},
	{name: "refusals", play: refusals},
	{name: "credentials", play: credentials},
	{name: "drive", play: drive, core: true, alone: true},
	{name: "crowd", play: crowd, alone: true},
	{name: "flood", play: flood, alone: true},
	{name: "flood-embedded", play: floodEmbedded, alone: true},
}

// choose returns the named scenarios, or all of them.
func choose(names []string) (chosen []scenario, err error) {
	known := []string{"core"}
	for _, s := range scenarios {
		known = append(known, s.name)
		if len(names) == 0 || slices.Contains(names, s.name) || s.core && slices.Contains(names, "core") {
			chosen = append(chosen, s)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("no scenario is called %q; there are %s", name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}

// suite is one invocation, over any number of targets.
type suite struct {
	options
	reference, alignments transcript // of the first target

	mu  sync.Mutex
	out io.Writer
}

func (s *suite) runOn(ctx context.Context, name string, scenarios []scenario) (run report.Run) {
	run = report.Run{Target: name, Broker: "built in"}
	if s.Mosquitto != "" {
		run.Broker = "Mosquitto"
	}
	failed := func(step string, err error) {
		if err != nil {
			run.Results = append(run.Results, s.print(report.Result{Scenario: step, Failure: err.Error()}))
		}
	}
	t, err := target.Open(ctx, name, target.Options{Binaries: s.Binaries, SSHConfig: s.SSHConfig})
	if err != nil {
		failed("setup", err)
		return run
	}
	defer func() { failed("cleanup", t.Close()) }()
	version, err := t.Shell(ctx, nil, `"$@"`, t.Cairn("version")...)
	if err != nil {
		failed("setup", fmt.Errorf("cairn does not run: %w", err))
		return run
	}
	run.Model = t.Model
	run.Arch = t.Arch
	run.Version = strings.TrimSpace(version)
	fmt.Fprintf(s.out, "%s: %s, on %s\n", name, run.Version, run.Model)

	run.Results = make([]report.Result, len(scenarios))
	var jobs errgroup.Group
	jobs.SetLimit(s.Jobs)
	for i, sc := range scenarios {
		play := func() error {
			run.Results[i] = s.print(s.play(ctx, t, sc))
			return nil
		}
		if sc.alone && !t.Emulated {
			_ = jobs.Wait()
			_ = play()
		} else {
			jobs.Go(play)
		}
	}
	_ = jobs.Wait()
	return run
}

func (s *suite) print(result report.Result) report.Result {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(s.out, "  %v\n", result)
	for line := range strings.Lines(result.Log) {
		fmt.Fprint(s.out, "      ", line)
	}
	return result
}
