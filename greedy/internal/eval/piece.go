package eval

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// piecePlaces is the size of map on which cbc mostly finishes within seconds.
const piecePlaces = 150

// drawPiece returns 3x1 terminals on the part of the map around a random place,
// under a budget of two thirds of the nodes on their shortest paths.
func (r *report) drawPiece(ctx context.Context) (*Instance, error) {
	centre := r.pick(r.scene.places, 1)[0]
	piece, err := r.scene.piece(centre)
	if err != nil {
		return nil, err
	}
	scene, err := NewScene(ctx, piece)
	if err != nil {
		return nil, err
	}
	instances, err := r.draw(ctx, scene, size{3, 1, 0}, 1)
	if err != nil {
		return nil, err
	}
	const alwaysEnough = 9 // for the terminals, their rooms and a building
	in := instances[0]
	in.request.MaxNodes = max(alwaysEnough, len(in.ShortestPaths().Nodes)*2/3)
	return in, nil
}

// piece keeps the places nearest to one, and moves each room to the middle of
// what is left of it. Buildings are left for the hierarchy to invent.
func (sc *Scene) piece(centre graphstore.Index) (*graphstore.Snapshot, error) {
	s := sc.snapshot
	costs := sc.arcs.from(centre)
	places := slices.SortedStableFunc(slices.Values(sc.places), func(a, b graphstore.Index) int {
		return cmp.Compare(costs[a], costs[b])
	})
	var u graphstore.Update
	kept := map[graphstore.ID]bool{}
	rooms := map[graphstore.Index][]r3.Vec{} // the positions of each room's kept places
	for _, place := range places[:min(piecePlaces, len(places))] {
		n := s.At(place)
		room, _ := s.Room(place)
		n.Parent = s.ID(room)
		kept[n.ID] = true
		u.Nodes = append(u.Nodes, n)
		rooms[room] = append(rooms[room], n.Pos)
		for k := range s.Arcs(place) {
			if edge := s.ArcEdge(place, k); kept[edge.B] {
				u.Edges = append(u.Edges, edge)
			}
		}
	}
	for _, room := range s.InLayer(graphstore.Rooms) {
		n := graphstore.Node{ID: s.ID(room), Layer: graphstore.Rooms}
		for _, pos := range rooms[room] {
			n.Pos = r3.Add(n.Pos, r3.Scale(1/float64(len(rooms[room])), pos))
		}
		if len(rooms[room]) > 0 {
			u.Nodes = append(u.Nodes, n)
		}
	}
	return new(graphstore.Snapshot).Apply(u)
}
