package main

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// drive asks the way, and drives it with a robot that has no map.
func drive(s *scene) {
	const (
		timed       = 200  // queries
		driven      = 20   // of their replies
		mostStretch = 1.02 // metres driven over those of the shortest ways
	)
	b := s.building(5000)
	a, p := s.serve(s.mapFlag(b.Snapshot))
	world := sim.NewWorld(b.Snapshot)
	var times []time.Duration
	var answers []mqtt.Answer
	for range timed {
		q := b.query(3, 1, 30, "")
		start := time.Now()
		answers = append(answers, p.ask(q))
		times = append(times, time.Since(start))
	}
	s.latency("round trip", times)

	var trips []sim.Trip
	for _, answer := range answers[:driven] {
		trips = append(trips, s.follow(world, answer.Reply)...)
	}
	_, stretch, _ := sim.Stretch(trips)
	s.note("driven stretch", "%.3f", stretch)
	s.check(stretch <= mostStretch,
		"the robot drove %.3f times the shortest way, and the limit is %v", stretch, mostStretch)
	for _, algorithm := range algorithms[1:] {
		s.follow(world, p.ask(b.query(3, 1, 60, algorithm)).Reply)
	}
	a.checkMemory()
}

// budgets checks that no budget is exceeded, and that a refusal names one that is enough.
func budgets(s *scene) {
	b := s.building(1000)
	_, p := s.serve(s.mapFlag(b.Snapshot))
	world := sim.NewWorld(b.Snapshot)
	cases := []struct {
		nodes, bytes int
		hopeless     bool
	}{
		{nodes: 1, hopeless: true},
		{bytes: 20, hopeless: true},
		{nodes: 8},
		{nodes: 60},
		{bytes: 250},
		{bytes: 1200},
		{nodes: 20, bytes: 2000},
	}
	for _, algorithm := range algorithms {
		for _, encoding := range []mqtt.Encoding{mqtt.MessagePack, mqtt.JSON} {
			for _, budget := range cases {
				q := b.query(3, 1, budget.nodes, algorithm)
				q.MaxBytes = budget.bytes
				q.Encoding = encoding
				answer, refused := askWithinBudget(p, q)
				s.check(refused || !budget.hopeless, "%s was not refused", q.Encode(mqtt.JSON))
				s.check(answer.Algorithm == algorithm, "%s answered for %s", answer.Algorithm, algorithm)
				s.check(mqtt.EncodingOf(answer.Payload) == encoding, "the reply is not in %s", encoding)
				s.follow(world, answer.Reply)
			}
		}
	}
}

// askWithinBudget asks again, with the budget that the robot names, if it is refused.
func askWithinBudget(p *peer, q mqtt.Query) (answer mqtt.Answer, refused bool) {
	answer, err := p.Ask(p.s.ctx, robot, q)
	if refusal, ok := errors.AsType[*mqtt.Error](err); ok && refusal.Code == mqtt.BudgetTooSmall {
		if q.MaxNodes > 0 {
			q.MaxNodes = max(q.MaxNodes, refusal.MaxNodes)
		}
		if q.MaxBytes > 0 {
			q.MaxBytes = max(q.MaxBytes, refusal.MaxBytes)
		}
		answer = p.ask(q)
		refused = true
	} else {
		p.s.must(err, "asking "+string(q.Encode(mqtt.JSON)))
	}
	nodesFit := len(answer.Nodes) <= cmp.Or(q.MaxNodes, math.MaxInt)
	bytesFit := len(answer.Payload) <= cmp.Or(q.MaxBytes, math.MaxInt)
	p.s.check(nodesFit && bytesFit,
		"%s got %d nodes in %d bytes", q.Encode(mqtt.JSON), len(answer.Nodes), len(answer.Payload))
	return answer, refused
}
