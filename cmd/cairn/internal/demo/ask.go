package demo

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	sources     = 3
	budgetBytes = 1200 // fits one packet on most links
)

// askTheWay has the courier ask the scout, and then drives by the reply alone.
func (d *demo) askTheWay(ctx context.Context, asker robot) error {
	s := d.Map
	world := sim.NewWorld(s)
	fmt.Fprintf(d.out, "\n1. %s has mapped %s. %s has no map, and asks the way.\n\n",
		scout, cmp.Or(d.MapName, "a site"), courier)
	var asJSON counter
	if err := sparkdsg.Write(&asJSON, s); err != nil {
		return err
	}
	places := count(s.Count(graphstore.Places), "place")
	edges := count(s.EdgeCount(graphstore.Places), "edge")
	rooms := count(s.Count(graphstore.Rooms), "room")
	d.say("full map", "%s, %s, %s", places, edges, rooms)
	packed := packedSize(s)
	d.say("", "%s as Spark-DSG JSON, %s packed as tightly as a reply", count(asJSON, "byte"), count(packed, "byte"))

	ends := spreadOut(s, world.LargestComponent(), d.Seed)
	q := mqtt.Query{Targets: terminals(ends[:1]), Sources: terminals(ends[1:]), MaxBytes: budgetBytes}
	d.say("query", "from %s to %v, in at most %s", list(q.Sources), q.Targets[0], count(budgetBytes, "byte"))
	start := time.Now()
	answer, err := asker.ask(ctx, scout, q)
	if err != nil {
		return err
	}
	size := describeSize(answer)
	d.say("reply", "%s, after %.1f ms", size, time.Since(start).Seconds()*1000)

	guided, blind, err := drive(world, s, answer.Reply)
	if err != nil {
		return err
	}
	d.say("stretch", "%.3f times the shortest way, for a robot with only the reply and %g m of sight",
		guided, sim.DefaultSight)
	d.say("", "%.3f times without the reply", blind)
	return d.draw("", export.Content{
		Map: s, Grid: d.Grid, Reply: answer.Reply, NoGraph: d.NoGraph,
		Title: fmt.Sprintf("The way through %s: %s", places, size),
		Caption: fmt.Sprintf(
			"With only this reply a robot drives %.2f times the shortest way; without it, %.2f times.", guided, blind),
	})
}

func describeSize(answer mqtt.Answer) string {
	return fmt.Sprintf("%s in %s", count(len(answer.Nodes), "waypoint"), count(len(answer.Payload), "byte"))
}

// spreadOut picks a target and the sources, each as far as can be from the
// others. It takes the middles of rooms if there are enough.
func spreadOut(s *graphstore.Snapshot, places []graphstore.Index, seed uint64) []graphstore.ID {
	if middles := middlesOfRooms(s, places); len(middles) > 2*sources {
		places = middles
	}
	random := rand.New(rand.NewPCG(seed, 0))
	chosen := []graphstore.Index{places[random.IntN(len(places))]}
	var ids []graphstore.ID
	for range min(1+sources, len(places)) {
		gap := func(i graphstore.Index) float64 {
			least := math.Inf(1)
			for _, c := range chosen {
				least = min(least, graphstore.SquaredDistance(s.Pos(i), s.Pos(c)))
			}
			return least
		}
		furthest := slices.MaxFunc(places, func(a, b graphstore.Index) int { return cmp.Compare(gap(a), gap(b)) })
		chosen = append(chosen[:len(ids)], furthest) // The first pick replaces the random start.
		ids = append(ids, s.ID(furthest))
	}
	return ids
}

// middlesOfRooms returns, of some places, the one nearest to the centre of each room.
func middlesOfRooms(s *graphstore.Snapshot, places []graphstore.Index) []graphstore.Index {
	middle := map[graphstore.Index]graphstore.Index{}
	for _, i := range places {
		room, _ := s.Room(i)
		offCentre := func(place graphstore.Index) float64 {
			return graphstore.SquaredDistance(s.Pos(place), s.Pos(room))
		}
		if old := middle[room]; old == graphstore.None || offCentre(i) < offCentre(old) {
			middle[room] = i
		}
	}
	return slices.DeleteFunc(slices.Clone(places), func(i graphstore.Index) bool {
		room, _ := s.Room(i)
		return middle[room] != i
	})
}

func terminals(ids []graphstore.ID) (ends []mqtt.Terminal) {
	for _, id := range ids {
		ends = append(ends, mqtt.Terminal{ID: id})
	}
	return ends
}

// drive returns the stretch of all of a reply's trips, with and without it.
func drive(world *sim.World, s *graphstore.Snapshot, r *mqtt.Reply) (guided, blind float64, err error) {
	var with, without []sim.Trip
	for n, source := range r.Sources {
		from, to := s.Find(source), s.Find(r.Targets[0])
		trip, err := world.Follow(from, waypoints(r, n), to)
		if err != nil {
			return 0, 0, err
		}
		with = append(with, trip)
		trip.Driven, err = world.Drive([]graphstore.Index{from, to})
		if err != nil {
			return 0, 0, err
		}
		without = append(without, trip)
	}
	_, guided, _ = sim.Stretch(with)
	_, blind, _ = sim.Stretch(without)
	return guided, blind, nil
}

func waypoints(r *mqtt.Reply, source int) (route []graphstore.Node) {
	nodes, _ := r.Route(source, 0)
	for _, n := range nodes {
		route = append(route, graphstore.Node{ID: r.Nodes[n].ID, Pos: r.Nodes[n].Pos})
	}
	return route
}

// packedSize returns the bytes of a reply that held every place and edge.
func packedSize(s *graphstore.Snapshot) int {
	whole := mqtt.Reply{Status: mqtt.OK}
	slots := make([]int, s.Slots())
	places := s.InLayer(graphstore.Places)
	for n, i := range places {
		slots[i] = n
		whole.Nodes = append(whole.Nodes, mqtt.Node{ID: s.ID(i), Layer: graphstore.Places, Pos: s.Pos(i)})
	}
	for n, i := range places {
		for _, arc := range s.Arcs(i) {
			if slots[arc.To] > n {
				whole.Edges = append(whole.Edges, mqtt.Edge{A: n, B: slots[arc.To], Cost: arc.Cost.Metres()})
			}
		}
	}
	return len(whole.Encode(mqtt.MessagePack))
}

// counter is an io.Writer that only counts bytes.
type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

// count spells a number of things, as in "3,000 places".
func count[N ~int | ~int64](n N, thing string) string {
	digits := strconv.FormatInt(int64(n), 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	if n != 1 {
		thing += "s"
	}
	return digits + " " + thing
}

// list spells items as in "a, b and c".
func list[T any](items []T) (text string) {
	for n, item := range items {
		switch {
		case n == 0:
		case n == len(items)-1:
			text += " and "
		default:
			text += ", "
		}
		text += fmt.Sprint(item)
	}
	return text
}
