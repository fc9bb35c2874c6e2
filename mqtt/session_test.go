package mqtt_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"go.uber.org/goleak"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var shortQuery = mqtt.Query{Sources: []mqtt.Terminal{{ID: place(1)}}, Targets: []mqtt.Terminal{{ID: place(2)}}}

// patient returns a context that ends only if something is broken.
func patient(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func anyBroker(t testing.TB) (address string) {
	address = testenv.FreeAddress(t)
	testenv.Broker(t, address)
	return address
}

// oblige answers every message with success.
func oblige(s *mqtt.Session, m mqtt.Message) {
	switch m.Kind {
	case mqtt.KindQuery:
		q, _ := mqtt.DecodeQuery(m.Payload)
		reply := sampleReply
		reply.ID = q.ID
		s.Reply(m.Asker, reply.Encode(q.Encoding))
	case mqtt.KindUpdate:
		u, _ := mqtt.DecodeUpdate(m.Payload)
		s.Ack(mqtt.Ack{Boot: u.Boot, Seq: u.Seq, Status: mqtt.OK}, mqtt.EncodingOf(m.Payload))
	case mqtt.KindPin:
		pin, _ := mqtt.DecodePin(m.Payload)
		s.Ack(mqtt.Ack{ID: pin.ID, Status: mqtt.OK}, mqtt.EncodingOf(m.Payload))
	}
}

func ignore(*mqtt.Session, mqtt.Message) {}

func start(t testing.TB, o mqtt.Options, handle func(*mqtt.Session, mqtt.Message)) *mqtt.Session {
	t.Helper()
	s, err := mqtt.Serve(o, mqtt.Status{Places: 5, Frame: "map"}, handle)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func online(t testing.TB, o mqtt.Options, handle func(*mqtt.Session, mqtt.Message)) *mqtt.Session {
	t.Helper()
	s := start(t, o, handle)
	if err := s.Online(patient(t)); err != nil {
		t.Fatal(err)
	}
	return s
}

func dial(t testing.TB, o mqtt.Options) *mqtt.Client {
	t.Helper()
	c, err := mqtt.Dial(patient(t), o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func awaitStatus(t testing.TB, c *mqtt.Client, robot string, ok func(mqtt.Status) bool) {
	t.Helper()
	testenv.Eventually(t, "the status of "+robot+" is as expected", func() bool {
		team, _ := c.Team(t.Context())
		for _, status := range team {
			if status.Robot == robot && ok(status) {
				return true
			}
		}
		return false
	})
}

func inState(state mqtt.State) func(mqtt.Status) bool {
	return func(s mqtt.Status) bool { return s.State == state }
}

// outsider is a stock client that knows only the documented topics.
type outsider struct {
	paho.Client
	t     testing.TB
	heard chan []byte
}

func newOutsider(t testing.TB, address string, filters ...string) outsider {
	options := paho.NewClientOptions().AddBroker(address).SetAutoReconnect(false)
	o := outsider{paho.NewClient(options), t, make(chan []byte, 16)}
	o.wait(o.Connect())
	t.Cleanup(func() { o.Disconnect(1000) })
	for _, filter := range filters {
		o.wait(o.Subscribe("cairn/v1/default/"+filter, 0, func(_ paho.Client, m paho.Message) { o.heard <- m.Payload() }))
	}
	return o
}

func (o outsider) wait(token paho.Token) {
	o.t.Helper()
	if !token.WaitTimeout(time.Minute) || token.Error() != nil {
		o.t.Fatal("no success:", token.Error())
	}
}

func (o outsider) send(topic string, retained bool, payload string) {
	o.wait(o.Publish("cairn/v1/default/"+topic, 1, retained, payload))
}

func (o outsider) expect(parts ...string) {
	o.t.Helper()
	select {
	case payload := <-o.heard:
		for _, part := range parts {
			if !strings.Contains(string(payload), part) {
				o.t.Errorf("%.200q lacks %q", payload, part)
			}
		}
	case <-patient(o.t).Done():
		o.t.Fatal("nothing came")
	}
}

func TestSession_Serves(t *testing.T) {
	t.Parallel()
	broker, ctx, poses := anyBroker(t), patient(t), make(chan mqtt.Message, 1)
	s := online(t, mqtt.Options{Broker: broker, Name: "r1"}, func(s *mqtt.Session, m mqtt.Message) {
		oblige(s, m)
		if m.Kind == mqtt.KindPose {
			poses <- m
		}
	})
	c := dial(t, mqtt.Options{Broker: broker})
	for _, encoding := range encodings {
		q := shortQuery
		q.Encoding = encoding
		answer, err := c.Ask(ctx, "r1", q)
		same(t, mqtt.EncodingOf(answer.Payload), err, encoding)
		same(t, answer.Nodes, nil, sampleReply.Nodes)
	}
	ack, err := c.SendUpdate(ctx, "r1", &sampleUpdate)
	same(t, ack.Seq, err, sampleUpdate.Seq)
	ack, err = c.Pin(ctx, "r1", mqtt.Pin{Pin: []graphstore.ID{place(1)}})
	same(t, ack.Status, err, mqtt.OK)
	same(t, c.Pose(ctx, "r1", samplePose), nil, nil)
	pose, err := mqtt.DecodePose((<-poses).Payload)
	same(t, pose, err, samplePose)

	s.SetStatus(mqtt.Status{Places: 6})
	awaitStatus(t, c, "r1", func(s mqtt.Status) bool { return s.State == mqtt.Online && s.Places == 6 })
	s.Close()
	awaitStatus(t, c, "r1", func(s mqtt.Status) bool { return s.State == mqtt.Offline && s.Places == 6 })
}

func TestSession_OversizedAndRetained(t *testing.T) {
	t.Parallel()
	broker, padding := anyBroker(t), strings.Repeat("x", 1_500_000)
	o := newOutsider(t, broker, "me/reply/r1", "r1/ack")
	o.send("r1/query/me", true, `{"id": "old", "sources": ["p1"], "targets": ["p2"]}`)
	o.send("r1/update", true, `{"boot": "old", "seq": 1, "x": "`+padding+`"}`)
	o.send("r9/status", true, padding)
	s := online(t, mqtt.Options{Broker: broker, Name: "r1"}, oblige)

	o.send("r1/query/me", false, `{"id": "big", "x": "`+padding[:70000]+`"}`)
	o.expect(`"id":"big"`, "too_large", "70022 bytes is over the limit of 65536")
	o.send("r1/update", false, `{"boot": "m", "seq": 2, "x": "`+padding+`"}`)
	o.expect(`"boot":"m","seq":2`, "too_large")
	o.send("r1/update", false, `{"boot": "m", "seq": 3, "x": "`+padding[:900_000]+`"}`)
	o.expect(`"seq":3,"status":"ok"`)
	o.send("all/query/me", false, `{"id": "new", "sources": ["p1"], "targets": ["p2"]}`)
	o.expect(`"id":"new"`, `"nodes"`)

	s.SetStatus(mqtt.Status{})
	awaitStatus(t, dial(t, mqtt.Options{Broker: broker}), "r1", func(s mqtt.Status) bool {
		return s.Counters["retained_ignored"] == 2 && s.Counters["oversized"] == 2 && s.Counters["disconnects"] == 0
	})
}

func TestSession_BrokerComesAndGoes(t *testing.T) {
	t.Parallel()
	broker, ctx := testenv.FreeAddress(t), patient(t)
	s := start(t, mqtt.Options{Broker: broker, Name: "r1"}, oblige)
	refused := func() bool { return strings.Contains(s.Err().Error(), "connection refused") }
	testenv.Eventually(t, "the cause is known", refused)
	stop := testenv.Broker(t, broker)
	c := dial(t, mqtt.Options{Broker: broker})
	awaitStatus(t, c, "r1", inState(mqtt.Online))

	stop()
	testenv.Eventually(t, "both notice", func() bool {
		_, err := c.Team(ctx)
		return s.Err() != nil && errors.Is(err, mqtt.ErrDisconnected)
	})
	acked := make(chan error)
	go func() {
		_, err := c.SendUpdate(ctx, "r1", &sampleUpdate)
		acked <- err
	}()
	testenv.Broker(t, broker)
	same(t, <-acked, nil, nil)
	awaitStatus(t, c, "r1", inState(mqtt.Online))
}
