package main

import (
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/mqtt"
)

// kill sends SIGKILL amid a stream of updates, and then SIGTERM.
func kill(s *scene) {
	b := s.startBroker()
	p := s.join(b.address, "")
	link := s.brokerFlag(b.address)
	a := s.start(p, link)
	var c corridor
	for round := range 3 {
		p.update(c.extend(5))
		ctx, died := context.WithCancel(s.ctx)
		victim := a
		time.AfterFunc(time.Duration(20+37*round)*time.Millisecond, func() {
			victim.kill()
			died()
		})
		var acknowledged corridor
		var unanswered *mqtt.Update
		var err error
		for err == nil {
			acknowledged = c
			unanswered = p.message(c.extend(5))
			_, err = p.SendUpdate(ctx, robot, unanswered)
			s.check(err == nil || ctx.Err() != nil, "an update gives %v", err)
		}
		p.awaitState(mqtt.Lost)

		a = s.start(p, link)
		acknowledged.verify(p)
		ack, err := p.SendUpdate(s.ctx, robot, unanswered)
		s.must(err, "repeating the update that had no ack")
		s.check(ack.Gap == nil, "after the restart the ack reports a gap, %v", ack.Gap)
		c.verify(p)
	}
	a.terminate()
	p.awaitState(mqtt.Offline)
	s.start(p, link)
	c.verify(p)
}

// duplicates delivers updates twice, once late, and a query twice.
func duplicates(s *scene) {
	_, p := s.serve()
	var c corridor
	first := p.message(c.extend(5))
	second := p.message(c.extend(5))
	first.Nodes[4].Pos.Y = 3 // the second corrects this, so a late first must not apply
	second.Nodes = append(second.Nodes, mqtt.UpdateOf(new(corridor).extend(5)).Nodes[4])
	mapper := s.tap(p.address, "", robot+"/ack")
	for _, u := range []*mqtt.Update{first, first, second, second, first} {
		s.must(mapper.send(robot+"/update", u.Encode(mqtt.JSON)), "updating")
	}
	var applied []uint64
	for _, payload := range mapper.await(5, "every delivery is acknowledged") {
		ack, err := mqtt.DecodeAck(payload)
		s.must(err, "reading an ack")
		s.must(ack.Err(), "updating twice")
		if !ack.Repeat {
			applied = append(applied, ack.Seq)
		}
	}
	s.check(slices.Equal(applied, []uint64{1, 2}), "the updates %v were applied, and should have been 1 and 2", applied)
	c.verify(p)

	q := between(place(0), place(9))
	q.ID = "twice"
	asker := s.tap(p.address, "", "asker/reply/+")
	for range 2 {
		s.must(asker.send(robot+"/query/asker", q.Encode(mqtt.JSON)), "asking")
	}
	both := asker.await(2, "both deliveries are answered")
	s.check(slices.Equal(both[0], both[1]), "one query got %s and then %s", both[0], both[1])
}

// smallDisk runs a command with 8 MiB mounted on $1, where no other process sees it.
const smallDisk = `mount -t tmpfs -o size=8m tmpfs "$1" && shift && exec "$@"`

// fullDisk fills the agent's disk, and frees it again.
func fullDisk(s *scene) {
	data := path.Join(s.dir, "data")
	s.shell(`mkdir "$1"`, data)
	confined := []string{"unshare", "--map-root-user", "--mount", "sh", "-c", smallDisk, "sh", data}
	if _, err := s.target.Shell(s.ctx, nil, `"$@" true`, confined...); err != nil {
		s.skip("the target lets no user mount a small disk: " + err.Error())
	}
	b := s.startBroker()
	p := s.join(b.address, "")
	link := s.brokerFlag(b.address)
	a := s.launch(append(confined, s.command(link)...))
	p.awaitState(mqtt.Online)
	var c, acknowledged corridor
	p.update(c.extend(100))

	disk := path.Join("/proc", a.PID, "root", data)
	s.shell(`dd if=/dev/zero of="$1/ballast" bs=4096 count=2048 2>/dev/null; test -s "$1/ballast"`, disk)
	var refused *mqtt.Update
	var err error
	for err == nil {
		s.check(c.places < 10_000, "%d places were acknowledged on a full disk", c.places)
		acknowledged = c
		refused = p.message(c.extend(100))
		_, err = p.SendUpdate(s.ctx, robot, refused)
	}
	s.check(refusedAs(err, mqtt.Internal) && strings.Contains(err.Error(), "full"),
		"an update on a full disk gives %v", err)
	a.awaitLog("full")
	acknowledged.verify(p)
	_, err = p.Ask(s.ctx, robot, between(place(0), place(c.places-1)))
	s.check(refusedAs(err, mqtt.UnknownTerminal), "a place of the refused update gives %v", err)

	s.shell(`rm "$1/ballast"`, disk)
	_, err = p.SendUpdate(s.ctx, robot, refused)
	s.must(err, "repeating the update once there is room")
	c.verify(p)

	s.shell(`cp -R "$1/." "$2"`, disk, data) // the small disk goes with the process
	a.kill()
	p.awaitState(mqtt.Lost)
	s.start(p, link)
	c.verify(p)
}
