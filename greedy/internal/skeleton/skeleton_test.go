package skeleton_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/skeleton"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
)

func p(n int) graphstore.ID { return graphstore.NewID('p', uint64(n)) }

// lane returns a line of places a metre apart, from p0 at the origin, that takes so many steps in each heading in turn.
func lane(steps int, headings ...r3.Vec) graphstore.Update {
	u := graphstore.Update{Nodes: []graphstore.Node{{ID: p(0), Layer: graphstore.Places}}}
	for n := range steps * len(headings) {
		pos := r3.Add(u.Nodes[n].Pos, headings[n/steps])
		u.Nodes = append(u.Nodes, graphstore.Node{ID: p(n + 1), Layer: graphstore.Places, Pos: pos})
		u.Edges = append(u.Edges, graphstore.Edge{A: p(n), B: p(n + 1)})
	}
	return u
}

var east, north, west, south = r3.Vec{X: 1}, r3.Vec{Y: 1}, r3.Vec{X: -1}, r3.Vec{Y: -1}

func shrink(t *testing.T, s *graphstore.Snapshot, o skeleton.Options) *graphstore.Snapshot {
	t.Helper()
	u, _, err := skeleton.Update(t.Context(), s, o)
	if err == nil {
		s, err = s.Apply(u)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func wantPlaces(t *testing.T, s *graphstore.Snapshot, want ...graphstore.ID) {
	t.Helper()
	var got []graphstore.ID
	for _, i := range s.InLayer(graphstore.Places) {
		got = append(got, s.ID(i))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the places %v stay, want %v", got, want)
	}
}

func TestUpdateAndFit_KeepTheCornerBetweenTwoPins(t *testing.T) {
	full := testenv.Build(t, lane(10, east, north))
	pins := []graphstore.ID{p(0), p(20)}
	wantPlaces(t, shrink(t, full, skeleton.Options{Grade: 2, Keep: pins}), p(0), p(10), p(20))

	fitted, _, err := skeleton.Fit(t.Context(), full, skeleton.Target{Places: 4, Keep: pins})
	if err != nil || fitted.Find(p(10)) == graphstore.None || fitted.Count(graphstore.Places) != 4 {
		t.Fatalf("the corner has gone, or the target is missed: %v", err)
	}
	if err := testenv.Faithful(full, fitted); err != nil {
		t.Error(err)
	}
}

func TestUpdate_CountsTheStrayOfEarlierLegs(t *testing.T) {
	pins := []graphstore.ID{p(0), p(2)}
	for stray, want := range map[graphstore.Cost][]graphstore.ID{100: pins, 500: {p(0), p(1), p(2)}} {
		u := lane(1, r3.Vec{X: 5, Y: 0.5}, r3.Vec{X: 5, Y: -0.5}) // The middle place is 0.5 m aside.
		for n, e := range u.Edges {
			e.Detour = 300
			u.Edges[n] = way.SkeletonLeg{Stray: stray}.Into(e)
		}
		wantPlaces(t, shrink(t, testenv.Build(t, u), skeleton.Options{Grade: 2, Keep: pins}), want...)
	}
}

func TestUpdate_KeepsTheWayRoundWhatIsClosed(t *testing.T) {
	ring := lane(10, east, north, west, south)
	ring.Nodes = ring.Nodes[:40]
	ring.Edges[39].B = p(0)
	full := testenv.Build(t, ring)
	o := skeleton.Options{Grade: 2, Keep: []graphstore.ID{p(0), p(10)}}
	wantPlaces(t, shrink(t, full, o), p(0), p(10))

	o.Closed = func(_ graphstore.Edge, a, b r3.Vec) bool { return geom.ToSegment(r3.Vec{X: 5}, a, b) < 0.5 }
	wantPlaces(t, shrink(t, full, o), p(0), p(10), p(20), p(30))
}

func TestUpdate_MergesGatesOnlyWhereNothingIsClosedBetween(t *testing.T) {
	u := lane(6, east)
	for n, pos := range []r3.Vec{{X: -1, Y: 0.5}, {X: -1, Y: -0.5}} {
		u.Nodes = append(u.Nodes, graphstore.Node{ID: p(10 + n), Layer: graphstore.Places, Pos: pos})
		u.Edges = append(u.Edges, graphstore.Edge{A: p(0), B: p(10 + n)})
	}
	full := testenv.Build(t, u)
	o := skeleton.Options{Grade: 2, Keep: []graphstore.ID{p(6)}, Halo: []graphstore.ID{p(10), p(11)}}
	o.Beyond = func(int, int) uint64 { return 1000 }
	if s := shrink(t, full, o); len(s.Arcs(s.Find(p(11)))) > 0 {
		t.Error("both halo places are gates")
	}

	o.Closed = func(_ graphstore.Edge, a, b r3.Vec) bool { return geom.ToSegment(r3.Vec{X: -1}, a, b) < 0.1 }
	if s := shrink(t, full, o); len(s.Arcs(s.Find(p(10)))) == 0 || len(s.Arcs(s.Find(p(11)))) == 0 {
		t.Error("a halo place has lost its edges, and the way to the other is closed")
	}
}
