package sim_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
)

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

var room = graphstore.NewID('R', 0)

// trap has a dead end, p1 to p5, that leads from p0 straight towards p6. The
// way there is by p7 and p8, which are in a room. p9 is cut off.
func trap(t *testing.T) *graphstore.Snapshot {
	t.Helper()
	u := graphstore.Update{Nodes: []graphstore.Node{{ID: room, Layer: graphstore.Rooms, Pos: r3.Vec{X: 1, Y: 1}}}}
	for n, pos := range []r3.Vec{{}, {X: 1}, {X: 2}, {X: 3}, {X: 4}, {X: 5}, {X: 8}, {Y: 3}, {X: 8, Y: 3}, {X: 1, Y: 1}} {
		place := graphstore.Node{ID: p(n), Layer: graphstore.Places, Pos: pos}
		if n >= 7 {
			place.Parent = room
		}
		u.Nodes = append(u.Nodes, place)
	}
	for _, e := range [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {0, 7}, {7, 8}, {8, 6}} {
		u.Edges = append(u.Edges, graphstore.Edge{A: p(e[0]), B: p(e[1])})
	}
	s, err := new(graphstore.Snapshot).Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func chain(s *graphstore.Snapshot, ids ...graphstore.ID) (k sim.Sketch) {
	for n, id := range ids {
		k.Nodes = append(k.Nodes, s.At(s.Find(id)))
		if n > 0 {
			k.Edges = append(k.Edges, sim.Link{A: n - 1, B: n, Cost: 1})
		}
	}
	return k
}

func TestScore(t *testing.T) {
	s := trap(t)
	for name, c := range map[string]struct {
		via  []graphstore.ID
		want sim.Trip
	}{
		"sees the dead end from 2 m away": {[]graphstore.ID{p(0), p(6)}, sim.Trip{Shortest: 14, Nominal: 14, Driven: 20}},
		"a waypoint avoids it": {
			[]graphstore.ID{p(0), p(7), p(6)},
			sim.Trip{Shortest: 14, Nominal: 14, Driven: 14},
		},
		"a bad waypoint": {
			[]graphstore.ID{p(0), p(5), p(6)},
			sim.Trip{Shortest: 14, Nominal: 24, Driven: 24},
		},
		"a room is a reachable own place": {
			[]graphstore.ID{p(0), room, p(6)},
			sim.Trip{Shortest: 14, Nominal: 14, Driven: 14},
		},
	} {
		trips, err := sim.NewWorld(s).Score(chain(s, c.via...), []graphstore.ID{p(0)}, []graphstore.ID{p(6)})
		if err != nil || len(trips) != 1 || trips[0] != c.want {
			t.Errorf("%s: %+v, %v; want %+v", name, trips, err, c.want)
		}
	}
}

func TestScore_ErrUnreachable(t *testing.T) {
	s := trap(t)
	w := sim.NewWorld(s)
	_, inWorld := w.Score(chain(s, p(0), p(9)), []graphstore.ID{p(0)}, []graphstore.ID{p(9)})
	_, inSketch := w.Score(chain(s, p(0), p(7)), []graphstore.ID{p(0)}, []graphstore.ID{p(6)})
	_, driving := w.Drive([]graphstore.Index{s.Find(p(0)), s.Find(p(9))})
	for n, err := range []error{inWorld, inSketch, driving} {
		if !errors.Is(err, sim.ErrUnreachable) {
			t.Errorf("case %d: %v", n, err)
		}
	}
	if got := len(w.LargestComponent()); got != 9 {
		t.Errorf("the largest component has %d places", got)
	}
}

func TestStretch_ShortTripIsNotTheWorst(t *testing.T) {
	nominal, driven, worst := sim.Stretch([]sim.Trip{
		{Shortest: 2, Nominal: 2, Driven: 8},
		{Shortest: 8, Nominal: 9, Driven: 12},
	})
	if nominal != 1.1 || driven != 2 || worst != 1.5 {
		t.Error(nominal, driven, worst)
	}
}

func TestWorld_AgreesWithGonum(t *testing.T) {
	s := building(t, 400, 2)
	w := sim.NewWorld(s)
	places := rapid.SampledFrom(w.LargestComponent())
	rapid.Check(t, func(t *rapid.T) {
		from, to := places.Draw(t, "from"), places.Draw(t, "to")
		way, metres, _ := w.Shortest(from, to)
		want := path.DijkstraFrom(s.Node(int64(s.ID(from))), s).WeightTo(int64(s.ID(to)))
		guided, _ := w.Drive(way)
		blind, _ := w.Drive([]graphstore.Index{from, to})
		if math.Abs(metres-want) > 0.001*want+0.01 || math.Abs(guided-metres) > 1e-9 || blind < metres-1e-9 {
			t.Fatalf("shortest %v, by gonum %v, driven along it %v, driven blind %v", metres, want, guided, blind)
		}
	})
}
