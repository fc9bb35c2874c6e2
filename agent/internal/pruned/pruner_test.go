package pruned_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
)

func TestStep_EachGradeIsSmallerAndAsConnected(t *testing.T) {
	s := storeOf(t, 7000, 512)
	pins := []graphstore.ID{p(150), p(1900), p(3333), p(5100), p(6800), graphstore.NewID('R', 40)}
	s.pin(pins...)
	mostDriven := [...]float64{1: 1.05, 2: 1.08, 3: 1.15, 4: 1.5, 5: 3}
	for grade := 1; grade <= greedy.CoarsestGrade; grade++ {
		before := s.bytes()
		s.pruneTo(grade)
		must(t, testenv.NoCheaper(s.truth, s.whole(), 0))
		must(t, testenv.AsConnected(s.truth, s.whole()))
		if driven, _ := s.drive(pins); driven > mostDriven[grade] || s.bytes() > before {
			t.Errorf("grade %d takes %d bytes after %d, and drives %.3f times as far", grade, s.bytes(), before, driven)
		}
		if grade == 1 && (s.bytes() > before/4 || s.m.Count(graphstore.Rooms) != s.truth.Count(graphstore.Rooms)) {
			t.Errorf("the first grade keeps %d of %d bytes, and %d rooms",
				s.bytes(), before, s.m.Count(graphstore.Rooms))
		}
	}
	if _, err := s.pruner.Step(t.Context(), s.m, s.ledger); !errors.Is(err, pruned.ErrOnlyPins) {
		t.Errorf("after the last grade: %v", err)
	}
	if len(s.m.Cells()) != 1 {
		t.Errorf("%d places are left in %d cells", s.m.Count(graphstore.Places), len(s.m.Cells()))
	}
}

func TestStep_APositionMatchesItsOwnRoom(t *testing.T) {
	s := storeOf(t, 5000, 512)
	s.pruneTo(1)
	asked, wrong := 0, 0
	for _, i := range s.truth.InLayer(graphstore.Places) {
		if s.truth.Parent(i) == graphstore.None || i%5 != 0 {
			continue
		}
		around, err := s.m.Around(s.truth.Pos(i), greedy.DefaultMatchRadius)
		must(t, err)
		place, err := greedy.Match(around, greedy.Terminal{Pos: s.truth.Pos(i)}, 0)
		must(t, err)
		asked++
		matched := s.truth.Find(around.ID(place))
		if room := s.truth.Parent(matched); room != graphstore.None && room != s.truth.Parent(i) {
			wrong++
		}
	}
	if wrong > asked/200 {
		t.Errorf("%d of %d positions match a place of another room", wrong, asked)
	}
}

func TestStep_LeavesTheRobotAndYoungGroundAlone(t *testing.T) {
	s := newStore(t, 256)
	for piece := range sim.Explore(sim.Options{Places: 4000, Seed: 2}) {
		s.send(piece)
	}
	s.pruner.Robot, s.pruner.Radius = s.truth.Pos(s.truth.Find(p(900))), 6
	s.pruner.Young = 1
	s.pruneTo(3)
	for i := range s.truth.Near(s.pruner.Robot, s.pruner.Radius) {
		if !s.m.Has(s.truth.ID(i)) {
			t.Fatalf("%v beside the robot has gone", s.truth.ID(i))
		}
	}
	if !s.m.Has(p(3999)) || !s.m.Has(p(3998)) || s.m.Count(graphstore.Places) > 2000 {
		t.Errorf("%d places are left, and the last one: %v", s.m.Count(graphstore.Places), s.m.Has(p(3999)))
	}
}

func TestStep_KeepsTheWaysOfWideRobotsAndThoseRoundAZone(t *testing.T) {
	s := storeOf(t, 3500, 512)
	var wide []graphstore.ID
	for _, i := range s.truth.InLayer(graphstore.Places) {
		if s.truth.At(i).Clearance >= 1000 && s.truth.At(s.truth.Parent(i)).Name[:4] == "corr" && i%40 == 0 {
			wide = append(wide, s.truth.ID(i))
		}
	}
	s.pin(wide...)
	middle := geom.Between(s.truth.Pos(s.truth.Find(wide[0])), s.truth.Pos(s.truth.Find(wide[1])), 0.5)
	zone := cells.NewZone("spill", geom.Shape{Corners: []r3.Vec{middle}, Radius: 2}, -1, 1)
	zone.Cost = cells.Closed
	s.pruner.Conditions = &cells.Conditions{Zones: []*cells.Zone{zone}}
	s.pruneTo(4)

	reaches := func(m *cells.Map, c *cells.Conditions, radius graphstore.Clearance) (reached []bool) {
		m, err := m.Under(c, nil)
		must(t, err)
		for _, to := range wide {
			connected, err := m.Connected(t.Context(), wide[len(wide)-1:], []graphstore.ID{to}, radius)
			must(t, err)
			reached = append(reached, connected)
		}
		return reached
	}
	truth := cells.New(s.truth, nil)
	for _, c := range []struct {
		conditions *cells.Conditions
		radius     graphstore.Clearance
	}{{nil, 500}, {nil, 1000}, {nil, 1500}, {s.pruner.Conditions, 0}} {
		got := reaches(s.m, c.conditions, c.radius)
		if want := reaches(truth, c.conditions, c.radius); !slices.Equal(got, want) {
			t.Errorf("with %+v the pins that are reached are %v, want %v", c, got, want)
		}
	}
}

