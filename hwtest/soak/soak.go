package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/hwtest/internal/target"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	robotName     = "soak"
	sampleCount   = 300
	queryInterval = 250 * time.Millisecond
)

type options struct {
	cairn      string
	agentFlags []string
	places     int
	memoryMiB  int
	diskKiB    int
	namesOnly  bool // the budget is too small for every room
	busy       bool // the machine has other work, so acks are timed by the agent's processor time
	seed       uint64
	log        io.Writer // the agent's
}

// soak starts an agent, runs the robot and the teammate against it, and stops it.
func soak(ctx context.Context, o options) (_ *record, err error) {
	data, err := os.MkdirTemp("", "cairn-soak")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(data)) }()
	address, err := target.FreeAddress()
	if err != nil {
		return nil, err
	}
	if o.diskKiB > 0 {
		o.agentFlags = append(o.agentFlags, fmt.Sprintf("--disk=%dKiB", o.diskKiB))
	}
	agent := exec.Command(o.cairn, append([]string{
		"run", "--id=" + robotName, "--data=" + data, "--listen=" + address,
		fmt.Sprintf("--memory=%dMiB", o.memoryMiB),
		"--commit-interval=1ms", // simulated time does not wait for an SD card
	}, o.agentFlags...)...)
	agent.Stderr = o.log
	if err := agent.Start(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	exited := make(chan error, 1)
	go func() {
		err := agent.Wait()
		cancel(fmt.Errorf("the agent has exited: %v", agent.ProcessState))
		exited <- err
	}()
	r := &record{capBytes: int64(o.memoryMiB) << 20, diskBytes: int64(o.diskKiB) << 10, outcomes: map[string]int{}}
	r.busy = o.busy
	err = r.explore(ctx, o, address, process{agent.Process.Pid, data})
	if err != nil {
		err = errors.Join(err, context.Cause(ctx))
	}
	_ = agent.Process.Signal(syscall.SIGTERM) // if it is gone already, exited says how
	return r, errors.Join(err, <-exited)
}

// dial waits until the agent is online.
func dial(ctx context.Context, address, name string) (*mqtt.Client, error) {
	for {
		client, err := mqtt.Dial(ctx, mqtt.Options{Broker: address, Name: name})
		if err == nil {
			if team, _ := client.Team(ctx); len(team) == 1 && team[0].State == mqtt.Online {
				return client, nil
			}
			client.Close()
		}
		if ctx.Err() != nil {
			return nil, errors.Join(errors.New("the agent never came online"), err)
		}
		time.Sleep(queryInterval)
	}
}

func (r *record) explore(ctx context.Context, o options, address string, agent process) error {
	client, err := dial(ctx, address, "mapper")
	if err != nil {
		return err
	}
	defer client.Close()
	teammate, err := dial(ctx, address, "teammate")
	if err != nil {
		return err
	}
	defer teammate.Close()
	m := newMapper(client, agent, o.seed)
	asking, stopAsking := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		r.askSteadily(asking, teammate, m, o)
	}()
	defer func() {
		stopAsking()
		<-done
	}()

	for piece := range steps(sim.Options{Places: o.places, Seed: o.seed}) {
		if err := m.step(ctx, piece); err != nil {
			return err
		}
		places := m.truth.Load().Count(graphstore.Places)
		if places > len(r.samples)*(o.places/sampleCount) {
			if err := r.sample(ctx, client, agent, places); err != nil {
				return err
			}
		}
	}
	for r.last().Revision < m.revision || r.last().explored < o.places { // the status lags
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.sample(ctx, client, agent, o.places); err != nil {
			return err
		}
		time.Sleep(queryInterval)
	}
	r.journey = m.journey
	stopAsking()
	<-done
	r.truePlaces = m.truth.Load().Count(graphstore.Places)
	return r.measureRoutes(ctx, teammate, m, o)
}

// askSteadily asks for ways all over what is explored, by position and by id, in real time. On a busy
// machine it also waits for a few updates, or the queries would leave the mapper no time.
func (r *record) askSteadily(ctx context.Context, client *mqtt.Client, m *mapper, o options) {
	rng := rand.New(rand.NewPCG(o.seed, 2))
	const busyUpdates = 8
	var askedAt uint64
	for ; ctx.Err() == nil; time.Sleep(queryInterval) {
		s := m.truth.Load()
		if s.Count(graphstore.Places) == 0 || o.busy && s.Revision() < askedAt+busyUpdates {
			continue
		}
		askedAt = s.Revision()
		q := queryBetween(s, anyPlace(s, rng), anyPlace(s, rng))
		kind := "by position: "
		if rng.IntN(4) == 0 {
			q.Targets[0] = mqtt.Terminal{ID: s.ID(anyPlace(s, rng))}
			kind = "by id: "
		}
		answer, err := client.Ask(ctx, robotName, q)
		refusal, refused := errors.AsType[*mqtt.Error](err)
		switch {
		case err == nil:
			r.outcomes[kind+string(mqtt.OK)]++
			r.used = append(r.used, answer.Targets[0])
		case refused:
			r.outcomes[kind+string(refusal.Code)]++
			if refusal.Code == mqtt.NoRoute {
				fmt.Fprintf(o.log, "from %v to %v: %v\n", q.Sources[0], q.Targets[0], err)
			}
		case ctx.Err() == nil:
			r.outcomes[kind+"unanswered"]++
		}
	}
}

func queryBetween(s *graphstore.Snapshot, from, to graphstore.Index) mqtt.Query {
	return mqtt.Query{
		Sources:  []mqtt.Terminal{{Pos: s.Pos(from)}},
		Targets:  []mqtt.Terminal{{Pos: s.Pos(to)}},
		MaxNodes: 60,
	}
}
