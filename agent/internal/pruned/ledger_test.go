package pruned_test

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/maptest"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/way"
)

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

func check(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// robot has a pruned map beside the mapper's full one.
type robot struct {
	pruned.Ledger
	t       rapid.TB
	full, s *graphstore.Snapshot
}

func newRobot(t rapid.TB) *robot {
	return &robot{t: t, full: &graphstore.Snapshot{}, s: &graphstore.Snapshot{}}
}

func inBuilding(t rapid.TB, places int) *robot {
	s, err := sim.Building(sim.Options{Places: places, Seed: 3})
	check(t, err)
	return &robot{t: t, full: s, s: s}
}

// inHairpin has p0 to p39 along two corridors that lie side by side, pruned to its ends and p20.
func inHairpin(t rapid.TB) *robot {
	r, u := newRobot(t), graphstore.Update{}
	for n := range 40 {
		if u.Nodes = append(u.Nodes, place(n, float64(min(n, 39-n)), float64(n/20))); n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: p(n - 1), B: p(n)})
		}
	}
	r.update(u)
	r.prune(greedy.PruneOptions{Places: 3, Keep: []graphstore.ID{p(0), p(20), p(39)}})
	return r
}

func place(n int, x, y float64) graphstore.Node {
	return graphstore.Node{ID: p(n), Layer: graphstore.Places, Pos: r3.Vec{X: x, Y: y}}
}

// change changes the mapper's map only.
func (r *robot) change(u graphstore.Update) {
	r.t.Helper()
	var err error
	r.full, err = r.full.Apply(u)
	check(r.t, err)
}

func (r *robot) update(u graphstore.Update) {
	r.t.Helper()
	r.change(u)
	var err error
	r.s, err = r.Apply(r.s, u)
	check(r.t, err)
}

func (r *robot) prune(o greedy.PruneOptions) {
	r.t.Helper()
	var err error
	r.s, _, err = r.Prune(context.Background(), r.s, o)
	check(r.t, err)
}

func (r *robot) has(id graphstore.ID) bool { return r.s.Find(id) != graphstore.None }

func (r *robot) joins(a, b graphstore.ID) bool {
	_, found := r.s.ArcTo(r.s.Find(a), r.s.Find(b))
	return found
}

func TestApply_MapperNeedNotKnowOfPruning(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, closed := newRobot(t), false
		for piece := range sim.Explore(sim.Options{Places: 250, Seed: rapid.Uint64().Draw(t, "seed")}) {
			r.update(piece)
			places := r.full.InLayer(graphstore.Places)
			i := rapid.SampledFrom(places).Draw(t, "place")
			switch rapid.IntRange(0, 9).Draw(t, "event") {
			case 0, 1, 2, 3:
				r.prune(greedy.PruneOptions{Places: 20 + r.s.Count(graphstore.Places)/4})
			case 4, 5:
				r.update(graphstore.Update{Nodes: []graphstore.Node{r.full.At(i)}})
			case 6, 7:
				r.update(graphstore.Update{Nodes: []graphstore.Node{r.full.At(i)}, Edges: slices.Collect(r.full.EdgesAbove(i))})
			case 8:
				for e := range r.full.EdgesAbove(i) {
					r.update(graphstore.Update{RemoveEdges: [][2]graphstore.ID{{e.B, e.A}}})
				}
				closed = true
			}
			if closed { // a leg goes with its way, even if there is a way round
				check(t, maptest.Sound(r.full, r.s))
			} else {
				check(t, maptest.Faithful(r.full, r.s))
			}
		}
	})
}

func TestApply_NewPlaceJoinsOnItsSideOfTheWall(t *testing.T) {
	r := inHairpin(t)
	object := graphstore.Node{ID: graphstore.NewID('O', 1), Layer: graphstore.Objects, Parent: p(2)}
	r.update(graphstore.Update{Nodes: []graphstore.Node{place(50, 0, 0.9), object}, Edges: []graphstore.Edge{{A: p(1), B: p(50)}}})
	if !r.joins(p(50), p(0)) || r.joins(p(50), p(39)) || r.s.At(r.s.Find(object.ID)).Parent != p(0) {
		t.Errorf("p50 has %v, and the object is %v", r.s.Arcs(r.s.Find(p(50))), r.s.At(r.s.Find(object.ID)))
	}
	check(t, maptest.Faithful(r.full, r.s))
}

