package rosbridge_test

import (
	"errors"
	"reflect"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// pattern returns a square grid that has every value from unknown to occupied.
func pattern(side int) *grid.Grid {
	g := &grid.Grid{
		Width: side, Height: side, Resolution: 0.05, Origin: r3.Vec{X: -1, Y: 2}, Yaw: 0.5, FreeUpTo: grid.LiveFreeUpTo,
	}
	for n := range side * side {
		g.Cells = append(g.Cells, int8(n%102-1))
	}
	return g
}

func watchMap(t *testing.T, robot rosbridge.Robot, limit int) (<-chan *grid.Grid, <-chan error) {
	grids := make(chan *grid.Grid, 1000)
	problems := make(chan error, 1000)
	use := func(g *grid.Grid, _ string) { grids <- g }
	go func() { _ = robot.WatchMap(t.Context(), limit, use, func(err error) { problems <- err }) }()
	return grids, problems
}

func TestWatchMap_ReadsBothEncodings(t *testing.T) {
	for _, brokenCBOR := range []bool{false, true} {
		// The sides give each size of a byte string's head in CBOR.
		for _, side := range []int{4, 10, 100, 300} {
			server, robot := serve(t, bridgetest.Options{BrokenCBOR: brokenCBOR})
			server.Latch("/map", bridgetest.Grid(pattern(side), "map"))
			grids, _ := watchMap(t, robot, 1<<20)
			if !reflect.DeepEqual(testenv.Next(t, grids), pattern(side)) {
				t.Errorf("a grid with a side of %d has changed on its way (in JSON: %v)", side, brokenCBOR)
			}
		}
	}
}

func TestWatchMap_GoesOnAfterABadGrid(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	grids, problems := watchMap(t, robot, 1<<20)
	for complaint, g := range map[string]*grid.Grid{
		"1 values for 2 by 2 cells": {Width: 2, Height: 2, Resolution: 0.05, Cells: []int8{0}},
		"resolution 0":              {Width: 1, Height: 1, Cells: []int8{0}},
		"no free cell":              {Width: 1, Height: 1, Resolution: 0.05, Cells: []int8{grid.Unknown}},
	} {
		server.Latch("/map", bridgetest.Grid(g, "map"))
		if err := awaitProblem(t, problems, complaint); !errors.Is(err, rosbridge.ErrMalformed) {
			t.Errorf("%v is not an ErrMalformed", err)
		}
	}
	server.Latch("/map", bridgetest.Grid(pattern(10), "map"))
	if g := testenv.Next(t, grids); g.Width != 10 {
		t.Errorf("a bad grid was passed on: %+v", g)
	}
}

func TestWatchMap_SaysWhatToCheck(t *testing.T) {
	_, robot := serve(t, bridgetest.Options{})
	robot.Namespace = "r1"
	_, problems := watchMap(t, robot, 1<<20)
	if err := awaitProblem(t, problems, "no map has come on /r1/map"); errors.Is(err, rosbridge.ErrMalformed) {
		t.Errorf("the advice counts as a bad message: %v", err)
	}
}

func TestWatchMap_JoinsFragments(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{MaxMessageSize: 5000})
	server.Latch("/map", bridgetest.Grid(pattern(100), "map"))
	grids, _ := watchMap(t, robot, 1<<20)
	if !reflect.DeepEqual(testenv.Next(t, grids), pattern(100)) {
		t.Error("the grid has changed on its way")
	}
}

func TestWatchMap_FollowsAMapThatOutgrowsCBOR(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{MaxMessageSize: 5000})
	grids, _ := watchMap(t, robot, 1<<20)
	for _, side := range []int{10, 100, 110} {
		server.Latch("/map", bridgetest.Grid(pattern(side), "map"))
		if g := testenv.Next(t, grids); g.Width != side {
			t.Fatalf("a grid with a side of %d came, want %d", g.Width, side)
		}
	}
}

func TestWatchMap_RefusesFragmentsOverTheLimit(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{MaxMessageSize: 5000})
	server.Latch("/map", bridgetest.Grid(pattern(100), "map"))
	grids, problems := watchMap(t, robot, 20000)
	_ = awaitProblem(t, problems, "fragments of more than 25000 bytes in all are over the limit of 20000")
	server.Latch("/map", bridgetest.Grid(pattern(75), "map"))
	if g := testenv.Next(t, grids); g.Width != 75 {
		t.Errorf("a grid with a side of %d came", g.Width)
	}
}

func TestWatchMap_AppliesUpdates(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	server.Latch("/map", bridgetest.Grid(pattern(10), "map"))
	grids, problems := watchMap(t, robot, 1<<20)
	first := testenv.Next(t, grids)
	patch := func(x, y, width, height int, data ...int) {
		server.Latch("/map_updates", map[string]any{"x": x, "y": y, "width": width, "height": height, "data": data})
	}

	patch(9, 0, 2, 1, 100, 100)
	_ = awaitProblem(t, problems, "outside the grid of 10 by 10")
	patch(0, 0, 2, 2, 100)
	_ = awaitProblem(t, problems, "1 values for 2 by 2 cells")
	patch(0, 0, 1, 1, 100)
	testenv.Next(t, grids)
	time.Sleep(10 * robot.Retry) // the latched grid comes again, and must not undo the patch
	patch(3, 4, 1, 2, 100, -1)

	want := pattern(10)
	want.Cells[0] = grid.Occupied
	want.Cells[43] = grid.Occupied
	want.Cells[53] = grid.Unknown
	if got := testenv.Next(t, grids); !reflect.DeepEqual(got, want) {
		t.Errorf("the cells are %v, want %v", got.Cells, want.Cells)
	}
	if !reflect.DeepEqual(first, pattern(10)) {
		t.Error("a patch has changed a grid that was passed on")
	}
}

func TestWatchMap_DoesNotWarnOnceAMapHasCome(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{BrokenCBOR: true})
	robot.Retry = 500 * time.Millisecond
	server.Latch("/map", bridgetest.Grid(pattern(10), "map"))
	grids, problems := watchMap(t, robot, 1<<20)
	testenv.Next(t, grids)
	time.Sleep(3 * robot.Retry)
	if len(problems) > 0 || len(grids) > 0 {
		t.Errorf("%d warnings and %d more grids have come", len(problems), len(grids))
	}
}
