// Package match finds the place that a node, a name or a position stands for.
package match

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// DefaultRadius is how far, in metres, a position may lie from the map.
const DefaultRadius = 3.0

// ErrUnknown is wrapped by the error for what stands for no place.
var ErrUnknown = errors.New("unknown terminal")

// Node returns the place that leads to a node. Unless letter is 0, that is the node itself or has an id with that letter.
func Node(s *graphstore.Snapshot, i graphstore.Index, radius float64, letter byte) (graphstore.Index, error) {
	centre := position{s: s, pos: s.Pos(i), letter: letter}
	switch {
	case s.Layer(i) == graphstore.Places:
		return i, nil
	case s.Layer(s.Parent(i)) == graphstore.Places:
		if parent := s.Parent(i); !onIsland(s, parent) && !centre.foreign(parent) {
			return parent, nil
		}
		centre.pos = s.Pos(s.Parent(i))
	case s.Layer(i) > graphstore.Places:
		if own := slices.DeleteFunc(appendPlacesUnder(nil, s, i), centre.foreign); len(own) > 0 {
			return centre.choose(own, math.Inf(1)), nil
		}
	}
	place, err := centre.match(radius)
	if err != nil {
		return graphstore.None, fmt.Errorf("%w, and %v there has no place of its own", err, s.ID(i))
	}
	if room, _ := s.Room(place); room != graphstore.None && s.At(i).IsMarker() && s.At(i).Label == graphstore.RoomLabel {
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

// onIsland reports whether a place is in one of the specks that mappers leave unconnected.
func onIsland(s *graphstore.Snapshot, place graphstore.Index) bool {
	const islandPlaces = 16
	found := append(make([]graphstore.Index, 0, islandPlaces), place)
	for n := 0; n < len(found); n++ {
		for _, arc := range s.Arcs(found[n]) {
			if slices.Contains(found, arc.To) {
				continue
			}
			if found = append(found, arc.To); len(found) == islandPlaces {
				return false
			}
		}
	}
	return 2*len(found) <= s.Count(graphstore.Places) // most of a tiny map is no island
}