// The mapper never sends a place twice, while all but its last piece is pruned as far as can be.
func TestAttach_JoinsNewGroundToPrunedPlaces(t *testing.T) {
	for _, grade := range []int{1, 4} {
		s := newStore(t, 256)
		s.pruner.Budget = 20_000 // too little for the frontier
		for piece := range sim.Explore(sim.Options{Places: 3500, Seed: 3}) {
			s.send(piece)
			if s.m.Count(graphstore.Places) > 600 {
				s.pruneTo(grade)
			}
		}
		must(t, testenv.AsConnected(s.truth, s.whole()))
		must(t, testenv.NoCheaper(s.truth, s.whole(), 0))
	}
}

func TestAttach_FollowsPlacesThatReturnMergeAndGo(t *testing.T) {
	s := storeOf(t, 2500, 256)
	s.pruneTo(1)
	rng := rand.New(rand.NewPCG(1, 1))
	for round := range 60 {
		from := s.truth
		if round%2 == 0 {
			from = s.whole()
		}
		places := from.InLayer(graphstore.Places)
		i := s.truth.Find(from.ID(places[rng.IntN(len(places))]))
		node := s.truth.At(i)
		var u graphstore.Update
		if round%3 != 0 { // It is merged into a new place. Otherwise it is only sent again, without edges.
			u.RemoveNodes = []graphstore.ID{node.ID}
			node.ID = graphstore.NewID('m', uint64(round))
			for _, arc := range s.truth.Arcs(i) {
				u.Edges = append(u.Edges, graphstore.Edge{A: node.ID, B: s.truth.ID(arc.To)})
			}
		}
		u.Nodes = []graphstore.Node{node}
		s.send(u)
		must(t, testenv.AsConnected(s.truth, s.whole()))
	}
	must(t, testenv.NoCheaper(s.truth, s.whole(), 0))

	// A place that goes without an heir leaves the ways through it.
	kept := s.whole()
	busiest := slices.MaxFunc(kept.InLayer(graphstore.Places), func(a, b graphstore.Index) int {
		return len(kept.Arcs(a)) - len(kept.Arcs(b))
	})
	s.send(graphstore.Update{RemoveNodes: []graphstore.ID{kept.ID(busiest)}})
	must(t, testenv.AsConnected(s.truth, s.whole()))
}

func TestLedger_IsReadBackAsStored(t *testing.T) {
	s := storeOf(t, 1500, 256)
	s.pruneTo(1)
	var read pruned.Ledger
	ground, _ := s.ledger.Ground.MarshalBinary()
	must(t, read.Ground.UnmarshalBinary(ground))
	standIns, _ := s.ledger.StandIns.MarshalBinary()
	must(t, read.StandIns.UnmarshalBinary(standIns))
	again, _ := read.StandIns.MarshalBinary()
	if !slices.Equal(read.Ground, s.ledger.Ground) || len(standIns) == 0 || !slices.Equal(again, standIns) {
		t.Error("the ledger has changed")
	}
	cutShort := standIns[:len(standIns)-1]
	if read.StandIns.UnmarshalBinary(cutShort) == nil || read.Ground.UnmarshalBinary(ground[:1]) == nil {
		t.Error("a ledger that is cut short was accepted")
	}
}

func TestComeback_CoversTheLegsThatItTakes(t *testing.T) {
	s := storeOf(t, 1500, 256)
	s.pruneTo(2)
	kept := s.whole()
	centre := kept.Pos(kept.InLayer(graphstore.Places)[10])
	c, err := pruned.ComebackAround(s.m, centre, 3)
	must(t, err)
	if len(c.Legs) == 0 || c.Covers(r3.Add(centre, r3.Vec{X: -100})) {
		t.Fatalf("the comeback has %d legs", len(c.Legs))
	}
	for _, ends := range c.Legs {
		search := way.NewSearch(s.truth.Slots())
		search.Restart(s.truth.Find(ends[0]))
		for i := search.Next(); i != graphstore.None; i = search.Next() {
			if c.Covers(s.truth.Pos(i)) {
				search.Relax(i, s.truth.Arcs(i)...)
			}
		}
		if !search.Done(s.truth.Find(ends[1])) {
			t.Errorf("the ground that comes back does not join %v", ends)
		}
	}
}

