package main

import (
	"errors"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// mapping grows a map from nothing while the robot drives, and asks after every piece.
func mapping(s *scene) {
	a, p := s.serve()
	truth := &graphstore.Snapshot{}
	here := place(0)
	clock := 0.0 // seconds
	var ack mqtt.Ack
	for piece := range sim.Explore(sim.Options{Places: 1200, Seed: 1}) {
		var err error
		truth, err = truth.Apply(piece)
		s.must(err, "generating a map")
		ack = p.update(piece)

		world := sim.NewWorld(truth)
		newest := place(truth.Count(graphstore.Places) - 1)
		answer := p.ask(between(place(0), newest))
		s.check(answer.Revision >= ack.Revision,
			"revision %d answered after %d was acknowledged", answer.Revision, ack.Revision)
		s.follow(world, answer.Reply)

		way, _, err := world.Shortest(truth.Find(here), truth.Find(newest))
		s.must(err, "planning the drive")
		poses := sim.Walk(truth, way, sim.Motion{Start: clock})
		p.sendPoses(poses)
		here = newest
		clock = poses[len(poses)-1].Time + 0.2
	}

	// A door closes on the last place.
	var closed graphstore.Update
	for _, arc := range truth.Arcs(truth.Find(here)) {
		closed.RemoveEdges = append(closed.RemoveEdges, [2]graphstore.ID{here, truth.ID(arc.To)})
	}
	ack = p.update(closed)
	lag := s.await("the status shows the whole map", func() bool {
		status := p.status()
		return status.Revision >= ack.Revision && status.Places == truth.Count(graphstore.Places)
	})
	s.within(2*time.Second, "status after a change", lag)
	_, err := p.Ask(s.ctx, robot, between(place(0), here))
	s.check(refusedAs(err, mqtt.NoRoute), "the way through a closed door gives %v, not no_route", err)
	a.checkMemory()
}

func refusedAs(err error, codes ...mqtt.Code) bool {
	refusal, ok := errors.AsType[*mqtt.Error](err)
	return ok && slices.Contains(codes, refusal.Code)
}

// learning makes one side of a ring slow, and then fast again.
func learning(s *scene) {
	ring, err := sim.Ring()
	s.must(err, "generating a map")
	b := s.startBroker()
	p := s.join(b.address, "")
	link := s.brokerFlag(b.address)
	a := s.start(p, link, s.mapFlag(ring.Map))
	takesLongSide := func(algorithm string) bool {
		q := between(ring.From, ring.To)
		q.Algorithm = algorithm
		trip := s.follow(sim.NewWorld(ring.Map), p.ask(q).Reply)[0]
		return trip.Nominal > 1.5*trip.Shortest
	}
	motion := sim.Motion{Slow: map[graphstore.ID]float64{ring.Short[0]: 5}, Interval: 0.5}
	lap := func() {
		poses := sim.Walk(ring.Map, ring.Lap, motion)
		p.sendPoses(poses)
		motion.Start = poses[len(poses)-1].Time + motion.Interval
	}

	s.check(!takesLongSide(""), "the reply takes the long side before anything is learned")
	for range 5 {
		lap()
	}
	for _, algorithm := range algorithms {
		s.await(algorithm+" avoids the slow room", func() bool { return takesLongSide(algorithm) })
	}
	a.terminate()
	p.awaitState(mqtt.Offline)
	s.start(p, link)
	s.check(takesLongSide(""), "a restart forgot the slow room")

	motion.Slow = nil
	for range 10 {
		lap()
	}
	s.await("the reply returns to the room that is fast again", func() bool { return !takesLongSide("") })
}

// pruning explores a building that does not fit the disk budget. Then a robot without the map
// drives from a pin to every room, on the replies of the pruned map.
func pruning(s *scene) {
	const (
		places         = 60_000
		updateNodes    = 1000
		emulatedStride = 16   // an emulator is asked for one room in so many
		mostStretch    = 1.15 // metres driven over those of the shortest ways
	)
	a, p := s.serve("--disk=1MiB", "--commit-interval=1ms")
	pins := []graphstore.ID{place(1), place(7)}
	var u graphstore.Update
	for piece := range sim.Explore(sim.Options{Places: places, Seed: 1}) {
		u.Nodes = append(u.Nodes, piece.Nodes...)
		u.Edges = append(u.Edges, piece.Edges...)
		if len(u.Nodes) < updateNodes {
			continue
		}
		p.update(u)
		u = graphstore.Update{}
		if p.seq == 1 {
			_, err := p.Pin(s.ctx, robot, mqtt.Pin{Pin: pins})
			s.must(err, "pinning")
		}
		p.ask(between(pins[0], pins[1])) // answered while it prunes
	}
	p.update(u)
	revision := p.ask(between(pins[0], pins[1])).Revision
	s.await("the status reports a pruning", func() bool {
		status := p.status()
		return status.Revision >= revision && status.Pruning != nil && status.StoredPlaces < places
	})
	kept := p.ask(between(pins[0], pins[1]))
	s.check(kept.Sources[0] == pins[0] && kept.Targets[0] == pins[1],
		"the pins became %v and %v", kept.Sources, kept.Targets)

	b := s.building(places)
	world := sim.NewWorld(b.Snapshot)
	var trips []sim.Trip
	rooms := b.InLayer(graphstore.Rooms)
	s.check(p.status().Rooms == len(rooms), "%d of %d rooms are left", p.status().Rooms, len(rooms))
	for n, room := range rooms {
		if s.target.Emulated && n%emulatedStride != 0 {
			continue
		}
		answer := p.ask(between(pins[0], b.ID(room)))
		trips = append(trips, s.follow(world, answer.Reply)...)
	}
	nominal, driven, _ := sim.Stretch(trips)
	s.note("driven stretch", "%.3f, to %d rooms", driven, len(trips))
	s.note("nominal stretch", "%.3f", nominal)
	s.check(driven <= mostStretch,
		"the robot drove %.3f times the shortest ways to the rooms, and the limit is %v", driven, mostStretch)
	for range 20 {
		_, err := p.Ask(s.ctx, robot, b.query(1, 1, 60, ""))
		s.check(err == nil || refusedAs(err, mqtt.UnknownTerminal), "a query for places that may be pruned gives %v", err)
	}
	a.checkMemory()
}
