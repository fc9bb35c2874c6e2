package export

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// spot is where a trip starts or ends, if that is a step away from its place.
type spot struct {
	pos   r3.Vec
	place graphstore.ID
}

// spotsOf returns the spots of a reply's routes, each once.
func spotsOf(r *mqtt.Reply) (spots []spot) {
	for way := range routes(r) {
		for _, s := range way.spots() {
			if !slices.Contains(spots, s) {
				spots = append(spots, s)
			}
		}
	}
	return spots
}

// spots returns the route's first and last stop, as far as they are not nodes.
func (r route) spots() (spots []spot) {
	last := len(r.stops) - 1
	if last < 1 {
		return nil
	}
	if r.stops[0].isSpot() {
		spots = append(spots, spot{r.stops[0].Pos, r.stops[1].ID})
	}
	if r.stops[last].isSpot() {
		spots = append(spots, spot{r.stops[last].Pos, r.stops[last-1].ID})
	}
	return spots
}

// withSpots returns a map of a reply with a further place at each of its spots, whose id starts with E.
func withSpots(s *graphstore.Snapshot, r *mqtt.Reply) (*graphstore.Snapshot, error) {
	var u graphstore.Update
	id := graphstore.NewID('E', 0)
	for _, spot := range spotsOf(r) {
		if s.Find(spot.place) == graphstore.None { // It is on another floor.
			continue
		}
		for s.Find(id) != graphstore.None {
			id++
		}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: spot.pos, Label: "end"})
		u.Edges = append(u.Edges, graphstore.Edge{A: id, B: spot.place})
		id++
	}
	return s.Apply(u)
}
