package pruned_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

// store is a paged map that is pruned, beside the true map that its mapper has.
type store struct {
	t      testing.TB
	truth  *graphstore.Snapshot
	m      *cells.Map
	ledger pruned.Ledger
	pruner pruned.Pruner
}

func newStore(t testing.TB, cellPlaces int) *store {
	limits := &cells.Limits{CellPlaces: cellPlaces, CacheBytes: 1 << 26, StepPlaces: 8 * cellPlaces}
	s := &store{t: t, truth: new(graphstore.Snapshot)}
	s.m = cells.New(s.truth, limits)
	s.pruner = pruned.Pruner{Budget: 1 << 20, Recent: new(pruned.Recent)}
	return s
}

// storeOf returns a store with a generated building.
func storeOf(t testing.TB, places, cellPlaces int) *store {
	s := newStore(t, cellPlaces)
	var err error
	s.truth, err = sim.Building(sim.Options{Places: places, Seed: 1})
	must(t, err)
	s.m, err = s.m.Replace(s.truth).Balanced()
	must(t, err)
	return s
}

// send applies a mapper's update as the agent does.
func (s *store) send(u graphstore.Update) {
	s.t.Helper()
	var err error
	s.truth, err = s.truth.Apply(u)
	must(s.t, err)
	u, s.ledger, err = s.ledger.Adapt(s.m, s.pruner.Conditions, u)
	must(s.t, err)
	absent := func(id graphstore.ID) bool {
		return !s.m.Has(id) && !slices.ContainsFunc(u.Nodes, func(n graphstore.Node) bool { return n.ID == id })
	}
	u.Nodes = slices.Clone(u.Nodes)
	for n, node := range u.Nodes {
		if absent(node.Parent) {
			u.Nodes[n].Parent = 0
		}
	}
	dangles := func(e graphstore.Edge) bool { return absent(e.A) || absent(e.B) }
	u.Edges = slices.DeleteFunc(slices.Clone(u.Edges), dangles)
	s.m, err = s.m.Apply(u)
	must(s.t, err)
}

func (s *store) pin(nodes ...graphstore.ID) {
	var err error
	s.pruner.Pins, err = pruned.PinsIn(s.m, nodes)
	must(s.t, err)
}

// step prunes once, unless that takes a grade above some. It reports whether it did.
func (s *store) step(lastGrade int) bool {
	s.t.Helper()
	step, err := s.pruner.Step(s.t.Context(), s.m, s.ledger)
	if errors.Is(err, pruned.ErrOnlyPins) || step.Grade > lastGrade {
		return false
	}
	must(s.t, err)
	s.m, s.ledger = step.Map, step.Ledger
	return true
}

// pruneTo gives every cell a grade.
func (s *store) pruneTo(grade int) {
	s.t.Helper()
	for s.step(grade) {
	}
}

func (s *store) whole() *graphstore.Snapshot {
	whole, err := s.m.Whole()
	must(s.t, err)
	return whole
}

func (s *store) bytes() (bytes int) {
	for _, cell := range s.m.Cells() {
		bytes += cell.RecordBytes()
	}
	return bytes
}

// drive has a robot without the map follow the stored route between each two nodes.
func (s *store) drive(nodes []graphstore.ID) (driven, worst float64) {
	s.t.Helper()
	kept := s.whole()
	stored, world := sim.NewWorld(kept), sim.NewWorld(s.truth)
	places := make([]graphstore.Index, len(nodes))
	var trips []sim.Trip
	for n, id := range nodes {
		var err error
		places[n], err = greedy.Match(kept, greedy.Terminal{ID: id}, 0)
		must(s.t, err)
		for _, from := range places[:n] {
			path, _, err := stored.Shortest(from, places[n])
			must(s.t, err)
			var route []graphstore.Node
			for _, i := range path {
				route = append(route, kept.At(i))
			}
			trip, err := world.Follow(s.truth.Find(kept.ID(from)), route, s.truth.Find(kept.ID(places[n])))
			must(s.t, err)
			trips = append(trips, trip)
		}
	}
	_, driven, worst = sim.Stretch(trips)
	return driven, worst
}
