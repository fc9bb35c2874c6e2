package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	drivenTrips = 48

	// tripNodes is so many that a reply loses little to its budget, since pruning is what is measured.
	tripNodes = 400
)

// destination is one end of a trip: what a teammate asks for, and the true place that it means.
type destination struct {
	mqtt.Terminal
	place graphstore.Index
}

// trips sums up the last queries of one kind.
type trips struct {
	between      string
	limits       stretch // on the driven metres
	statedLimit  float64 // on the worst stated cost
	destinations []destination

	unrouted    int // destinations that the first has no route to, and trips that have none
	driven      stretch
	worstStated float64
}

// stretch is how many times as long as the shortest some trips are.
type stretch struct{ inAll, atWorst float64 }

func (t trips) withinLimits() bool {
	drivesWell := t.driven.inAll <= t.limits.inAll && t.driven.atWorst <= t.limits.atWorst
	return t.unrouted == 0 && drivesWell && t.worstStated <= t.statedLimit
}

func (t trips) String() string {
	return fmt.Sprintf("between %d %s, %d trips have no route; %d were driven in %.3f times the shortest, "+
		"and %.3f at worst; the worst was stated as %.3f", len(t.destinations), t.between, t.unrouted,
		drivenTrips, t.driven.inAll, t.driven.atWorst, t.worstStated)
}

// measureRoutes compares the agent's routes with the shortest in the whole building.
func (r *record) measureRoutes(ctx context.Context, client *mqtt.Client, m *mapper, o options) error {
	s := m.truth.Load()
	rng := rand.New(rand.NewPCG(o.seed, 3))
	world := sim.NewWorld(s)
	r.trips = r.planTrips(m, rng, o)
	for n := range r.trips {
		if err := r.trips[n].measure(ctx, client, world, rng); err != nil {
			return err
		}
	}
	if o.diskKiB == 0 || o.namesOnly {
		return nil
	}
	kept, _, err := diskstore.Read(m.agent.data)
	if err == nil {
		r.lostRooms = s.Count(graphstore.Rooms) - reachableRooms(kept, kept.Find(m.heirOf(m.named[0])))
	}
	return err
}

// planTrips returns the kinds of trip that a run must serve, with their limits.
func (r *record) planTrips(m *mapper, rng *rand.Rand, o options) []trips {
	const lately = 50 // queries
	s := m.truth.Load()
	byID := func(id graphstore.ID) destination { return destination{mqtt.Terminal{ID: id}, s.Find(m.heirOf(id))} }
	var names, used, anywhere, rooms []destination
	for n, id := range m.named {
		names = append(names, destination{mqtt.Terminal{Name: stationName(n)}, byID(id).place})
	}
	for _, id := range m.pinned {
		names = append(names, byID(id))
	}
	for _, id := range r.used[max(0, len(r.used)-lately):] {
		used = append(used, byID(m.heirOf(id)))
	}
	allRooms := s.InLayer(graphstore.Rooms)
	for range drivenTrips {
		anywhere = append(anywhere, byID(s.ID(anyPlace(s, rng))))
		room := mqtt.Terminal{ID: s.ID(allRooms[rng.IntN(len(allRooms))])}
		middle, _ := greedy.Match(s, greedy.Terminal(room), 0) // every generated room has a place
		rooms = append(rooms, destination{room, middle})
	}

	none := math.Inf(1)
	switch {
	case o.diskKiB == 0:
		return []trips{{between: "places", destinations: anywhere, limits: stretch{none, none}, statedLimit: 1.01}}
	case o.namesOnly:
		return []trips{{between: "names and pins", destinations: names, limits: stretch{1.1, none}, statedLimit: none}}
	}
	near := stretch{1.05, 1.25}
	return []trips{
		{between: "names and pins", destinations: names, limits: near, statedLimit: none},
		{between: "names, pins and used places", destinations: slices.Concat(names, used), limits: near, statedLimit: none},
		{between: "rooms", destinations: rooms, limits: stretch{1.1, none}, statedLimit: none},
	}
}

// measure asks for a route from the first destination to every other, which shows that all are connected. Then it has
// a robot without the map drive some trips between any two.
func (t *trips) measure(ctx context.Context, client *mqtt.Client, world *sim.World, rng *rand.Rand) error {
	for _, to := range t.destinations {
		if _, err := t.ask(ctx, client, t.destinations[0], to); err != nil {
			return err
		}
	}
	var driven []sim.Trip
	for range drivenTrips {
		from := t.destinations[rng.IntN(len(t.destinations))]
		to := t.destinations[rng.IntN(len(t.destinations))]
		reply, err := t.ask(ctx, client, from, to)
		if err != nil {
			return err
		}
		if reply == nil {
			continue
		}
		waypoints, costs := reply.Route(0, 0)
		var route []graphstore.Node
		for _, at := range waypoints {
			n := reply.Nodes[at]
			route = append(route, graphstore.Node{ID: n.ID, Layer: n.Layer, Pos: n.Pos})
		}
		trip, err := world.Follow(from.place, route, to.place)
		if err != nil {
			return err
		}
		driven = append(driven, trip)
		t.worstStated = max(t.worstStated, costs[len(costs)-1]/max(trip.Shortest, 1))
	}
	_, t.driven.inAll, t.driven.atWorst = sim.Stretch(driven)
	return nil
}

// ask returns the reply for a trip. It counts a refusal, and returns nil for it.
func (t *trips) ask(ctx context.Context, client *mqtt.Client, from, to destination) (*mqtt.Reply, error) {
	q := mqtt.Query{Sources: []mqtt.Terminal{from.Terminal}, Targets: []mqtt.Terminal{to.Terminal}, MaxNodes: tripNodes}
	answer, err := client.Ask(ctx, robotName, q)
	if _, refused := errors.AsType[*mqtt.Error](err); refused {
		t.unrouted++
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("asking the way from %v to %v: %w", from.Terminal, to.Terminal, err)
	}
	return answer.Reply, nil
}

// reachableRooms counts the rooms with a place that is connected to one.
func reachableRooms(s *graphstore.Snapshot, from graphstore.Index) int {
	rooms := map[graphstore.Index]bool{}
	for _, i := range way.NewFlood(s).From(from, nil) {
		rooms[s.Parent(i)] = true
	}
	delete(rooms, graphstore.None)
	return len(rooms)
}
