package greedy_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
)

func toPrune(t testing.TB, places int) *graphstore.Snapshot {
	t.Helper()
	s, err := sim.Building(sim.Options{Places: places, Seed: 7})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func mustPrune(t rapid.TB, s *graphstore.Snapshot, o greedy.PruneOptions) (*graphstore.Snapshot, greedy.PruneReport) {
	t.Helper()
	next, report, err := greedy.Prune(context.Background(), s, o)
	if err != nil {
		t.Fatal(err)
	}
	return next, report
}

func mustChange(t rapid.TB, s *graphstore.Snapshot, u graphstore.Update) *graphstore.Snapshot {
	t.Helper()
	next, err := s.Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	return next
}

// pruneFodder draws a map with islands, coincident places, learned costs, rooms and objects.
func pruneFodder(t *rapid.T) (u graphstore.Update) {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	places, rooms := rapid.IntRange(1, 120).Draw(t, "places"), rapid.IntRange(0, 6).Draw(t, "rooms")
	for n := range rooms {
		u.Nodes = append(u.Nodes, graphstore.Node{ID: graphstore.NewID('R', uint64(n)), Layer: graphstore.Rooms})
	}
	for n := range places {
		id := graphstore.NewID('p', uint64(n))
		pos := r3.Vec{X: float64(n/2 + rng.IntN(3)), Y: float64(rng.IntN(4))}
		node := graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos}
		if room := rng.IntN(rooms + 1); room < rooms {
			node.Parent = graphstore.NewID('R', uint64(room))
		}
		if u.Nodes = append(u.Nodes, node); rng.IntN(8) == 0 {
			object := graphstore.NewID('O', uint64(n))
			u.Nodes = append(u.Nodes, graphstore.Node{ID: object, Layer: graphstore.Objects, Parent: id})
		}
		for back := 1; back <= min(n, 6); back++ {
			if rng.IntN(3) == 0 {
				factor := graphstore.Factor(500 * (1 + rng.IntN(6)))
				u.Edges = append(u.Edges, graphstore.Edge{A: id, B: id - graphstore.ID(back), Factor: factor})
			}
		}
	}
	return u
}

func TestPrune_KeepsItsPromises(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		u := pruneFodder(t)
		full := mustChange(t, &graphstore.Snapshot{}, u)
		o := greedy.PruneOptions{Places: rapid.IntRange(3, 60).Draw(t, "target")}
		for _, n := range rapid.SliceOfN(rapid.SampledFrom(u.Nodes), 0, 3).Draw(t, "pins") {
			o.Keep = append(o.Keep, n.ID)
		}
		s, report := mustPrune(t, full, o)
		if err := testenv.Faithful(full, s); err != nil {
			t.Fatal(err)
		}
		got := s.Count(graphstore.Places)
		if got > o.Places || got != report.Places || s.EdgeCount(graphstore.Places) != report.Edges {
			t.Fatalf("%d places for a target of %d, reported as %+v", got, o.Places, report)
		}
		if slices.ContainsFunc(o.Keep, func(id graphstore.ID) bool { return s.Find(id) == graphstore.None }) {
			t.Fatal("a pin is gone")
		}
		if full.Count(graphstore.Rooms)-s.Count(graphstore.Rooms) != report.RoomsRemoved ||
			full.Count(graphstore.Objects)-s.Count(graphstore.Objects) != report.ObjectsRemoved {
			t.Fatalf("the report %+v miscounts rooms or objects", report)
		}

		slices.Reverse(u.Nodes)
		slices.Reverse(u.Edges)
		again, _ := mustPrune(t, mustChange(t, &graphstore.Snapshot{}, u), o)
		if diff := graphstore.Diff(s, again); !diff.Empty() {
			t.Fatalf("another order of the same map differs by %+v", diff)
		}
	})
}

func TestPrune_LeavesAWayToEveryRoomAndObject(t *testing.T) {
	full := toPrune(t, 3000)
	s, _ := mustPrune(t, full, greedy.PruneOptions{Places: full.Count(graphstore.Rooms) + 10})
	if err := testenv.Faithful(full, s); err != nil {
		t.Fatal(err)
	}
	for _, layer := range []graphstore.Layer{graphstore.Objects, graphstore.Rooms} {
		for _, was := range full.InLayer(layer) {
			i := s.Find(full.ID(was))
			place, err := greedy.Match(s, greedy.Terminal{ID: full.ID(was)}, 0)
			if err != nil || s.Parent(i) != place && s.Parent(place) != i {
				t.Errorf("%v is matched to %v, which is not its own: %v", full.ID(was), s.ID(place), err)
			}
		}
	}
}

