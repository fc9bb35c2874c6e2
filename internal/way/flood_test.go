package way_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/internal/way"
)

func TestFlood_GivesEachPlaceToOnePart(t *testing.T) {
	var row graphstore.Update
	for id := graphstore.ID(1); id <= 6; id++ {
		row.Nodes = append(row.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Vec{X: float64(id)}})
		if id > 1 {
			row.Edges = append(row.Edges, graphstore.Edge{A: id - 1, B: id})
		}
	}
	s := testenv.Build(t, row)
	belowFour := func(_, to graphstore.Index) bool { return s.ID(to) < 4 }

	flood := way.NewFlood(s)
	for _, c := range []struct {
		first graphstore.ID
		joins func(a, b graphstore.Index) bool
		want  []graphstore.ID
	}{
		{2, belowFour, []graphstore.ID{1, 2, 3}},
		{3, nil, nil},
		{6, nil, []graphstore.ID{4, 5, 6}},
	} {
		var got []graphstore.ID
		for _, i := range flood.From(s.Find(c.first), c.joins) {
			got = append(got, s.ID(i))
		}
		slices.Sort(got)
		if !slices.Equal(got, c.want) {
			t.Errorf("from %v: got %v, want %v", c.first, got, c.want)
		}
	}
}

func TestBulge(t *testing.T) {
	for _, c := range []struct{ length, chord, want float64 }{
		{10, 6, 4},     // two sides of 5 m over a base of 6 m
		{10, 0, 5},     // out and back
		{10, 10, 0},    // straight
		{9.999, 10, 0}, // straight, with its length rounded down
	} {
		if got := way.Bulge(c.length, c.chord); !(math.Abs(got-c.want) < 1e-12) {
			t.Errorf("Bulge(%g, %g) = %g, want %g", c.length, c.chord, got, c.want)
		}
	}
}
