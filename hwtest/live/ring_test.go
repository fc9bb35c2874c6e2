package live

import (
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var algorithms = []string{"waypoint", "bud", "tod"}

func terminals(ids ...graphstore.ID) (list []mqtt.Terminal) {
	for _, id := range ids {
		list = append(list, mqtt.Terminal{ID: id})
	}
	return list
}

// askRing returns the replies of all algorithms, and how many take the long side.
func askRing(t *testing.T, client *mqtt.Client, ring sim.RingMap) (replies []*mqtt.Reply, long int) {
	for _, algorithm := range algorithms {
		answer, err := client.Ask(patience(t), robot, mqtt.Query{
			Sources: terminals(ring.From), Targets: terminals(ring.To), Algorithm: algorithm, MaxNodes: 30,
		})
		check(t, err)
		route, _ := answer.Route(0, 0)
		if slices.ContainsFunc(route, func(n int) bool {
			id := answer.Nodes[n].ID
			room, _ := ring.Map.Room(ring.Map.Find(id))
			return slices.Contains(ring.Long, id) || slices.Contains(ring.Long, ring.Map.ID(room))
		}) {
			long++
		}
		replies = append(replies, answer.Reply)
	}
	return replies, long
}

func TestRing_LearnedOverMQTTAndKeptOverARestart(t *testing.T) {
	ring := must(sim.Ring())
	dir := t.TempDir()
	a, client := startAgent(t, dir)
	seq := uint64(0)
	send := func(u graphstore.Update) {
		seq++
		message := mqtt.UpdateOf(u)
		message.Boot, message.Seq = "m", seq
		must(client.SendUpdate(patience(t), robot, message))
	}
	driveFiveLaps := func(m sim.Motion) {
		m.Interval, m.Noise, m.SpeedNoise = 0.5, 0.02, 0.1
		for n, pose := range sim.Walk(ring.Map, slices.Repeat(ring.Lap[1:], 5), m) {
			check(t, client.Pose(t.Context(), robot, mqtt.Pose(pose)))
			if n%100 == 0 {
				send(graphstore.Update{}) // nothing confirms a pose, so this keeps them from piling up
			}
		}
		send(graphstore.Update{})
	}
	wantLong := func(what string, want int) {
		testenv.Eventually(t, what, func() bool {
			_, long := askRing(t, client, ring)
			return long == want
		})
	}

	send(graphstore.Diff(&graphstore.Snapshot{}, ring.Map))
	wantLong("replies take the short side", 0)
	driveFiveLaps(sim.Motion{Slow: map[graphstore.ID]float64{ring.Short[0]: 5}})
	wantLong("replies avoid the slow room", len(algorithms))

	client.Close()
	check(t, a.Close())
	before := a.Snapshot()
	a, client = startAgent(t, dir)
	replies, long := askRing(t, client, ring)
	if !graphstore.Diff(before, a.Snapshot()).Empty() || long != len(algorithms) {
		t.Error("the costs differ after a restart")
	}
	if pace := replies[0].Pace; pace < 0.9 || pace > 1.1 {
		t.Errorf("the reply gives the pace as %g m/s, want about 1", pace)
	}

	// Closing learns once more, from the evidence that was restored.
	_, state, err := diskstore.Read(dir)
	check(t, err)
	if len(state["learner"]) < 500 {
		t.Errorf("%d bytes of evidence were stored", len(state["learner"]))
	}
	client.Close()
	check(t, a.Close())
	if a.Snapshot().Revision() != before.Revision() {
		t.Errorf("the restart took the map from revision %d to %d", before.Revision(), a.Snapshot().Revision())
	}
	_, client = startAgent(t, dir)
	driveFiveLaps(sim.Motion{Start: 5000})
	wantLong("replies return to the short side", 0)
}