func TestPrune_ForgetsTheOldestUnusedWhenRoomsAndObjectsDoNotFit(t *testing.T) {
	full := toPrune(t, 3000)
	pinned, used, old := graphstore.NewID('O', 0), graphstore.NewID('R', 1), graphstore.NewID('O', 3)
	newest := graphstore.NewID('O', uint64(full.Count(graphstore.Objects)-1))
	o := greedy.PruneOptions{Bytes: 16 << 10, Keep: []graphstore.ID{pinned}, Use: func(id graphstore.ID) uint8 {
		if id == used {
			return 9
		}
		return 0
	}}
	s, report := mustPrune(t, full, o)
	if s.Bytes() > o.Bytes || report.RoomsRemoved == 0 || report.ObjectsRemoved == 0 {
		t.Errorf("%d bytes, %+v", s.Bytes(), report)
	}
	for id, want := range map[graphstore.ID]bool{pinned: true, used: true, newest: true, old: false} {
		if stays := s.Find(id) != graphstore.None; stays != want {
			t.Errorf("%v stays: %v", id, stays)
		}
	}
}

func TestPrune_KeepsTheSurroundingsAndWhatIsUsed(t *testing.T) {
	full := toPrune(t, 3000)
	places := full.InLayer(graphstore.Places)
	robot, busy := full.Pos(places[100]), full.Pos(places[2500])
	o := greedy.PruneOptions{Places: 400, Around: robot, Radius: 4}
	plain, _ := mustPrune(t, full, o)
	for i := range full.Near(robot, o.Radius) {
		for _, arc := range full.Arcs(i) {
			_, found := plain.ArcTo(plain.Find(full.ID(i)), plain.Find(full.ID(arc.To)))
			if !found && graphstore.Distance(full.Pos(arc.To), robot).Metres() <= o.Radius {
				t.Errorf("%v-%v beside the robot is gone", full.ID(i), full.ID(arc.To))
			}
		}
	}
	o.Use = func(id graphstore.ID) uint8 {
		if graphstore.Distance(full.Pos(full.Find(id)), busy).Metres() < 6 {
			return 40
		}
		return 0
	}
	favoured, _ := mustPrune(t, full, o)
	without, with := len(slices.Collect(plain.Near(busy, 6))), len(slices.Collect(favoured.Near(busy, 6)))
	if 2*with < 3*without {
		t.Errorf("%d places stay where it is busy, and %d if it is not", with, without)
	}
}

func TestPrune_LegsKeepLearnedCosts(t *testing.T) {
	u := graphstore.Update{Pace: 0.7}
	for n := range graphstore.ID(11) {
		pos := r3.Vec{X: float64(min(n, 5)), Y: float64(max(n, 5) - 5)}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: n + 1, Layer: graphstore.Places, Pos: pos})
		if n > 0 {
			factor := graphstore.Factor(1000 * (1 + 2*(n%2)))
			clearance := graphstore.Clearance(300 + n)
			u.Edges = append(u.Edges, graphstore.Edge{A: n, B: n + 1, Factor: factor, Clearance: clearance})
		}
	}
	full := mustChange(t, &graphstore.Snapshot{}, u)
	s, _ := mustPrune(t, full, greedy.PruneOptions{Places: 2, Keep: []graphstore.ID{1, 11}})
	end := s.Find(1)
	if s.ArcLength(end, 0) != 10_000 || s.Arcs(end)[0].Cost != 20_000 ||
		s.ArcEdge(end, 0).Clearance != 301 || s.Pace() != 0.7 {
		t.Errorf("the leg %+v costs %d at a pace of %g", s.ArcEdge(end, 0), s.Arcs(end)[0].Cost, s.Pace())
	}
}

// pruneInRounds prunes by the same ratio each time.
func pruneInRounds(t testing.TB, s *graphstore.Snapshot, o greedy.PruneOptions, rounds int) *graphstore.Snapshot {
	target, ratio := o.Places, float64(s.Count(graphstore.Places))/float64(o.Places)
	for left := rounds - 1; left >= 0; left-- {
		o.Places = int(float64(target) * math.Pow(ratio, float64(left)/float64(rounds)))
		s, _ = mustPrune(t, s, o)
	}
	return s
}

func TestPrune_RoutesBetweenPinsStayExact(t *testing.T) {
	full := toPrune(t, 2000)
	o := greedy.PruneOptions{Places: 200}
	for n := range uint64(20) {
		o.Keep = append(o.Keep, graphstore.NewID('p', 97*n))
	}
	s := pruneInRounds(t, full, o, 5)
	before, after := way.NewSearch(full.Slots()), way.NewSearch(s.Slots())
	for _, a := range o.Keep {
		before.Restart(full.Find(a))
		before.Spread(full, way.Far)
		after.Restart(s.Find(a))
		after.Spread(s, way.Far)
		for _, b := range o.Keep {
			if was, is := before.Cost(full.Find(b)), after.Cost(s.Find(b)); is != was {
				t.Errorf("%v to %v cost %d and now %d", a, b, was, is)
			}
		}
	}
}

