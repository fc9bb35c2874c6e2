package pruned

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// This file finds stand-ins by position. Random ids make no runs, so most pruned places then have none in the ledger,
// and whatever the mapper joins to those would be cut off.

const (
	// longestEdgeMetres is how close to pruned ground a place must be for its edge to be taken to lead there.
	longestEdgeMetres = 8

	// roundWallMetres is what a guessed way may take beyond twice the straight line. A wall may be between, and the way
	// round it may pass several blocks of rooms.
	roundWallMetres = 150

	// guessedWidth is the clearance of a guessed way in millimetres, which is that of a narrow door.
	guessedWidth = 300
)

// guessStandIns finds one for each pruned place that lacks it, if the update sends that place or an edge to it.
func (a *attachment) guessStandIns() error {
	places, err := a.placesWithoutStandIn()
	if err != nil {
		return err
	}
	slices.SortStableFunc(places, func(n, other graphstore.Node) int { return byVicinity(n.Pos, other.Pos) })
	for _, n := range places {
		if err := a.guessStandIn(n.ID, n.Pos); err != nil {
			return err
		}
	}
	return nil
}

// placesWithoutStandIn returns their ids and positions. One that only an edge names is put at that edge's other end.
func (a *attachment) placesWithoutStandIn() (places []graphstore.Node, _ error) {
	for _, n := range a.update.Nodes {
		if n.Layer == graphstore.Places && a.lacksStandIn(n.ID) && a.ledger.Ground.Near(n.Pos) {
			places = append(places, n)
		}
	}
	edges := a.edgesToUnknownPlaces()
	if len(edges) == 0 {
		return places, nil
	}
	s, err := a.m.Lookup(slices.Collect(cells.IDs(graphstore.Update{Edges: edges}))...)
	if err != nil {
		return nil, err
	}
	for _, e := range edges {
		pos, isPlace := a.position(s, e.A)
		if isPlace && a.ledger.Ground.Within(pos, longestEdgeMetres) {
			places = append(places, graphstore.Node{ID: e.B, Pos: pos})
		}
	}
	return places, nil
}

func (a *attachment) lacksStandIn(node graphstore.ID) bool {
	_, hasOne := a.ledger.StandIns.of(node)
	return !hasOne && a.ledger.Forgotten.Has(node) && !a.m.Has(node)
}

// edgesToUnknownPlaces returns the update's edges whose end B stays pruned and lacks a stand-in, turned if need be.
func (a *attachment) edgesToUnknownPlaces() (edges []graphstore.Edge) {
	unknown := func(node graphstore.ID) bool { return a.lacksStandIn(node) && !a.present(node) }
	for _, e := range a.update.Edges {
		if unknown(e.A) {
			e.A, e.B = e.B, e.A
		}
		if unknown(e.B) {
			edges = append(edges, e)
		}
	}
	return edges
}

// guessStandIn takes the place that a position matches, if there is one. The run counts as sparse, since the
// forgotten ids are not known exactly either.
func (a *attachment) guessStandIn(place graphstore.ID, pos r3.Vec) error {
	v, err := a.vicinityOf(pos)
	if err != nil {
		return err
	}
	s := v.before
	if s.Count(graphstore.Places) == 0 {
		s, err = a.m.Around(pos, 0)
		if err != nil {
			return err
		}
	}
	kept, err := greedy.Match(s, greedy.Terminal{Pos: pos}, math.Inf(1))
	if errors.Is(err, greedy.ErrUnknownTerminal) {
		return nil
	}
	if err != nil {
		return err
	}
	metres := roundWallMetres + float64(2*geom.Distance(pos, s.Pos(kept)))
	cost := graphstore.CostOf(metres)
	a.guessed[place] = standIn{place: s.ID(kept), cost: cost, width: guessedWidth, sparse: true}
	return nil
}
