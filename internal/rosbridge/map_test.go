package rosbridge_test

import (
	"errors"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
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
			if !reflect.DeepEqual(next(t, grids), pattern(side)) {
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
	if g := next(t, grids); g.Width != 10 {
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
