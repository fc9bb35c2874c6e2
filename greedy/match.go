package greedy

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/match"
	"github.com/cairn-robotics/cairn/spanner"
)

// DefaultMatchRadius is how far, in metres, a position may lie from the map.
const DefaultMatchRadius = match.DefaultRadius

// ErrUnknownTerminal is wrapped by the error for a terminal that stands for no place.
var ErrUnknownTerminal = match.ErrUnknown

// Terminal is one end of a trip: the node with an ID or, if that is zero, the
// one with a Name or, if that is empty too, a position.
type Terminal struct {
	ID     graphstore.ID
	Name   string // a node's name or label, in any case
	Pos    r3.Vec
	Planar bool // Pos has no height
}

func (t Terminal) isPosition() bool { return t.ID == 0 && t.Name == "" }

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
	return MatchOn(s, t, radius, 0)
}

// MatchOn is Match on one of several layers of places: that whose ids have a
// letter, or any if it is 0. A place stands for itself whatever its letter.
func MatchOn(s *graphstore.Snapshot, t Terminal, radius float64, letter byte) (graphstore.Index, error) {
	if !(radius >= 0) {
		return graphstore.None, fmt.Errorf("%w: the radius %g is not a distance", ErrBadRequest, radius)
	}
	radius = cmp.Or(radius, DefaultMatchRadius)
	if t.isPosition() {
		return match.Position(s, t.Pos, t.Planar, radius, letter)
	}
	i, err := Find(s, t)
	if err != nil {
		return i, err
	}
	return match.Node(s, i, radius, letter)
}

// Find returns the node that an id or a name stands for, or fails with
// ErrUnknownTerminal. An id that the map lacks is tried as a name.
func Find(s *graphstore.Snapshot, t Terminal) (graphstore.Index, error) {
	if i := s.Find(t.ID); i != graphstore.None {
		return i, nil
	}
	if t.ID == 0 {
		return match.Name(s, t.Name)
	}
	i, err := match.Name(s, t.ID.String())
	if err != nil {
		err = fmt.Errorf("%w: %v is not in the map", ErrUnknownTerminal, t.ID)
	}
	return i, err
}

// movePositions moves each terminal that is a position to the place in its sight that suits the trips best.
// It gives the request new slices, and leaves the caller's alone.
func (r *Request) movePositions(ctx context.Context, search *spanner.Search, s *graphstore.Snapshot) error {
	from := endsOf(r.Sources, r.From)
	to := endsOf(r.Targets, r.To)
	if err := match.Shorten(ctx, search, s, from, to); err != nil {
		return err
	}
	if err := match.Shorten(ctx, search, s, to, from); err != nil {
		return err
	}
	r.Sources, r.Targets = placesOf(from), placesOf(to)
	return nil
}

// endsOf pairs places with the terminals that they were matched from, which may be nil.
func endsOf(places []graphstore.Index, terminals []Terminal) []match.End {
	ends := make([]match.End, len(places))
	for n, place := range places {
		ends[n].Place = place
		if terminals != nil {
			ends[n].Pos = terminals[n].Pos
			ends[n].IsPosition = terminals[n].isPosition()
		}
	}
	return ends
}

func placesOf(ends []match.End) []graphstore.Index {
	places := make([]graphstore.Index, len(ends))
	for n, end := range ends {
		places[n] = end.Place
	}
	return places
}
