// Package match finds the place that a node, a name or a position stands for. [Node], [Name] and [Position] each
// match one terminal, by the rules that greedy.Match lists. [Shorten] then moves positions to suit their trips.
//
// The nearest place is often the wrong one. It may lie behind a wall, in the next aisle, or on an island: a few
// places that the mapper left unconnected. Most of the package deals with those cases.
package match

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// DefaultRadius is how far, in metres, a position may lie from the map.
const DefaultRadius = 3.0

// ErrUnknown is wrapped by the error for what stands for no place.
var ErrUnknown = errors.New("unknown terminal")

// Node returns the place that leads to a node.
// Unless letter is 0, that place is the node itself or has an id with that letter.
func Node(s *graphstore.Snapshot, i graphstore.Index, radius float64, letter byte) (graphstore.Index, error) {
	centre := position{s: s, pos: s.Pos(i), letter: letter}
	parent := s.Parent(i)
	switch {
	case s.Layer(i) == graphstore.Places:
		return i, nil
	case s.Layer(parent) == graphstore.Places:
		if !onIsland(s, parent) && !centre.onOtherLayer(parent) {
			return parent, nil
		}
		centre.pos = s.Pos(parent)
	case s.Layer(i) > graphstore.Places:
		own := appendPlacesUnder(nil, s, i)
		own = slices.DeleteFunc(own, centre.onOtherLayer)
		if len(own) > 0 {
			return centre.choose(own, math.Inf(1)), nil
		}
	}
	place, err := centre.match(radius)
	if err != nil {
		return graphstore.None, fmt.Errorf("%w, and %v there has no place of its own", err, s.ID(i))
	}
	// A marker that names a room stands for the whole room that it lies in.
	room, _ := s.Room(place)
	if room != graphstore.None && s.At(i).IsMarker() && s.At(i).Label == graphstore.RoomLabel {
		return Node(s, room, radius, letter)
	}
	return place, nil
}

func appendPlacesUnder(places []graphstore.Index, s *graphstore.Snapshot, i graphstore.Index) []graphstore.Index {
	if s.Layer(i) == graphstore.Places {
		return append(places, i)
	}
	for _, child := range s.Children(i) {
		places = appendPlacesUnder(places, s, child)
	}
	return places
}

// onIsland reports whether a place is in one of the tiny components that mappers leave unconnected.
func onIsland(s *graphstore.Snapshot, place graphstore.Index) bool {
	const islandPlaces = 16 // an island has fewer
	size := way.CountReachable(s, place, islandPlaces)
	mostOfMap := 2*size > s.Count(graphstore.Places)
	return size < islandPlaces && !mostOfMap
}
