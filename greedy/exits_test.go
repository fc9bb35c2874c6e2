package greedy_test

import (
	"errors"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
)

// crossroads has arms of 10, 8 and 6 m from p0: east from p1, north from p101, west from p201.
func crossroads(t *testing.T) *graphstore.Snapshot {
	centre := graphstore.NewID('p', 0)
	u := graphstore.Update{Nodes: []graphstore.Node{{ID: centre, Layer: graphstore.Places}}}
	for arm, step := range []r3.Vec{{X: 1}, {Y: 1}, {X: -1}} {
		for n, previous := 1, centre; n <= 10-2*arm; n++ {
			id := graphstore.NewID('p', uint64(100*arm+n))
			u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: r3.Scale(float64(n), step)})
			u.Edges, previous = append(u.Edges, graphstore.Edge{A: previous, B: id}), id
		}
	}
	s, err := new(graphstore.Snapshot).Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestExits(t *testing.T) {
	s := crossroads(t)
	sources := []graphstore.Index{graphstore.None, s.Find(graphstore.NewID('p', 0))}
	northEast := greedy.Terminal{Pos: r3.Vec{X: 15, Y: 30}}
	west := greedy.Terminal{Pos: r3.Vec{X: -20, Z: 50}, Planar: true}
	for _, c := range []struct {
		toward []greedy.Terminal
		count  int
		want   string
	}{
		{nil, 3, "[p10 p108 p206]"},
		{[]greedy.Terminal{northEast}, 5, "[p108 p10]"},
		{[]greedy.Terminal{northEast, west}, 2, "[p108 p206]"},
		{[]greedy.Terminal{{Pos: r3.Vec{X: 4, Y: -1}}}, 1, "[p4]"},
	} {
		exits, err := greedy.Exits(t.Context(), s, sources, c.toward, c.count)
		var ids []graphstore.ID
		for _, i := range exits {
			ids = append(ids, s.ID(i))
		}
		if got := fmt.Sprint(ids); err != nil || got != c.want {
			t.Errorf("toward %v: got %s, %v; want %s", c.toward, got, err, c.want)
		}
	}
	named := []greedy.Terminal{{Name: "dock"}}
	if _, err := greedy.Exits(t.Context(), s, sources, named, 1); !errors.Is(err, greedy.ErrBadRequest) {
		t.Errorf("toward a name: %v", err)
	}
}