// Each visit brings some places back, and so has their cell pruned again.
func TestStep_RoutesDoNotWearAwayWithRepeatedPruning(t *testing.T) {
	const places = 20_000
	s := storeOf(t, places, 256)
	var pins []graphstore.ID
	for n := 500; n < places; n += 2400 {
		pins = append(pins, p(n))
	}
	s.pin(pins...)
	s.pruneTo(2)
	first, _ := s.drive(pins)
	bytes := s.bytes()
	rng := rand.New(rand.NewPCG(1, 2))
	for range 120 {
		var u graphstore.Update
		for i := range s.truth.Near(s.truth.Pos(s.truth.Find(p(rng.IntN(places)))), 5) {
			u.Nodes = append(u.Nodes, s.truth.At(i))
			for k := range s.truth.Arcs(i) {
				u.Edges = append(u.Edges, s.truth.ArcEdge(i, k))
			}
		}
		s.send(u)
		s.pruneTo(2)
	}
	must(t, testenv.AsConnected(s.truth, s.whole()))
	last, _ := s.drive(pins)
	t.Logf("driven %.3f in %d bytes, and in the end %.3f in %d bytes", first, bytes, last, s.bytes())
	if last > first+0.015 {
		t.Error("routes have worn away")
	}
}

// Legs are joined into longer ones at the next grade, and their ways must not come to lie further beside them for that.
func TestStep_LegsDoNotCutCornersWithRepeatedPruning(t *testing.T) {
	const mostStray, narrow = 700, 500 // millimetres; a way may stray further only where it has the clearance
	s := storeOf(t, 7000, 512)
	var narrowed graphstore.Update
	for _, i := range s.truth.InLayer(graphstore.Places) {
		n := s.truth.At(i)
		n.Clearance = min(n.Clearance, narrow)
		narrowed.Nodes = append(narrowed.Nodes, n)
	}
	s.send(narrowed)
	s.pin(p(150), p(1900), p(3333), p(5100), p(6800))
	s.pruneTo(2)
	kept := s.whole()
	for _, i := range kept.InLayer(graphstore.Places) {
		for e := range kept.EdgesAbove(i) {
			if leg, _ := way.SkeletonLegOf(e); leg.Stray > mostStray {
				t.Errorf("the way of %v-%v lies up to %d mm beside it", e.A, e.B, leg.Stray)
			}
		}
	}
}

func TestAdapt_MovesMakeNoLegTooCheapAndDoNotAddUp(t *testing.T) {
	s := storeOf(t, 1500, 256)
	s.pruneTo(1)
	kept := s.whole()
	lengthOfLegs := func(s *graphstore.Snapshot, place graphstore.ID) (sum graphstore.Cost) {
		for k := range s.Arcs(s.Find(place)) {
			sum += s.ArcLength(s.Find(place), k)
		}
		return sum
	}
	for _, i := range kept.InLayer(graphstore.Places)[:12] {
		home := s.truth.At(s.truth.Find(kept.ID(i)))
		s.send(graphstore.Update{Nodes: []graphstore.Node{home}}) // Its position is no longer rounded.
		before := lengthOfLegs(s.whole(), home.ID)
		for _, shift := range []r3.Vec{{X: 0.3}, {Y: -0.2}, {X: -0.3, Y: 0.1}, {}} {
			moved := home
			moved.Pos = r3.Add(home.Pos, shift)
			s.send(graphstore.Update{Nodes: []graphstore.Node{moved}})
			must(t, testenv.NoCheaper(s.truth, s.whole(), 0))
		}
		if after := lengthOfLegs(s.whole(), home.ID); after != before {
			t.Errorf("the legs at %v were %d mm long, and are %d once it is back", home.ID, before, after)
		}
	}
}

func TestAdapt_ARemovalOnGroundThatHasReturnedClosesItsLegs(t *testing.T) {
	s := storeOf(t, 1500, 256)
	s.pruneTo(1)
	var all graphstore.Update
	for _, i := range s.truth.InLayer(graphstore.Places) {
		all.Nodes = append(all.Nodes, s.truth.At(i))
		all.Edges = slices.AppendSeq(all.Edges, s.truth.EdgesAbove(i))
	}
	s.send(all)
	for n := 100; n < 1500; n += 100 {
		var shut graphstore.Update
		for i := range s.truth.Near(s.truth.Pos(s.truth.Find(p(n))), 1) {
			shut.RemoveNodes = append(shut.RemoveNodes, s.truth.ID(i))
		}
		s.send(shut)
		must(t, testenv.NoCheaper(s.truth, s.whole(), 0))
		must(t, testenv.AsConnected(s.truth, s.whole()))
	}
}
