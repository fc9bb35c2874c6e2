package main

import (
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/hwtest/internal/proxy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// comeback is how soon the robot must answer once its broker or link is back.
const comeback = 5 * time.Second

// brokerRestart takes the broker away while an update is on its way.
func brokerRestart(s *scene) {
	b := s.startBroker()
	p := s.join(b.address, "")
	s.start(p, s.brokerFlag(b.address))
	var c corridor
	p.update(c.extend(10))

	b.stop()
	sent := p.updateInBackground(&c)
	s.sleep(3*time.Second, "keeping the broker away") // long enough for a backoff to grow
	b.start()
	back := time.Now()
	s.must(<-sent, "updating across the broker's restart")
	c.verify(p)
	s.within(comeback, "back in service", time.Since(back))
	s.join(b.address, "").awaitState(mqtt.Online) // the new broker retains the status
}

func (p *peer) updateInBackground(c *corridor) <-chan error {
	sent := make(chan error, 1)
	u := p.message(c.extend(10))
	go func() {
		_, err := p.SendUpdate(p.s.ctx, robot, u)
		sent <- err
	}()
	return sent
}

// brokerAbsent boots the robot before its broker.
func brokerAbsent(s *scene) {
	m := s.building(300)
	b := s.absentBroker()
	a := s.launch(s.command(s.brokerFlag(b.address), s.mapFlag(m.Snapshot)))
	a.awaitLog("no connection to the broker")
	s.sleep(time.Second, "keeping the broker away")
	b.start()
	back := time.Now()
	p := s.join(b.address, "")
	p.awaitState(mqtt.Online)
	p.ask(m.query(1, 1, 60, ""))
	s.within(comeback, "in service", time.Since(back))
}

// serveByRadio puts a proxy between the agent and the broker.
func (s *scene) serveByRadio(flags ...string) (*agent, *peer, *proxy.Proxy) {
	address := s.startBroker().address
	radio, err := proxy.Start(address)
	s.must(err, "starting the proxy")
	s.cleanup(radio.Close)
	p := s.join(address, "")
	return s.start(p, append(flags, s.brokerFlag(radio.Address()))...), p, radio
}

// slowLink works over 19,200 bit/s, which must not be taken for a dead link.
func slowLink(s *scene) {
	_, p, radio := s.serveByRadio()
	radio.Set(proxy.Conditions{BytesPerSecond: 2400, Delay: 50 * time.Millisecond})
	var c corridor
	p.update(c.extend(60))
	for range 3 {
		c.verify(p)
	}
	s.await("the status shows the map", func() bool { return p.status().Places == c.places })
	s.check(p.status().Counters["disconnects"] == 0, "the agent hung up on a link that worked")
}

// lossyLink maps through lost segments and connections that break mid-packet.
func lossyLink(s *scene) {
	_, p, radio := s.serveByRadio()
	radio.Set(proxy.Conditions{Loss: 0.1, CutAfter: 3000})
	var c corridor
	for radio.Cuts() < 3 {
		p.update(c.extend(8))
	}
	radio.Set(proxy.Conditions{})
	s.await("the status shows the map", func() bool {
		status := p.status()
		return status.State == mqtt.Online && status.Places == c.places
	})
	c.verify(p)
}

// stalledLink lets nothing pass, with no word to either end, while queries and an update pile up.
func stalledLink(s *scene) {
	a, p, radio := s.serveByRadio()
	var c corridor
	p.update(c.extend(10))
	radio.Set(proxy.Conditions{Stalled: true})
	sent := p.updateInBackground(&c)
	q := between(place(0), place(9))
	asker := s.tap(p.address, "", "asker/reply/+")
	for range 300 {
		s.must(asker.send(robot+"/query/asker", q.Encode(mqtt.JSON)), "asking")
	}
	a.awaitLog("stalled")
	radio.Set(proxy.Conditions{})
	back := time.Now()
	s.must(<-sent, "updating across the stall")
	c.verify(p)
	s.within(comeback, "back in service", time.Since(back))
	a.checkMemory()
}

// oversizedRetained leaves on each of the robot's topics a huge message, which the
// broker delivers at every connection.
func oversizedRetained(s *scene) {
	m := s.building(300)
	b := s.startBroker()
	careless := s.tap(b.address, "", "careless/reply/+")
	huge := padded(`"id": "old"`)
	for _, topic := range []string{"query/careless", "update", "pose", "pin"} {
		careless.retain(robot+"/"+topic, huge)
	}
	p := s.join(b.address, "")
	a := s.start(p, s.brokerFlag(b.address), s.mapFlag(m.Snapshot))
	p.ask(m.query(1, 1, 60, ""))
	a.awaitLog("retained", "/update")

	refusesOversized(a, p, m)
}

// oversizedEmbedded sends too much through the robot's own broker.
func oversizedEmbedded(s *scene) {
	m := s.building(300)
	a, address := s.serveEmbedded(s.mapFlag(m.Snapshot))
	p := s.join(address, "")
	p.awaitState(mqtt.Online)
	refusesOversized(a, p, m)
}

// padded returns a JSON object that starts with some members and would fill a quarter of the cap.
func padded(members string) []byte {
	return []byte("{" + members + `, "padding": "` + strings.Repeat("x", capMiB<<20/4) + `"}`)
}

func refusesOversized(a *agent, p *peer, m building) {
	s := a.s
	asker := s.tap(p.address, "", "asker/reply/+")
	mapper := s.tap(p.address, "", robot+"/ack")
	s.must(asker.send(robot+"/query/asker", padded(`"id": "big"`)), "sending an oversized query")
	reply, err := mqtt.DecodeReply(asker.await(1, "the oversized query is refused")[0])
	s.must(err, "reading the reply")
	s.check(reply.ID == "big" && refusedAs(reply.Err(), mqtt.TooLarge),
		"an oversized query gives %v, for %q", reply.Err(), reply.ID)

	s.must(mapper.send(robot+"/update", padded(`"boot": "big", "seq": 1`)), "sending an oversized update")
	ack, err := mqtt.DecodeAck(mapper.await(1, "the oversized update is refused")[0])
	s.must(err, "reading the ack")
	s.check(ack.Boot == "big" && refusedAs(ack.Err(), mqtt.TooLarge),
		"an oversized update gives %v, for %q", ack.Err(), ack.Boot)

	p.ask(m.query(1, 1, 60, ""))
	s.check(p.status().Counters["disconnects"] == 0, "the agent lost its connection")
	a.checkMemory()
}
