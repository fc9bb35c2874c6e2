package grid_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// build shows the robot a grid for long enough that all of it is built.
func (r *robot) build(g *grid.Grid) {
	r.see(g)
	r.settle()
	r.settle()
}

// placesOnly returns the places of a map and their edges, without the rooms, whose ids may change.
func placesOnly(s *graphstore.Snapshot) *graphstore.Snapshot {
	var u graphstore.Update
	for _, i := range slices.Concat(s.InLayer(graphstore.Rooms), s.InLayer(graphstore.Buildings)) {
		u.RemoveNodes = append(u.RemoveNodes, s.ID(i))
	}
	return must(s.Apply(u))
}

func TestFollow_WhatHasGoneLeavesNoTrace(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		floors := []*grid.Grid{twoRooms(0.1, 1), shut(twoRooms(0.1, 1))}
		first := rapid.SampledFrom(floors).Draw(t, "first")
		r := newRobot(t, first)
		before := r.stored
		for range 3 {
			crate := r3.Vec{X: rapid.Float64Range(0, 12).Draw(t, "x"), Y: rapid.Float64Range(0, 6).Draw(t, "y")}
			g := sim.WithPeople(rapid.SampledFrom(floors).Draw(t, "floor"), crate)
			r.build(g)
			checkGraph(t, g, r.stored, grid.DefaultRadius)
			if rapid.Bool().Draw(t, "restart") {
				r.restart()
			}
		}
		r.build(first)
		if u := graphstore.Diff(placesOnly(before), placesOnly(r.stored)); !u.Empty() {
			t.Errorf("the graph has changed by %+v", u)
		}
		if got, want := r.stored.Count(graphstore.Rooms), before.Count(graphstore.Rooms); got != want {
			t.Errorf("%d rooms, were %d", got, want)
		}
	})
}

// withCrate returns a robot that has built a crate into its map, and the places that the crate has added and removed.
func withCrate(t *testing.T, g *grid.Grid) (r *robot, added, removed []graphstore.ID) {
	r = newRobot(t, g)
	before := r.stored
	r.build(sim.WithPeople(g, before.Pos(before.Nearest(r3.Vec{X: 3, Y: 3}, 2))))
	added = graphstore.Diff(r.stored, before).RemoveNodes
	removed = graphstore.Diff(before, r.stored).RemoveNodes
	if len(added) == 0 || len(removed) == 0 {
		t.Fatalf("the crate has added %v and removed %v", added, removed)
	}
	return r, added, removed
}

func TestFollow_AKeptPlaceOutlastsItsCrate(t *testing.T) {
	g := twoRooms(0.05, 1)
	r, added, _ := withCrate(t, g)
	r.builder.Keep = func(id graphstore.ID) bool { return id == added[0] }
	r.build(g)
	checkGraph(t, g, r.stored, grid.DefaultRadius)
	if r.stored.Find(added[0]) == graphstore.None {
		t.Error("the place has gone")
	}
}

func TestFollow_PrunedGroundDoesNotComeBackWithTheBaseline(t *testing.T) {
	g := twoRooms(0.05, 1)
	r, added, removed := withCrate(t, g)
	r.stored = must(r.stored.Apply(graphstore.Update{RemoveNodes: added}))
	r.builder.Pruned = func(pos r3.Vec) bool { return pos.X < 6 }
	r.build(g)
	if r.stored.Find(removed[0]) != graphstore.None {
		t.Error("the place under the crate is back")
	}
}
