package main

import (
	"context"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// peer plays the robot's mapper and its teammate.
type peer struct {
	*mqtt.Client
	s       *scene
	address string
	seq     uint64
}

// join connects to a broker; with a user, it logs in.
func (s *scene) join(address, user string) *peer {
	o := mqtt.Options{Broker: "tcp://" + address, Team: s.team, KeepAlive: time.Minute}
	if user != "" {
		o.Username, o.Password = user, password
	}
	client, err := mqtt.Dial(s.ctx, o)
	s.must(err, "joining the team")
	s.cleanup(client.Close)
	return &peer{Client: client, s: s, address: address}
}

// status is empty while the broker is away or has not heard of the robot.
func (p *peer) status() mqtt.Status {
	team, _ := p.Team(p.s.ctx)
	for _, status := range team {
		if status.Robot == robot {
			return status
		}
	}
	return mqtt.Status{}
}

func (p *peer) awaitState(state mqtt.State) {
	p.s.await("the robot is "+string(state), func() bool { return p.status().State == state })
}

func (p *peer) ask(q mqtt.Query) mqtt.Answer {
	answer, err := p.Ask(p.s.ctx, robot, q)
	p.s.must(err, "asking "+string(q.Encode(mqtt.JSON)))
	p.s.check(answer.Status == mqtt.OK, "the reply to %s is %s", q.Encode(mqtt.JSON), answer.Status)
	return answer
}

// message turns a change into the mapper's next update.
func (p *peer) message(change graphstore.Update) *mqtt.Update {
	p.seq++
	u := mqtt.UpdateOf(change)
	u.Boot, u.Seq = "hwtest", p.seq
	return u
}

func (p *peer) update(change graphstore.Update) mqtt.Ack {
	ack, err := p.SendUpdate(p.s.ctx, robot, p.message(change))
	p.s.must(err, "updating the map")
	p.s.check(ack.Gap == nil, "the ack of update %d reports a gap, %v", p.seq, ack.Gap)
	return ack
}

// sendPoses plays odometry at 2,000 poses a second, which is 400 times real time.
func (p *peer) sendPoses(poses []graphstore.Pose) {
	for i, pose := range poses {
		p.s.must(p.Pose(p.s.ctx, robot, mqtt.Pose(pose)), "sending a pose")
		if i%20 == 19 {
			p.s.sleep(10*time.Millisecond, "sending poses")
		}
	}
}

// wire is a stock MQTT client, for sending what mqtt.Client would not.
type wire struct {
	s      *scene
	client paho.Client

	mu    sync.Mutex
	heard [][]byte
}

// tap connects, and collects the payloads of a topic.
func (s *scene) tap(address, user, topic string) *wire {
	o := paho.NewClientOptions().AddBroker("tcp://" + address).SetAutoReconnect(false)
	if user != "" {
		o.SetUsername(user).SetPassword(password)
	}
	w := &wire{s: s, client: paho.NewClient(o)}
	s.must(wait(s.ctx, w.client.Connect()), "connecting")
	s.cleanup(func() { w.client.Disconnect(0) })
	subscribed := w.client.Subscribe(s.topic(topic), 0, func(_ paho.Client, m paho.Message) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.heard = append(w.heard, m.Payload())
	})
	s.must(wait(s.ctx, subscribed), "subscribing")
	return w
}

func (s *scene) topic(rest string) string { return "cairn/v1/" + s.team + "/" + rest }

func wait(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *wire) send(topic string, payload []byte) error {
	return wait(w.s.ctx, w.client.Publish(w.s.topic(topic), 0, false, payload))
}

func (w *wire) retain(topic string, payload []byte) {
	w.s.must(wait(w.s.ctx, w.client.Publish(w.s.topic(topic), 1, true, payload)), "publishing to "+topic)
}

func (w *wire) payloads() [][]byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.heard
}

func (w *wire) await(count int, what string) [][]byte {
	w.s.await(what, func() bool { return len(w.payloads()) >= count })
	return w.payloads()
}