func TestApply_ClosedWayRemovesItsLeg(t *testing.T) {
	for _, u := range []graphstore.Update{{RemoveEdges: [][2]graphstore.ID{{p(4), p(3)}}}, {RemoveNodes: []graphstore.ID{p(3)}}} {
		r := inHairpin(t)
		if r.update(u); r.joins(p(0), p(20)) || !r.joins(p(20), p(39)) {
			t.Errorf("%+v left the wrong legs", u)
		}
		if got, err := r.Resolve(r.s, p(4)); got != p(20) {
			t.Errorf("%+v: p4 resolves to %v, not to the end that it still reaches: %v", u, got, err)
		}
		r.update(graphstore.Update{Edges: []graphstore.Edge{{A: p(2), B: p(4)}}}) // the door opens again
		check(t, maptest.Faithful(r.full, r.s))
	}
}

func TestApply_NothingIsJoinedThroughAClosedDoor(t *testing.T) {
	r := inHairpin(t)
	r.update(graphstore.Update{RemoveEdges: [][2]graphstore.ID{{p(22), p(23)}, {p(26), p(27)}}})
	r.update(graphstore.Update{Nodes: []graphstore.Node{r.full.At(r.full.Find(p(24)))}, Edges: []graphstore.Edge{{A: p(24), B: p(25)}}})
	check(t, maptest.Faithful(r.full, r.s))
}

func TestApply_LoopClosureMergesAndMoves(t *testing.T) {
	r := inHairpin(t)
	r.update(graphstore.Update{
		RemoveNodes: []graphstore.ID{p(20)}, Nodes: []graphstore.Node{place(60, 19, 1)},
		Edges: []graphstore.Edge{{A: p(19), B: p(60)}, {A: p(60), B: p(21)}},
	})
	check(t, maptest.Faithful(r.full, r.s))

	r = inHairpin(t)
	before := r.s.Arcs(r.s.Find(p(0)))[0].Cost
	r.update(graphstore.Update{Nodes: []graphstore.Node{place(0, -5, 0)}})
	if longer := (r.s.Arcs(r.s.Find(p(0)))[0].Cost - before).Metres(); longer < 4.9 || longer > 5.1 {
		t.Errorf("an end moved 5 m away, and the leg grew by %g m", longer)
	}
}

func TestApply_ErrInvalidChangesNothing(t *testing.T) {
	r := inHairpin(t)
	before, _ := r.MarshalBinary()
	for _, u := range []graphstore.Update{
		{Edges: []graphstore.Edge{{A: p(0), B: p(77)}}},
		{Edges: []graphstore.Edge{{A: p(5), B: p(77)}}, RemoveNodes: []graphstore.ID{p(3)}},
		{Edges: []graphstore.Edge{{A: p(5), B: p(5)}}},
		{Nodes: []graphstore.Node{{ID: 9, Layer: graphstore.Objects, Parent: p(77)}}},
	} {
		if _, err := r.Apply(r.s, u); !errors.Is(err, graphstore.ErrInvalid) {
			t.Errorf("%+v: %v", u, err)
		}
	}
	if after, _ := r.MarshalBinary(); !bytes.Equal(before, after) {
		t.Error("a refused update changed the ledger")
	}
}

func TestLedger_StaysWithinItsLimit(t *testing.T) {
	const places = 6000
	r := newRobot(t)
	r.Limit = 8 << 10
	for piece := range sim.Explore(sim.Options{Places: places, Seed: 5}) {
		if r.update(piece); r.s.Count(graphstore.Places) > 1500 {
			r.prune(greedy.PruneOptions{Places: 600})
		}
		if r.Bytes() > r.Limit {
			t.Fatalf("%d bytes", r.Bytes())
		}
	}
	check(t, maptest.Faithful(r.full, r.s))
	var resolved, explained int
	for n := range places {
		switch got, err := r.Resolve(r.s, p(n)); {
		case r.has(p(n)):
		case r.has(got):
			resolved++
		case err != nil && strings.Contains(err.Error(), p(n).String()+" was pruned"):
			explained++
		default:
			t.Fatalf("%v is taken for unknown: %v, %v", p(n), got, err)
		}
	}
	if got, err := r.Resolve(r.s, p(places)); resolved == 0 || explained == 0 || got != 0 || err != nil {
		t.Errorf("%d resolved and %d explained; an id that never was gives %v, %v", resolved, explained, got, err)
	}
}

