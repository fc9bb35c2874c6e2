package grid_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/greedy"
)

func TestBuilder_LeavesPrunedGroundAloneUntilItIsRebuilt(t *testing.T) {
	g := open(12, 6)
	from, to := r3.Vec{X: 1, Y: 3}, r3.Vec{X: 11, Y: 3}
	var b grid.Builder
	s := new(graphstore.Snapshot)
	s = must(s.Apply(must(b.Update(t.Context(), s, g))))
	shrink, _, err := greedy.Skeleton(t.Context(), s, greedy.SkeletonOptions{Grade: 2, Spots: []r3.Vec{from, to}})
	skeleton := must(s.Apply(must(shrink, err)))
	b.Pruned = func(r3.Vec) bool { return true }

	walled := paint(clone(g), 6, 0, 6.2, 6, grid.Occupied)
	if u := must(b.Update(t.Context(), skeleton, walled)); !u.Empty() || len(b.Stale()) == 0 {
		t.Fatalf("a wall on pruned ground gives the update %+v, and is stale at %v", u, b.Stale())
	}

	var legs graphstore.Update
	for i := range skeleton.All() {
		for e := range skeleton.EdgesAbove(i) {
			legs.RemoveEdges = append(legs.RemoveEdges, [2]graphstore.ID{e.A, e.B})
		}
	}
	s = must(skeleton.Apply(legs))
	var restarted grid.Builder
	must(0, restarted.UnmarshalBinary(must(b.MarshalBinary())))
	s = must(s.Apply(must(restarted.Rebuild(t.Context(), s, b.Pruned)).Update))
	checkGraph(t, walled, s, grid.DefaultRadius)
	if beside := route(s, from, r3.Vec{X: 5, Y: 1}); beside > 6 || !math.IsInf(route(s, from, to), 1) {
		t.Errorf("a way beside the wall has %g m, and one through it %g m", beside, route(s, from, to))
	}
}
