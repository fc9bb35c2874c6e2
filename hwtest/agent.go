package main

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/cairn-robotics/cairn/hwtest/internal/target"
)

const (
	robot = "robot" // the name of the agent under test

	// The cap under which every agent runs, unless a scenario says otherwise.
	capMiB = 32
)

// agent is a running cairn. If it exits unasked, the scenario fails.
type agent struct {
	*target.Process
	s        *scene
	stopping atomic.Bool
}

// command runs an agent on the scene's store. Later flags override earlier ones.
func (s *scene) command(flags ...string) []string {
	return s.target.Cairn(slices.Concat([]string{
		"run", "--id=" + robot, "--team=" + s.team, "--data=" + path.Join(s.dir, "data"),
		fmt.Sprintf("--memory=%dMiB", capMiB),
	}, flags)...)
}

func (s *scene) launch(command []string) *agent {
	process, err := s.target.Start(s.ctx, command...)
	s.must(err, "starting the agent")
	a := &agent{Process: process, s: s}
	s.agents = append(s.agents, a)
	s.cleanup(a.kill)
	go func() {
		<-a.Done()
		if !a.stopping.Load() {
			s.cancel(errors.New("the agent exited"))
		}
	}()
	return a
}

// brokerFlag returns the flag by which an agent reaches a broker on the rig, the machine that runs this suite.
func (s *scene) brokerFlag(address string) string {
	exposed, err := s.target.Expose(s.ctx, address)
	s.must(err, "leading the target to the broker")
	return "--broker=tcp://" + exposed
}

// start runs an agent, and waits until it is online.
func (s *scene) start(p *peer, flags ...string) *agent {
	a := s.launch(s.command(flags...))
	p.awaitState("online")
	return a
}

// serve starts a broker, an agent and a peer, and waits until the agent is online.
func (s *scene) serve(flags ...string) (*agent, *peer) {
	address := s.startBroker().address
	p := s.join(address, "")
	return s.start(p, append(flags, s.brokerFlag(address))...), p
}

var loggedAddress = regexp.MustCompile(`tcp://(127\.0\.0\.1:[1-9]\d*)`)

// serveEmbedded runs an agent with its own broker, and returns that broker's address for the rig.
func (s *scene) serveEmbedded(flags ...string) (*agent, string) {
	a := s.launch(s.command(append(flags, "--listen=127.0.0.1:0")...))
	s.await("the agent logs its broker's address", func() bool { return loggedAddress.MatchString(a.Log()) })
	address, err := s.target.Reach(s.ctx, loggedAddress.FindStringSubmatch(a.Log())[1])
	s.must(err, "reaching the agent's broker")
	return a, address
}

func (a *agent) kill() {
	a.stopping.Store(true)
	a.Kill()
}

func (a *agent) terminate() {
	a.stopping.Store(true)
	a.s.must(a.Terminate(a.s.ctx), "stopping the agent with SIGTERM")
}

// awaitLog waits for one line that has all the words.
func (a *agent) awaitLog(words ...string) {
	a.s.await(fmt.Sprintf("the log says %q", words), func() bool {
		for line := range strings.Lines(a.Log()) {
			if !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(line, word) }) {
				return true
			}
		}
		return false
	})
}

// checkMemory fails the scenario if the process has ever exceeded its cap.
func (a *agent) checkMemory() { a.checkMemoryWithin(capMiB) }

// checkMemoryWithin is checkMemory for an agent with another cap than the usual.
func (a *agent) checkMemoryWithin(capMiB int) {
	peak, err := a.PeakMemory(a.s.ctx)
	a.s.must(err, "reading the agent's peak memory")
	mib := float64(peak) / (1 << 20)
	if a.s.measure("peak memory", "%.1f MiB of %d", mib, capMiB) {
		a.s.check(mib <= float64(capMiB), "the agent reached %.1f MiB, and its cap is %d", mib, capMiB)
	}
}
