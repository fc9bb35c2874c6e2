package export

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/floors"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/nav2"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/mqtt"
)

// PlanningTree is Nav2's behaviour tree that plans around walls between the nodes of a route.
const PlanningTree = "navigate_w_routing_global_planning_and_control_w_recovery.xml"

// ErrArrived is returned for a route graph of a reply whose trips all end where they start.
var ErrArrived = errors.New("the robot is already there, so there is no route to write")

// Nav2Options are the part of a Content for a route graph.
type Nav2Options struct {
	Full    *graphstore.Snapshot // what the reply or the pruned map stands for, if that is at hand
	Radius  float64
	Floor   int    // from 1 for the lowest; 0 for a map of one
	Earlier []byte // an export whose ids are to stay
	Warn    func(string)
}

// writeNav2 writes lines that can be driven, since Nav2's route server follows each edge straight.
func (c Content) writeNav2(w io.Writer) (err error) {
	s := c.Map
	var stages [][2]graphstore.ID
	straight := false // whether each edge of s is known to be a straight line
	if c.Reply == nil {
		stages, straight = placeEdges(s)
	} else {
		if arrived(c.Reply) {
			return ErrArrived
		}
		c.Frame = cmp.Or(c.Frame, c.Reply.Frame)
		stages = stagesOf(c.Reply)
		if s, err = mapOf(c.Reply, true); err != nil {
			return err
		}
	}
	if !straight && c.Full != nil {
		if s, straight, err = c.along(stages); err != nil {
			return err
		}
	}
	storeys := floors.Of(cmp.Or(c.Full, s))
	if s, err = onFloor(s, storeys, c.Floor); err != nil {
		return err
	}
	if c.Reply != nil {
		if s, err = withSpots(s, c.Reply); err != nil {
			return err
		}
	}
	if !straight && c.Warn != nil {
		c.Warn("edges of this graph may cross walls as straight lines; " +
			"have Nav2 plan between its nodes, with the tree " + PlanningTree)
	}
	var earlier io.Reader
	if c.Earlier != nil {
		earlier = bytes.NewReader(c.Earlier)
	}
	return nav2.Revise(w, s, c.Frame, earlier)
}

// arrived reports whether a reply holds no way to drive: it has no edge, and each trip ends where it starts.
func arrived(r *mqtt.Reply) bool {
	if len(r.Edges) > 0 {
		return false
	}
	for way := range routes(r) {
		if len(way.stops) > 0 && way.stops[0].Pos != way.stops[len(way.stops)-1].Pos {
			return false
		}
	}
	return true
}

// onFloor returns a map with the places of one floor, counted from 1, and refuses one whose floors would be stacked.
func onFloor(s *graphstore.Snapshot, storeys floors.Floors, floor int) (*graphstore.Snapshot, error) {
	var others graphstore.Update
	seen := map[int]bool{}
	for _, i := range s.InLayer(graphstore.Places) {
		own := storeys.At(s.Pos(i).Z) + 1
		seen[own] = true
		if own != floor {
			others.RemoveNodes = append(others.RemoveNodes, s.ID(i))
		}
	}
	switch {
	case floor == 0 && len(seen) <= 1:
		return s, nil
	case !seen[floor]:
		return nil, fmt.Errorf("a Nav2 graph is flat, and this has places on the floors %v, "+
			"which part at the heights %.1f m; pick one with --floor", slices.Sorted(maps.Keys(seen)), storeys.Ceilings)
	}
	return s.Apply(others)
}

// placeEdges returns the ends of each edge between places, and whether the map is free of legs.
func placeEdges(s *graphstore.Snapshot) (ends [][2]graphstore.ID, straight bool) {
	straight = true
	for i := range s.All() {
		for e := range s.EdgesAbove(i) {
			if e.IsLeg() {
				straight = false
			}
			if s.Layer(i) == graphstore.Places {
				ends = append(ends, [2]graphstore.ID{e.A, e.B})
			}
		}
	}
	return ends, straight
}

// stagesOf returns the pairs of places that follow each other on a reply's
// routes, with any rooms between them left out. A route of one place pairs it with itself.
func stagesOf(r *mqtt.Reply) (stages [][2]graphstore.ID) {
	for route := range routes(r) {
		notPlace := func(at stop) bool { return at.isSpot() || at.Layer != graphstore.Places }
		places := slices.DeleteFunc(route.stops, notPlace)
		if len(places) == 1 {
			places = append(places, places[0])
		}
		for n := 1; n < len(places); n++ {
			stages = append(stages, [2]graphstore.ID{places[n-1].ID, places[n].ID})
		}
	}
	slices.SortFunc(stages, func(a, b [2]graphstore.ID) int { return slices.Compare(a[:], b[:]) })
	return slices.Compact(stages)
}

// avoidPenalty is added to an edge that touches an avoided disc. That is 1 km, and not
// a closure, so that a way is found even where the reply's has to graze the disc.
const avoidPenalty graphstore.Cost = 1_000_000

// along returns the part of the full map on the cheapest way of each stage, and whether it is free of legs.
func (c Content) along(stages [][2]graphstore.ID) (_ *graphstore.Snapshot, straight bool, err error) {
	full, radius := c.Full, graphstore.ClearanceOf(c.Radius)
	var u graphstore.Update
	straight = true
	search := way.NewSearch(full.Slots())
	for _, stage := range stages {
		end := full.Find(stage[1])
		search.Restart(full.Find(stage[0]))
		for i := search.Next(); i != graphstore.None && i != end; i = search.Next() {
			for k, arc := range full.Arcs(i) {
				if c.avoids(full.Pos(i), full.Pos(arc.To)) {
					arc.Cost += avoidPenalty
				}
				if way.ArcWidth(full, i, k) >= radius {
					search.Relax(i, arc)
				}
			}
		}
		for i := end; i != graphstore.None; i = search.Previous(i) {
			u.Nodes = append(u.Nodes, full.At(i))
			if full.Parent(i) != graphstore.None {
				room := full.At(full.Parent(i))
				room.Parent = 0
				u.Nodes = append(u.Nodes, room)
			}
			if k, found := full.ArcTo(i, search.Previous(i)); found {
				edge := full.ArcEdge(i, k)
				u.Edges = append(u.Edges, edge)
				straight = straight && !edge.IsLeg()
			}
		}
	}
	s, err := new(graphstore.Snapshot).Apply(u)
	return s, straight, err
}

// avoids reports whether the asker would touch an avoided disc on the straight line between two points.
func (c Content) avoids(from, to r3.Vec) bool {
	return slices.ContainsFunc(c.Avoid, func(disc [3]float64) bool {
		shape := geom.Shape{Corners: []r3.Vec{{X: disc[0], Y: disc[1]}}, Radius: disc[2]}
		return shape.Gap(from, to) <= c.Radius
	})
}
