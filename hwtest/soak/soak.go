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
	finalTrips    = 12
)

type options struct {
	cairn      string
	agentFlags []string
	places     int
	memoryMiB  int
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
	agent := exec.Command(o.cairn, append([]string{
		"run", "--id=" + robotName, "--data=" + data, "--listen=" + address, fmt.Sprintf("--memory=%dMiB", o.memoryMiB),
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
	r := &record{capBytes: int64(o.memoryMiB) << 20, outcomes: map[string]int{}}
	if err = r.explore(ctx, o, address, data); err != nil {
		err = errors.Join(err, context.Cause(ctx))
	}
	_ = agent.Process.Signal(syscall.SIGTERM) // if it is gone already, exited says how
	return r, errors.Join(err, <-exited)
}

// dial waits until the agent is online.
func dial(ctx context.Context, address, name string) (*mqtt.Client, error) {
	for ; ; time.Sleep(queryInterval) {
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
	}
}

func (r *record) explore(ctx context.Context, o options, address, data string) error {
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
	m := newMapper(client, o.seed)
	asking, stopAsking := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() { defer close(done); r.askSteadily(asking, teammate, m, o) }()
	defer func() { stopAsking(); <-done }()

	for piece := range steps(sim.Options{Places: o.places, Seed: o.seed}) {
		if err := m.step(ctx, piece); err != nil {
			return err
		}
		if places := m.truth.Load().Count(graphstore.Places); places > len(r.samples)*(o.places/sampleCount) {
			if err := r.sample(ctx, client, data, places); err != nil {
				return err
			}
		}
	}
	for ; r.last().Revision < m.revision || r.last().explored < o.places; time.Sleep(queryInterval) { // the status lags
		if err := errors.Join(r.sample(ctx, client, data, o.places), ctx.Err()); err != nil {
			return err
		}
	}
	r.journey = m.journey
	return r.measureRoutes(ctx, teammate, m.truth.Load(), o.seed)
}

// askSteadily asks for ways all over what is explored, by position and by id, in real time.
func (r *record) askSteadily(ctx context.Context, client *mqtt.Client, m *mapper, o options) {
	rng := rand.New(rand.NewPCG(o.seed, 2))
	for ; ctx.Err() == nil; time.Sleep(queryInterval) {
		s := m.truth.Load()
		if s.Count(graphstore.Places) == 0 {
			continue
		}
		q, kind := queryBetween(s, anyPlace(s, rng), anyPlace(s, rng)), "by position: "
		if rng.IntN(4) == 0 {
			q.Targets[0], kind = mqtt.Terminal{ID: s.ID(anyPlace(s, rng))}, "by id: "
		}
		_, err := client.Ask(ctx, robotName, q)
		switch refusal, refused := errors.AsType[*mqtt.Error](err); {
		case err == nil:
			r.outcomes[kind+string(mqtt.OK)]++
		case refused:
			if r.outcomes[kind+string(refusal.Code)]++; refusal.Code == mqtt.NoRoute {
				fmt.Fprintf(o.log, "from %v to %v: %v\n", q.Sources[0], q.Targets[0], err)
			}
		case ctx.Err() == nil:
			r.outcomes[kind+"unanswered"]++
		}
	}
}

func queryBetween(s *graphstore.Snapshot, from, to graphstore.Index) mqtt.Query {
	return mqtt.Query{Sources: []mqtt.Terminal{{Pos: s.Pos(from)}}, Targets: []mqtt.Terminal{{Pos: s.Pos(to)}}, MaxNodes: 60}
}

// measureRoutes compares some of the agent's routes with the shortest in the whole building.
func (r *record) measureRoutes(ctx context.Context, client *mqtt.Client, s *graphstore.Snapshot, seed uint64) error {
	world, rng := sim.NewWorld(s), rand.New(rand.NewPCG(seed, 3))
	var trips []sim.Trip
	for range finalTrips {
		from, to := anyPlace(s, rng), anyPlace(s, rng)
		answer, err := client.Ask(ctx, robotName, queryBetween(s, from, to))
		if err != nil {
			return fmt.Errorf("asking the way from %v to %v: %w", s.ID(from), s.ID(to), err)
		}
		_, costs := answer.Route(0, 0)
		trip := sim.Trip{Nominal: costs[len(costs)-1]}
		for _, ends := range [][2]graphstore.Index{{from, s.Find(answer.Sources[0])}, {to, s.Find(answer.Targets[0])}} {
			_, approach, err := world.Shortest(ends[0], ends[1])
			if trip.Nominal += approach; err != nil {
				return err
			}
		}
		if _, trip.Shortest, err = world.Shortest(from, to); err != nil {
			return err
		}
		trips = append(trips, trip)
	}
	r.stretch, _, _ = sim.Stretch(trips)
	return nil
}
