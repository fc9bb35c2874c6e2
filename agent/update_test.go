package agent_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func place(n int, x float64) graphstore.Node {
	return graphstore.Node{ID: p(n), Layer: graphstore.Places, Pos: r3.Vec{X: x}}
}

func send(t *testing.T, client *mqtt.Client, seq uint64, u graphstore.Update) mqtt.Ack {
	t.Helper()
	message := mqtt.UpdateOf(u)
	message.Boot, message.Seq = "m1", seq
	ack, err := client.SendUpdate(patience(t), "r1", message)
	if code(err) == "" {
		must(t, err)
	}
	return ack
}

func TestUpdate_AcksOverARestart(t *testing.T) {
	config := testConfig(t)
	a, client := start(t, config)
	door := graphstore.Update{
		Nodes: []graphstore.Node{place(0, 0), place(1, 1)},
		Edges: []graphstore.Edge{{A: p(0), B: p(1)}},
	}
	if ack := send(t, client, 1, door); ack.Status != mqtt.OK || ack.Revision != 1 || ack.Gap != nil {
		t.Fatalf("the first update: %+v", ack)
	}
	if stored, _, err := diskstore.Read(config.Data); err != nil || stored.EdgeCount(graphstore.Places) != 1 {
		t.Fatalf("the acknowledged update is not on disk: %v", err)
	}
	closed := graphstore.Update{RemoveEdges: [][2]graphstore.ID{{p(0), p(1)}}}
	ack := send(t, client, 4, closed)
	if ack.Status != mqtt.OK || ack.Gap == nil || *ack.Gap != (mqtt.Gap{From: 2, To: 3}) {
		t.Errorf("an update after a gap: %+v", ack)
	}
	awaitStatus(
		t,
		client,
		"the status has the change",
		func(s mqtt.Status) bool { return s.Revision == 2 && s.Places == 2 },
	)
	must(t, a.Close())

	a, client = start(t, config)
	if ack := send(t, client, 1, door); ack.Status != mqtt.OK || !ack.Repeat || ack.Revision != 2 {
		t.Errorf("a repeat: %+v", ack)
	}
	if _, err := client.Ask(patience(t), "r1", between(p(0), p(1))); code(err) != mqtt.NoRoute {
		t.Errorf("through the closed door: %v", err)
	}
	ack = send(t, client, 2, graphstore.Update{Nodes: []graphstore.Node{place(2, 2)}})
	if ack.Repeat || a.Snapshot().Find(p(2)) == graphstore.None {
		t.Errorf("a late update from the gap was lost: %+v", ack)
	}
}

func TestUpdate_InvalidIsRefusedWhole(t *testing.T) {
	a, client := start(t, testConfig(t))
	u := graphstore.Update{Nodes: []graphstore.Node{place(0, 0)}, Edges: []graphstore.Edge{{A: p(0), B: p(7)}}}
	for range 2 { // the second time is no repeat, for the first did not apply
		ack := send(t, client, 1, u)
		if code(ack.Err()) != mqtt.BadUpdate || !strings.Contains(ack.Error.Message, "p7") || a.Snapshot().Revision() != 0 {
			t.Fatalf("got %+v at revision %d", ack, a.Snapshot().Revision())
		}
	}
	u.Nodes = append(u.Nodes, place(7, 1))
	if ack := send(t, client, 1, u); ack.Status != mqtt.OK || ack.Repeat || ack.Revision != 1 {
		t.Errorf("the corrected update: %+v", ack)
	}
}

func TestUpdate_TheLaterWins(t *testing.T) {
	config := testConfig(t)
	a, client := start(t, config)
	door := graphstore.Edge{A: p(0), B: p(1)}
	send(t, client, 1, graphstore.Update{Nodes: []graphstore.Node{place(0, 0), place(1, 1)}})
	send(t, client, 3, closing(door))
	must(t, a.Close())
	a, client = start(t, config)
	ack := send(
		t,
		client,
		2,
		graphstore.Update{Nodes: []graphstore.Node{place(2, 2)}, Edges: []graphstore.Edge{door, {A: p(1), B: p(2)}}},
	)
	if s := a.Snapshot(); ack.Status != mqtt.OK || !strings.Contains(string(ack.Warnings), "p0-p1") ||
		s.EdgeCount(graphstore.Places) != 1 ||
		s.HasEdgeBetween(int64(p(0)), int64(p(1))) {
		t.Errorf("the late update gave %+v and %d edges", ack, s.EdgeCount(graphstore.Places))
	}
}

func TestUpdate_CostsAndTimedClosures(t *testing.T) {
	config := testConfig(t)
	a, client := start(t, config)
	lift := graphstore.Edge{A: p(0), B: p(1), Cost: 30_000}
	send(
		t,
		client,
		1,
		graphstore.Update{Nodes: []graphstore.Node{place(0, 0), place(1, 1)}, Edges: []graphstore.Edge{lift}},
	)
	wantTrip(t, client, "p0", "p1", 30)
	_, err := client.SendUpdate(
		patience(t),
		"r1",
		&mqtt.Update{Boot: "m1", Seq: 2, RemoveEdges: []mqtt.EdgeChange{{A: p(1), B: p(0), Seconds: 1}}},
	)
	must(t, err)
	if a.Snapshot().EdgeCount(graphstore.Places) != 0 {
		t.Fatal("the edge was not closed")
	}
	must(t, a.Close())
	_, client = start(t, config)
	testenv.Eventually(t, "the edge opens again", func() bool { return metres(t, client, "p0", "p1") == 30 })
}
