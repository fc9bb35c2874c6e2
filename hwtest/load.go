package main

import (
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/cairn-robotics/cairn/mqtt"
)

// crowd has 50 teammates ask at once, through the robot's own broker. None may be refused.
func crowd(s *scene) {
	const teammates, rounds = 50, 4
	b := s.building(5000)
	a, address := s.serveEmbedded(s.mapFlag(b.Snapshot))
	var peers []*peer
	for range teammates {
		peers = append(peers, s.join(address, ""))
	}
	peers[0].awaitState(mqtt.Online)
	times := make([]time.Duration, teammates*rounds)
	errs := make([]error, teammates*rounds)
	for round := range rounds {
		var asking sync.WaitGroup
		for i, p := range peers {
			q := b.query(3, 1, 60, algorithms[i%len(algorithms)])
			k := round*teammates + i
			asking.Go(func() {
				start := time.Now()
				_, errs[k] = p.Ask(s.ctx, robot, q)
				times[k] = time.Since(start)
			})
		}
		asking.Wait()
	}
	s.must(errors.Join(errs...), "asking all at once")
	s.latency("round trip", times)
	a.checkMemory()
}

// flood floods an agent that uses the team's broker.
func flood(s *scene) {
	b := s.building(7000)
	a, p := s.serve(s.mapFlag(b.Snapshot))
	withstandFlood(a, p, b)
}

// floodEmbedded floods an agent through its own broker.
func floodEmbedded(s *scene) {
	b := s.building(7000)
	a, address := s.serveEmbedded(s.mapFlag(b.Snapshot))
	for range 48 { // the rest of the team, idle
		s.join(address, "")
	}
	p := s.join(address, "")
	p.awaitState(mqtt.Online)
	withstandFlood(a, p, b)
}

// withstandFlood has one teammate send queries as fast as it can. Each must get
// an answer or a refusal, another teammate must be served, and the cap must hold.
func withstandFlood(a *agent, polite *peer, b building) {
	const queries = 3000
	s := a.s
	noisy := s.tap(polite.address, "", "noisy/reply/+")
	payloads := make([][]byte, queries)
	for i := range payloads {
		q := b.query(5, 5, 150, algorithms[i%len(algorithms)])
		q.ID = strconv.Itoa(i)
		payloads[i] = q.Encode(mqtt.JSON)
	}
	sent := make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < queries && err == nil; i++ {
			err = noisy.send(robot+"/query/noisy", payloads[i])
		}
		sent <- err
	}()

	var times []time.Duration
	heard := 0
	lastHeard := time.Now()
	for heard < queries {
		start := time.Now()
		polite.ask(b.query(3, 1, 60, ""))
		times = append(times, time.Since(start))
		if n := len(noisy.payloads()); n > heard {
			heard = n
			lastHeard = time.Now()
		}
		if time.Since(lastHeard) > s.Timeout/10 {
			s.fail("only %d of %d queries got a reply; the agent counts %v", heard, queries, polite.status().Counters)
		}
	}
	s.must(<-sent, "flooding")

	served := 0
	answered := map[string]bool{}
	for _, payload := range noisy.payloads() {
		reply, err := mqtt.DecodeReply(payload)
		s.must(err, "reading a reply")
		answered[reply.ID] = true
		if reply.Err() == nil {
			served++
		} else {
			s.check(refusedAs(reply.Err(), mqtt.Busy, mqtt.TooLarge), "a query of the flood gives %v", reply.Err())
		}
	}
	s.check(len(answered) == queries && served > 0,
		"of %d queries, %d got a reply and %d a map", queries, len(answered), served)
	s.measure("served", "%d of %d, the rest refused", served, queries)
	s.latency("another teammate's round trip", times)
	a.checkMemory()
}
