package ask_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/ask"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startTeam returns a client of a team whose one robot, r1, answers from a map.
func startTeam(t *testing.T, s *graphstore.Snapshot) *mqtt.Client {
	b, err := broker.Start(broker.Options{Listen: "127.0.0.1:0"})
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()) })
	answerer, err := agent.NewAnswerer(s, agent.Compression{})
	must(t, err)
	handle := func(session *mqtt.Session, m mqtt.Message) {
		q, _ := mqtt.DecodeQuery(m.Payload) // The answerer refuses a bad one.
		go func() { session.Reply(m.Asker, answerer.Answer(context.Background(), *q).Payload) }()
	}
	session, err := mqtt.Serve(mqtt.Options{Broker: b.URL(), Name: "r1"}, mqtt.Status{}, handle)
	must(t, err)
	t.Cleanup(session.Close)
	must(t, session.Online(t.Context()))
	client, err := mqtt.Dial(t.Context(), mqtt.Options{Broker: b.URL()})
	must(t, err)
	t.Cleanup(client.Close)
	return client
}

func TestRobot(t *testing.T) {
	ring, err := sim.Ring()
	must(t, err)
	client := startTeam(t, ring.Map)
	options := agent.TeamOptions{Timeout: time.Minute}
	q := mqtt.Query{Sources: []mqtt.Terminal{{ID: ring.From}}, Targets: []mqtt.Terminal{{ID: ring.To}}}

	one, err := ask.Robot(t.Context(), client, "r1", q, options)
	must(t, err)
	team, err := ask.Robot(t.Context(), client, mqtt.All, q, options)
	must(t, err)
	for _, answer := range []ask.Answer{one, team} {
		if route, _ := answer.Route(0, 0); len(route) < 2 {
			t.Errorf("no route in %+v", answer.Reply)
		}
	}
	if one.Bytes() == 0 || team.Bytes() <= one.Bytes() {
		t.Errorf("one reply took %d bytes, and the three rounds of a team %d", one.Bytes(), team.Bytes())
	}

	q.Targets = []mqtt.Terminal{{Name: "nowhere"}}
	for name, wantReply := range map[string]bool{"r1": true, mqtt.All: false} {
		answer, err := ask.Robot(t.Context(), client, name, q, options)
		refusal, refused := errors.AsType[*mqtt.Error](err)
		if !refused || refusal.Code != mqtt.UnknownTerminal || (answer.Reply != nil) != wantReply {
			t.Errorf("%s: got %+v and %v", name, answer.Reply, err)
		}
	}
}
