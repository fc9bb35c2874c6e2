package export

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// mapOf turns a reply into a map whose edges have the reply's costs. If flat,
// rooms and buildings become places, for a format that has only one layer.
// What a file has no field for is said by a node's label.
func mapOf(r *mqtt.Reply, flat bool) (*graphstore.Snapshot, error) {
	u := graphstore.Update{Nodes: make([]graphstore.Node, len(r.Nodes)), Pace: r.Pace}
	for i, id := range storableIDs(r.Nodes) {
		n := r.Nodes[i]
		u.Nodes[i] = graphstore.Node{
			ID: id, Layer: n.Layer, Pos: n.Pos, Name: n.Origin, Clearance: graphstore.ClearanceOf(n.Clearance),
		}
		if flat && n.Layer > graphstore.Places {
			u.Nodes[i].Layer = graphstore.Places
			u.Nodes[i].Label = kindOf(n.Layer)
		}
		if n.Inferred {
			u.Nodes[i].Label = "inferred " + kindOf(n.Layer)
		}
	}
	for _, e := range r.Edges {
		a, b := &u.Nodes[e.A], &u.Nodes[e.B]
		if a.Layer > b.Layer {
			a, b = b, a
		}
		switch {
		case a == b:
			continue
		case e.Join:
			a.Label, b.Label = "join", "join"
		case e.Inferred && a.Label == "" && !flat:
			a.Label = "inferred parent"
		}
		u.Edges = append(u.Edges, edgeOf(*a, *b, graphstore.CostOf(e.Cost)))
	}
	return new(graphstore.Snapshot).Apply(u)
}

// storableIDs gives the letter I, and a free number, to the nodes that a robot
// made up, whose own letter no map may hold.
func storableIDs(nodes []mqtt.Node) []graphstore.ID {
	taken := make(map[graphstore.ID]bool, len(nodes))
	for _, n := range nodes {
		taken[n.ID] = true
	}
	ids := make([]graphstore.ID, len(nodes))
	next := graphstore.NewID('I', 0)
	for i, n := range nodes {
		if n.ID.Letter() != '_' {
			ids[i] = n.ID
			continue
		}
		for taken[next] {
			next++
		}
		ids[i] = next
		taken[next] = true
	}
	return ids
}

// edgeOf returns an edge of a given cost: a leg if that is above the straight
// line, and a faster one if it is below.
func edgeOf(a, b graphstore.Node, cost graphstore.Cost) graphstore.Edge {
	const rounding = 25 // millimetres: what a reply's centimetres can add up to
	e := graphstore.Edge{A: a.ID, B: b.ID}
	straight := graphstore.Distance(a.Pos, b.Pos)
	switch {
	case cost > straight+rounding:
		e.Detour = cost - straight
	case cost+rounding < straight:
		// The factor is rounded down, and a small detour makes up for that.
		scaled := uint64(graphstore.Usual) * uint64(cost)
		e.Factor = graphstore.Factor(max(1, scaled/uint64(straight)))
		length := graphstore.Cost(scaled / uint64(e.Factor))
		e.Detour = max(length, straight) - straight
	}
	return e
}

func kindOf(layer graphstore.Layer) string {
	switch layer {
	case graphstore.Objects:
		return "object"
	case graphstore.Places:
		return "place"
	case graphstore.Rooms:
		return "room"
	case graphstore.Buildings:
		return "building"
	}
	return "zone"
}
