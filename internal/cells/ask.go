package cells

import (
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// This file has the questions about routes. Each is answered from the snapshot if the map is whole, and by a search of
// the overlay if it is paged, so that no caller needs to know which.

// NoRoute is the cost between places that are not connected.
const NoRoute = unreached

// Trips asks for the routes from every source to every target.
type Trips struct {
	Sources, Targets []id                 // places; 0 stands for none
	Radius           graphstore.Clearance // of the robot
	MostPlaces       int                  // the limit on the places that are unpacked for the corridor
	Rooms            bool                 // whether the corridor needs parents, names and labels

	// AllGround asks for all that the terminals are connected to, if the map has no more than MostPlaces.
	AllGround bool

	// If the routes together have more places than BareAbove, the corridor lacks the ground beside them.
	BareAbove int

	// Surround lists the places whose surroundings even such a bare corridor has. It does not go with Rooms.
	Surround []id

	// GroundPlaces is the room of the corridor's Ground, beside the memory that the corridor leaves of MostPlaces.
	GroundPlaces int

	// Rank, if set, lets the corridor have only the waypoints of each crossing on its routes. It goes with Surround.
	Rank Ranker
}

// Corridor is a submap with every terminal of some trips, and a cheapest route for each trip that has one. It has only
// the edges that the robot fits along.
type Corridor struct {
	*graphstore.Snapshot
	Ground *Ground // the rest of a paged map; nil if the snapshot is the whole
	Reused bool    // other trips get the same snapshot, so what is worked out about it is worth keeping
}

// Corridor returns the corridor of some trips. It fails with ErrTooLarge if the routes alone have too many places.
func (m *Map) Corridor(ctx context.Context, t Trips) (Corridor, error) {
	if m.Paged() {
		return m.unpackCorridor(ctx, t)
	}
	s, err := m.narrowedTop(t.Radius)
	return Corridor{Snapshot: s, Reused: true}, err
}

// CostsAmong returns a table whose row b has the cost from places[b] to each place before it, or NoRoute.
func (m *Map) CostsAmong(ctx context.Context, places []id, radius graphstore.Clearance) ([][]uint64, error) {
	if m.Paged() {
		return m.overlayCostsAmong(ctx, places, radius)
	}
	s, err := m.narrowedTop(radius)
	if err != nil {
		return nil, err
	}
	return costsAmong(ctx, s, places)
}

// Connected reports whether a robot of a radius can get from any of the sources to any of the targets.
func (m *Map) Connected(ctx context.Context, sources, targets []id, radius graphstore.Clearance) (bool, error) {
	if !m.Paged() {
		return connected(m.top, sources, targets, radius), ctx.Err()
	}
	s := m.newOverlaySearch(radius)
	defer s.close()
	to := s.terminals(targets)
	for _, source := range s.terminals(sources) {
		if slices.ContainsFunc(s.run(ctx, source, to), func(cost uint64) bool { return cost != NoRoute }) {
			return true, s.err
		}
	}
	return false, s.err
}
