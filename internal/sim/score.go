package sim

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// longTrip is the least length, in metres, of a trip that can count as the worst.
const longTrip = 5.0

// Sketch is the graph of a reply, as the robot that receives it has it. Of its nodes, the ID, Layer and Pos are used.
type Sketch struct {
	Nodes []graphstore.Node
	Edges []Link
}

// Link joins the nodes at two positions in Sketch.Nodes. A greedy.Edge converts to it.
type Link struct {
	A, B int
	Cost graphstore.Cost
}

// Route returns the nodes on the cheapest way between two, which passes
// through no object, or nil if there is none.
func (k Sketch) Route(from, to graphstore.ID) (route []graphstore.Node) {
	at := func(id graphstore.ID) int {
		return slices.IndexFunc(k.Nodes, func(n graphstore.Node) bool { return n.ID == id })
	}
	start, goal := at(from), at(to)
	if start < 0 || goal < 0 {
		return nil
	}
	// Bellman-Ford from the goal: sketches are small.
	cost := slices.Repeat([]uint64{math.MaxInt64}, len(k.Nodes))
	next := make([]int, len(k.Nodes))
	cost[goal] = 0
	for improved := true; improved; {
		improved = false
		for _, l := range k.Edges {
			if cost[l.A] > cost[l.B] {
				l.A, l.B = l.B, l.A
			}
			drivable := min(k.Nodes[l.A].Layer, k.Nodes[l.B].Layer) >= graphstore.Places
			through := cost[l.A] + uint64(l.Cost)
			if drivable && through < cost[l.B] {
				cost[l.B] = through
				next[l.B] = l.A
				improved = true
			}
		}
	}
	if cost[start] == math.MaxInt64 {
		return nil
	}
	for n := start; n != goal; n = next[n] {
		route = append(route, k.Nodes[n])
	}
	return append(route, k.Nodes[goal])
}

// Trip holds three lengths, in metres, of the way from a source to a target.
type Trip struct {
	Shortest float64 // with the full map
	Nominal  float64 // by shortest ways from waypoint to waypoint: the measure of the D-Lite paper
	Driven   float64 // by a robot that has only the waypoints
}

// Score returns the trip of every pair, source by source. The terminals are
// places of both the world and the sketch.
func (w *World) Score(k Sketch, sources, targets []graphstore.ID) ([]Trip, error) {
	var trips []Trip
	for _, source := range sources {
		for _, target := range targets {
			from, to := w.s.Find(source), w.s.Find(target)
			route := k.Route(source, target)
			if route == nil || from == graphstore.None || to == graphstore.None {
				return nil, fmt.Errorf("%w %v and %v in the compressed map", ErrUnreachable, source, target)
			}
			trip, err := w.Follow(from, route, to)
			if err != nil {
				return nil, err
			}
			trips = append(trips, trip)
		}
	}
	return trips, nil
}

// Follow measures the trip between two places by way of a route, which need
// not start or end at them. Sent to a room, the robot heads for the room's
// place that is nearest to its centre.
func (w *World) Follow(from graphstore.Index, route []graphstore.Node, to graphstore.Index) (trip Trip, err error) {
	_, trip.Shortest, err = w.Shortest(from, to)
	if err != nil {
		return Trip{}, err
	}
	waypoints := []graphstore.Index{from}
	for _, n := range route {
		waypoints = append(waypoints, w.project(n, from))
	}
	waypoints = append(waypoints, to)
	for n := 1; n < len(waypoints); n++ {
		_, metres, err := w.Shortest(waypoints[n-1], waypoints[n])
		if err != nil {
			return Trip{}, err
		}
		trip.Nominal += metres
	}
	trip.Driven, err = w.Drive(waypoints)
	return trip, err
}

// project returns the place, reachable from start, that stands for a node:
// the nearest of its own if it has any, or else of all.
func (w *World) project(n graphstore.Node, start graphstore.Index) graphstore.Index {
	home := w.component(start)
	if i := w.s.Find(n.ID); i != graphstore.None {
		if place := w.closest(w.placesUnder(i), n.Pos, home); place != graphstore.None {
			return place
		}
	}
	for radius := 1.0; radius < 8*graphstore.MaxCoordinate; radius *= 2 {
		place := w.closest(slices.Collect(w.s.Near(n.Pos, radius)), n.Pos, home)
		if place != graphstore.None && graphstore.SquaredDistance(w.s.Pos(place), n.Pos) <= radius*radius {
			return place
		}
	}
	return start
}

func (w *World) placesUnder(i graphstore.Index) (places []graphstore.Index) {
	if w.s.Layer(i) == graphstore.Places {
		return []graphstore.Index{i}
	}
	for _, child := range w.s.Children(i) {
		places = append(places, w.placesUnder(child)...)
	}
	return places
}

func (w *World) closest(places []graphstore.Index, pos r3.Vec, component int32) graphstore.Index {
	best, least := graphstore.None, math.Inf(1)
	for _, i := range places {
		d := graphstore.SquaredDistance(w.s.Pos(i), pos)
		nearer := d < least || (d == least && w.s.ID(i) < w.s.ID(best))
		if nearer && w.components[i] == component {
			best, least = i, d
		}
	}
	return best
}

// Stretch divides the nominal and the driven metres of all trips by the
// shortest. Worst is the greatest driven stretch of a trip of 5 m or more.
func Stretch(trips []Trip) (nominal, driven, worst float64) {
	var sum Trip
	worst = 1
	for _, t := range trips {
		sum = Trip{sum.Shortest + t.Shortest, sum.Nominal + t.Nominal, sum.Driven + t.Driven}
		if t.Shortest >= longTrip {
			worst = max(worst, t.Driven/t.Shortest)
		}
	}
	if sum.Shortest == 0 {
		return 1, 1, 1
	}
	return sum.Nominal / sum.Shortest, sum.Driven / sum.Shortest, worst
}