func TestApply_RevisitAfterTheTrailsAreForgotten(t *testing.T) {
	r := inBuilding(t, 2000)
	r.Limit = 256
	r.prune(greedy.PruneOptions{Places: 60})
	forgotten := r.s
	for _, room := range r.full.InLayer(graphstore.Rooms) {
		var u graphstore.Update
		members := r.full.Children(room)
		search := way.NewSearch(r.full.Slots())
		search.Restart(members[len(members)-1])
		search.Spread(r.full, 2500)
		for _, i := range search.Settled() {
			u.Nodes = append(u.Nodes, r.full.At(i))
			for k := range r.full.Arcs(i) {
				u.Edges = append(u.Edges, r.full.ArcEdge(i, k))
			}
		}
		r.s = forgotten
		r.update(u)
		check(t, maptest.Faithful(r.full, r.s))
	}
}

func TestAdopt_LearnsFromLegs(t *testing.T) {
	s := inHairpin(t).s
	var l pruned.Ledger
	l.Adopt(s)
	for id, want := range map[graphstore.ID]graphstore.ID{p(3): p(0), p(17): p(20), p(36): p(39)} {
		if got, err := l.Resolve(s, id); got != want {
			t.Errorf("%v resolves to %v, want %v: %v", id, got, want, err)
		}
	}
}

func FuzzLedger_UnmarshalBinary(f *testing.F) {
	r := inBuilding(f, 600)
	r.Limit = 1 << 10
	r.prune(greedy.PruneOptions{Places: 60})
	saved, _ := r.MarshalBinary()
	var restored pruned.Ledger
	check(f, restored.UnmarshalBinary(saved))
	if again, _ := restored.MarshalBinary(); !bytes.Equal(saved, again) || restored.Bytes() != r.Bytes() {
		f.Error("a restored ledger differs")
	}
	if err := restored.UnmarshalBinary(saved[:len(saved)-1]); !errors.Is(err, pruned.ErrDamaged) {
		f.Errorf("cut short: %v", err)
	}
	f.Add(saved)
	f.Fuzz(func(t *testing.T, data []byte) {
		var l pruned.Ledger
		if l.UnmarshalBinary(data) != nil {
			return
		}
		u := graphstore.Update{RemoveNodes: []graphstore.ID{p(599)}, Edges: []graphstore.Edge{{A: p(590), B: p(500)}}}
		if _, err := l.Apply(r.s, u); err != nil && !errors.Is(err, graphstore.ErrInvalid) {
			t.Error(err)
		}
	})
}

func TestUse_CountsAndFades(t *testing.T) {
	var use, restored pruned.Use
	for range 200 {
		use.Note(p(1))
		use.Visit(p(2)) // parked
	}
	saved, _ := use.MarshalBinary()
	check(t, restored.UnmarshalBinary(saved))
	if often, once := restored.Of(p(1)), restored.Of(p(2)); often != 255 || once == 0 || once > 3 || restored.Of(p(3)) != 0 {
		t.Errorf("counts of %d and %d", often, once)
	}
	for n := range 200_000 {
		restored.Visit(p(10 + n))
	}
	if restored.Of(p(1)) > 3 {
		t.Errorf("an old count is still %d", restored.Of(p(1)))
	}
	if err := use.UnmarshalBinary(saved[1:]); !errors.Is(err, pruned.ErrDamaged) {
		t.Error(err)
	}
}

func TestResolve_OnTheOldMapWhilePruning(t *testing.T) {
	r := inBuilding(t, 600)
	r.prune(greedy.PruneOptions{Places: 300})
	old, done := r.s, make(chan struct{})
	go func() {
		defer close(done)
		for n := range 6000 {
			if got, err := r.Resolve(old, p(n%600)); old.Find(p(n%600)) == graphstore.None && old.Find(got) == graphstore.None {
				t.Errorf("%v resolves to %v: %v", p(n%600), got, err)
			}
		}
	}()
	r.prune(greedy.PruneOptions{Places: 60})
	<-done
}
