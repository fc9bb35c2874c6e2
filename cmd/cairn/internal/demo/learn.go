package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/replay"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	slowLaps = 5
	slowness = 5 // how many times as long the slow room takes
)

// learnTheWay replays a ring of rooms to the courier, and then laps on which
// one room is slow. The scout asks the way across before and after.
func (d *demo) learnTheWay(ctx context.Context, asker, mapper robot) error {
	ring, err := sim.Ring()
	if err != nil {
		return err
	}
	fmt.Fprintf(d.out, "\n2. %s maps a ring of rooms, and learns from its own poses. %s asks the way.\n\n",
		courier, scout)
	firstLap := sim.Walk(ring.Map, ring.Lap, sim.Motion{Noise: 0.02})
	if err := d.grow(ctx, mapper, ring, firstLap); err != nil {
		return err
	}
	q := mqtt.Query{Sources: []mqtt.Terminal{{ID: ring.From}}, Targets: []mqtt.Terminal{{ID: ring.To}}}
	before, err := asker.ask(ctx, courier, q)
	if err != nil {
		return err
	}
	d.say("reply", "%s", describe(ring, before.Reply))

	laps := append(ring.Lap[:1:1], slices.Repeat(ring.Lap[1:], slowLaps)...)
	poses := sim.Walk(ring.Map, laps, sim.Motion{
		Seed:  1,
		Start: firstLap[len(firstLap)-1].Time + 1,
		Noise: 0.02,
		Slow:  map[graphstore.ID]float64{ring.Short[0]: slowness},
	})
	slowRoom := ring.Map.At(ring.Map.Find(ring.Short[0])).Name
	d.say("driving", "%d more laps, on which %s takes %d times as long: %s",
		slowLaps, slowRoom, slowness, count(len(poses), "pose"))
	options := replay.Options{Robot: courier, Map: ring.Map, Poses: poses, Patience: patience}
	if _, err := replay.Run(ctx, mapper.client, options, io.Discard); err != nil {
		return err
	}
	after, err := awaitDetour(ctx, asker, q, ring)
	if err != nil {
		return err
	}
	s := mapper.Snapshot()
	factor := s.At(s.Find(ring.Short[0])).Factor
	d.say("learned", "%s costs %.1f times its length", slowRoom, float64(factor)/float64(graphstore.Usual))
	d.say("reply", "%s", describe(ring, after))
	return d.draw("-learned", export.Content{
		Map: s, Reply: after, Costs: true,
		Title: "The way after " + slowRoom + " turned out slow", Caption: describe(ring, after),
	})
}

// grow replays the first lap, and shows the map at each quarter of its size.
func (d *demo) grow(ctx context.Context, mapper robot, ring sim.RingMap, lap []graphstore.Pose) error {
	var sizes []string
	report, err := replay.Run(ctx, mapper.client, replay.Options{
		Robot: courier, Map: ring.Map, Poses: lap, Patience: patience,
		Progress: func(replay.Report) {
			places := mapper.Snapshot().Count(graphstore.Places)
			if 4*places >= (len(sizes)+1)*ring.Map.Count(graphstore.Places) {
				sizes = append(sizes, fmt.Sprint(places))
			}
		},
	}, io.Discard)
	if err != nil {
		return err
	}
	d.say("mapping", "one lap and %s: the map grows to %s places",
		count(report.Updates, "update"), strings.Join(sizes, ", then "))
	return nil
}

// awaitDetour asks until the reply avoids the slow room, since an agent
// applies what it has learned only every so often.
func awaitDetour(ctx context.Context, asker robot, q mqtt.Query, ring sim.RingMap) (*mqtt.Reply, error) {
	deadline := time.Now().Add(patience)
	for time.Now().Before(deadline) {
		answer, err := asker.ask(ctx, courier, q)
		if err != nil {
			return nil, err
		}
		if rooms, _ := roomsOn(ring.Map, answer.Reply); !slices.Contains(rooms, ring.Short[0]) {
			return answer.Reply, nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	return nil, errors.New("the reply still leads through the slow room")
}

// roomsOn returns the rooms that a reply's route crosses, and its length.
func roomsOn(s *graphstore.Snapshot, r *mqtt.Reply) (rooms []graphstore.ID, metres float64) {
	world := sim.NewWorld(s)
	route := waypoints(r, 0)
	for n := 1; n < len(route); n++ {
		way, length, _ := world.Shortest(s.Find(route[n-1].ID), s.Find(route[n].ID)) // the ring is connected
		metres += length
		for _, place := range way {
			room, _ := s.Room(place)
			rooms = append(rooms, s.ID(room))
		}
	}
	return slices.Compact(rooms), metres
}

func describe(ring sim.RingMap, r *mqtt.Reply) string {
	rooms, metres := roomsOn(ring.Map, r)
	var numbers []uint64
	for _, room := range rooms {
		numbers = append(numbers, room.Number())
	}
	return fmt.Sprintf("%.0f m, through rooms %s", metres, list(numbers))
}
