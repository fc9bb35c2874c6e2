package greedy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// DefaultMatchRadius is how far, in metres, a position may lie from the map.
const DefaultMatchRadius = 3.0

// ErrUnknownTerminal is wrapped by the error for a terminal that stands for no place.
var ErrUnknownTerminal = errors.New("unknown terminal")

// Terminal is one end of a trip: the node with an ID or, if that is zero, the
// one with a Name or, if that is empty too, a position.
type Terminal struct {
	ID     graphstore.ID
	Name   string // a node's name or label, in any case
	Pos    r3.Vec
	Planar bool // Pos has no height
}

// Match returns the place that a terminal stands for, or fails with
// ErrUnknownTerminal. A radius of 0 means DefaultMatchRadius.
//
//   - A place stands for itself.
//   - An object stands for the place that is its parent, or else for its position.
//   - A room or a building stands for its own place nearest to its centre, or
//     for its position if it has none.
//   - A position stands for the nearest place. It must lie within radius metres
//     of a place or of a leg, whose ends may be much further away.
//   - A name is sought among names and then among labels. Of several nodes the
//     one in the highest layer wins, and then the one with the least id.
//
// A place on an island, a component of under 16 places, loses to a place off it
// that is up to a metre further away, or that is in the same room or building
// if the terminal is that.
func Match(s *graphstore.Snapshot, t Terminal, radius float64) (graphstore.Index, error) {
	if !(radius >= 0) {
		return graphstore.None, fmt.Errorf("%w: the radius %g is not a distance", ErrBadRequest, radius)
	}
	radius = cmp.Or(radius, DefaultMatchRadius)
	switch {
	case t.ID != 0:
		if i := s.Find(t.ID); i != graphstore.None {
			return matchNode(s, i, radius)
		}
		return graphstore.None, fmt.Errorf("%w: %v is not in the map", ErrUnknownTerminal, t.ID)
	case t.Name != "":
		if i := findNamed(s, t.Name); i != graphstore.None {
			return matchNode(s, i, radius)
		}
		return graphstore.None, fmt.Errorf("%w: nothing in the map has the name or label %.40q", ErrUnknownTerminal, t.Name)
	}
	return spot{s, t.Pos, t.Planar}.match(radius)
}

func findNamed(s *graphstore.Snapshot, name string) graphstore.Index {
	best, bestRank := graphstore.None, 0
	for i := range s.All() {
		node := s.At(i)
		rank := int(node.Layer)
		if strings.EqualFold(node.Name, name) {
			rank += int(graphstore.MaxLayer)
		} else if !strings.EqualFold(node.Label, name) {
			continue
		}
		if rank > bestRank || rank == bestRank && node.ID < s.ID(best) {
			best, bestRank = i, rank
		}
	}
	return best
}

func matchNode(s *graphstore.Snapshot, i graphstore.Index, radius float64) (graphstore.Index, error) {
	centre := spot{s: s, pos: s.Pos(i)}
	switch {
	case s.Layer(i) == graphstore.Places:
		return i, nil
	case s.Layer(s.Parent(i)) == graphstore.Places:
		if parent := s.Parent(i); !onIsland(s, parent) {
			return parent, nil
		}
		centre.pos = s.Pos(s.Parent(i))
	case s.Layer(i) > graphstore.Places:
		if own := appendPlacesUnder(nil, s, i); len(own) > 0 {
			return centre.choose(own, math.Inf(1)), nil
		}
	}
	place, err := centre.match(radius)
	if err != nil {
		return graphstore.None, fmt.Errorf("%w, and %v there has no place of its own", err, s.ID(i))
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
