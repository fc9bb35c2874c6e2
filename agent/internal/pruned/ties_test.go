package pruned_test

import (
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
)

// unknownWays returns the legs of a map that may run anywhere.
func unknownWays(s *graphstore.Snapshot) (legs []graphstore.Edge) {
	const mostStray = 2000 // of a leg that pruning lays
	for _, i := range s.InLayer(graphstore.Places) {
		for e := range s.EdgesAbove(i) {
			if leg, _ := way.SkeletonLegOf(e); leg.Stray > mostStray {
				legs = append(legs, e)
			}
		}
	}
	return legs
}

func TestAttach_KnownWaysServeGroundThatReturns(t *testing.T) {
	s := storeOf(t, 4000, 512)
	s.pruneTo(1)
	for n := 200; n < 4000; n += 400 {
		var u graphstore.Update
		search := way.NewSearch(s.truth.Slots())
		search.Restart(s.truth.Find(p(n)))
		search.Spread(s.truth, 8000)
		for _, i := range search.Settled() {
			u.Nodes = append(u.Nodes, s.truth.At(i))
			for k := range s.truth.Arcs(i) {
				u.Edges = append(u.Edges, s.truth.ArcEdge(i, k))
			}
		}
		s.send(u)
	}
	must(t, testenv.AsConnected(s.truth, s.whole()))
	if legs := unknownWays(s.whole()); len(legs) > 0 {
		t.Errorf("%d legs have no known way, such as %v-%v", len(legs), legs[0].A, legs[0].B)
	}
}

func TestAttach_ALonePlaceIsTiedWithinItsRoom(t *testing.T) {
	s := storeOf(t, 4000, 512)
	s.pruneTo(1)
	var u graphstore.Update
	for n := 0; n < 4000; n += 17 {
		if !s.m.Has(p(n)) {
			u.Nodes = append(u.Nodes, s.truth.At(s.truth.Find(p(n))))
		}
	}
	s.send(u)
	must(t, testenv.AsConnected(s.truth, s.whole()))
	must(t, testenv.NoCheaper(s.truth, s.whole(), 0))

	world := sim.NewWorld(s.truth)
	legs := unknownWays(s.whole())
	lost := slices.DeleteFunc(slices.Clone(legs), func(e graphstore.Edge) bool {
		from, to := s.truth.Find(e.A), s.truth.Find(e.B)
		trip, err := world.Follow(from, nil, to)
		must(t, err)
		return trip.Driven < trip.Shortest+6
	})
	if len(legs) < 100 || len(lost) > len(legs)/50 {
		t.Errorf("a robot without the map loses over 6 m on %d of %d legs", len(lost), len(legs))
	}
}

// scatter gives the places of an update ids that show no order.
func scatter(u graphstore.Update) {
	hash := func(id *graphstore.ID) {
		const oddFactor, numbers = 0x9e3779b97f4a7c15, 1 << 48
		if id.Letter() == 'p' {
			*id = graphstore.NewID('p', id.Number()*oddFactor%numbers)
		}
	}
	for n := range u.Nodes {
		hash(&u.Nodes[n].ID)
		hash(&u.Nodes[n].Parent)
	}
	for n := range u.Edges {
		hash(&u.Edges[n].A)
		hash(&u.Edges[n].B)
	}
}

func TestAttach_GuessesStandInsForRandomIDs(t *testing.T) {
	for _, grade := range []int{1, 4} {
		s := newStore(t, 256)
		s.pruner.Budget = 20_000 // too little for the frontier, and for most stand-ins
		for piece := range sim.Explore(sim.Options{Places: 3500, Seed: 3}) {
			scatter(piece)
			s.send(piece)
			if s.m.Count(graphstore.Places) > 600 {
				s.pruneTo(grade)
			}
			must(t, testenv.AsConnected(s.truth, s.whole()))
		}
		for n, i := range s.truth.InLayer(graphstore.Places) {
			if n%100 == 0 {
				s.send(graphstore.Update{Nodes: []graphstore.Node{s.truth.At(i)}})
			}
		}
		must(t, testenv.AsConnected(s.truth, s.whole()))
		must(t, testenv.NoCheaper(s.truth, s.whole(), 0))
	}
}
