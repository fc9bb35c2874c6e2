package way_test

import (
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

func TestCountReachable(t *testing.T) {
	var u graphstore.Update // A chain of the places 1 to 5, and the place 6 alone.
	for id := graphstore.ID(1); id <= 6; id++ {
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places})
		if id < 5 {
			u.Edges = append(u.Edges, graphstore.Edge{A: id, B: id + 1})
		}
	}
	s, err := new(graphstore.Snapshot).Apply(u)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		start       graphstore.ID
		limit, want int
	}{{3, 9, 5}, {3, 5, 5}, {3, 4, 4}, {6, 9, 1}} {
		if got := way.CountReachable(s, s.Find(c.start), c.limit); got != c.want {
			t.Errorf("from %v with the limit %d: got %d, want %d", c.start, c.limit, got, c.want)
		}
	}
}