func TestMatch_PrunedPlaceStaysOnItsSideOfTheWall(t *testing.T) {
	// Two corridors, half a metre apart, meet at their far ends.
	var u graphstore.Update
	for n := range graphstore.ID(60) {
		pos := r3.Vec{X: float64(min(n, 59-n)), Y: float64(n/30) / 2}
		if u.Nodes = append(u.Nodes, graphstore.Node{ID: n + 1, Layer: graphstore.Places, Pos: pos}); n > 0 {
			u.Edges = append(u.Edges, graphstore.Edge{A: n, B: n + 1})
		}
	}
	s := pruneInRounds(t, mustChange(t, &graphstore.Snapshot{}, u), greedy.PruneOptions{Places: 7}, 3)
	for _, n := range u.Nodes {
		place, err := greedy.Match(s, greedy.Terminal{Pos: r3.Add(n.Pos, r3.Vec{X: 0.2})}, 0)
		if apart := max(s.ID(place), n.ID) - min(s.ID(place), n.ID); err != nil || apart > 10 {
			t.Errorf("the position of %v is matched to %v: %v", n.ID, s.ID(place), err)
		}
	}
}

func TestMatch_StrayPlaceDoesNotHideAPrunedArea(t *testing.T) {
	full := toPrune(t, 2000)
	s, _ := mustPrune(t, full, greedy.PruneOptions{Places: 40})
	for _, i := range full.InLayer(graphstore.Places)[:200] {
		stray := graphstore.Node{ID: graphstore.NewID('m', 1), Layer: graphstore.Places, Pos: full.Pos(i)}
		with := mustChange(t, s, graphstore.Update{Nodes: []graphstore.Node{stray}})
		if place, err := greedy.Match(with, greedy.Terminal{Pos: stray.Pos}, 0); err != nil || with.ID(place) == stray.ID {
			t.Errorf("the position of %v is matched to %v: %v", full.ID(i), with.ID(place), err)
		}
	}
}

func TestPrune_Errors(t *testing.T) {
	s := toPrune(t, 300)
	for _, o := range []greedy.PruneOptions{
		{},
		{Places: -1},
		{Places: 9, Radius: math.NaN()},
		{Bytes: 9},
		{Places: 9, Around: r3.Vec{X: math.Inf(1)}},
	} {
		if _, _, err := greedy.Prune(t.Context(), s, o); !errors.Is(err, greedy.ErrBadRequest) {
			t.Errorf("%+v: %v", o, err)
		}
	}
	var pins []graphstore.ID
	for n := range uint64(30) {
		pins = append(pins, graphstore.NewID('p', 10*n))
	}
	for _, o := range []greedy.PruneOptions{{Places: 29, Keep: pins}, {Bytes: 4000, Keep: pins}} {
		_, _, err := greedy.Prune(t.Context(), s, o)
		got, _ := errors.AsType[*greedy.PinsError](err)
		if got == nil || *got != (greedy.PinsError{Pinned: 30, Places: o.Places, Bytes: o.Bytes}) {
			t.Errorf("%d places, %d bytes: %v", o.Places, o.Bytes, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := greedy.Prune(ctx, s, greedy.PruneOptions{Places: 30}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	if same, _ := mustPrune(t, s, greedy.PruneOptions{Places: 300}); same != s {
		t.Error("a map within the target was rebuilt")
	}
}

func TestPrune_KeepsNamesAndTheConnectedMapBeforeSpecks(t *testing.T) {
	var u graphstore.Update
	id := func(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }
	for n := range 70 { // a corridor of 40, and 30 lone places
		pos := r3.Vec{X: float64(n % 40), Y: float64(n / 40 * 20)}
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id(n), Layer: graphstore.Places, Pos: pos})
		if 0 < n && n < 40 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id(n - 1), B: id(n)})
		}
	}
	u.Nodes[17].Name, u.Nodes[18].Name = "charger", "dock"
	s, report, err := greedy.Prune(t.Context(), testenv.Build(t, u), greedy.PruneOptions{Places: 10})
	if err != nil || s.EdgeCount(graphstore.Places) != 9 || report.IslandsRemoved != 30 ||
		s.Find(id(17)) == graphstore.None || s.Find(id(18)) == graphstore.None {
		t.Errorf("got %+v, %v", report, err)
	}
}
