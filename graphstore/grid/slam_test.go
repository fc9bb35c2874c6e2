package grid_test

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// The middles of the rooms of twoRooms.
var (
	west = r3.Vec{X: 3, Y: 3}
	east = r3.Vec{X: 9, Y: 3}
)

// twoRooms returns a floor of 12 by 6 m. The wall at x = 6 has a door from y = 2.5 up.
func twoRooms(resolution, doorMetres float64) *grid.Grid {
	cells := func(metres float64) int { return int(math.Round(metres / resolution)) }
	g := &grid.Grid{Width: cells(12), Height: cells(6), Resolution: resolution, FreeUpTo: grid.LiveFreeUpTo}
	g.Cells = make([]int8, g.Width*g.Height)
	thickness := max(1, cells(0.1))
	for n := range g.Cells {
		x, y := n%g.Width, n/g.Width
		inOuterWall := min(x, y, g.Width-1-x, g.Height-1-y) < thickness
		inInnerWall := x >= cells(6) && x < cells(6)+thickness
		inDoor := y >= cells(2.5) && y < cells(2.5+doorMetres)
		if inOuterWall || inInnerWall && !inDoor {
			g.Cells[n] = grid.Occupied
		}
	}
	return g
}

func clone(g *grid.Grid) *grid.Grid {
	result := *g
	result.Cells = slices.Clone(g.Cells)
	return &result
}

// replace gives another value to the cells of a box that have one.
func replace(g *grid.Grid, x0, y0, x1, y1 float64, old, value int8) *grid.Grid {
	painted := paint(clone(g), x0, y0, x1, y1, value)
	for n := range g.Cells {
		if g.Cells[n] == old {
			g.Cells[n] = painted.Cells[n]
		}
	}
	return g
}

func TestBuilder_GridsAsMappersMakeThem(t *testing.T) {
	rooms := func(doorMetres float64) *grid.Grid { return twoRooms(0.05, doorMetres) }
	faint := func(value int8) *grid.Grid {
		g := replace(rooms(1), 0, 0, 12, 6, grid.Free, 10)
		return replace(g, 5, 2.4, 7, 3.6, 10, value)
	}
	for name, c := range map[string]struct {
		grid *grid.Grid
		open bool
	}{
		"an unknown speck in the door": {paint(rooms(0.8), 6.01, 2.91, 6.06, 2.96, grid.Unknown), true},
		"a streak through the door":    {paint(rooms(0.8), 5, 2.86, 7, 2.96, grid.Unknown), true},
		"a streak across the door":     {replace(rooms(0.8), 5.96, 0, 6.16, 6, grid.Free, grid.Unknown), true},
		"an unseen door":               {replace(rooms(0.8), 5.8, 0, 6.3, 6, grid.Free, grid.Unknown), false},
		"an occupied speck":            {paint(rooms(0.8), 6.01, 2.91, 6.06, 2.96, grid.Occupied), false},
		"a faint door":                 {faint(35), true},
		"a door that is likely shut":   {faint(55), false},
		"0.5 m in cells of 0.01 m":     {twoRooms(0.01, 0.5), true},
		"0.5 m in cells of 0.02 m":     {twoRooms(0.02, 0.5), true},
		"0.4 m in cells of 0.01 m":     {twoRooms(0.01, 0.4), false},
		"0.25 m in cells of 0.25 m":    {twoRooms(0.25, 0.25), false},
		"0.5 m in cells of 0.25 m":     {twoRooms(0.25, 0.5), true},
		"1 m in cells of 1 m":          {twoRooms(1, 1), true},
	} {
		saved := must(grid.Build(t.Context(), c.grid, grid.Options{}))
		live := newRobot(t, c.grid).stored
		for _, s := range []*graphstore.Snapshot{saved, live} {
			if metres := route(s, west, east); (metres < 8) != c.open {
				t.Errorf("%s: a route of %.1f m", name, metres)
			}
		}
	}
}

func TestBuilder_DottedWallStaysClosed(t *testing.T) {
	for _, between := range []int8{grid.Unknown, 45} {
		g := replace(twoRooms(0.05, 0), 5, 0.2, 7, 5.8, grid.Occupied, between)
		for y := 0.01; y < 6; y += 0.5 {
			paint(g, 6.01, y, 6.06, y+0.05, grid.Occupied)
		}
		if metres := route(newRobot(t, g).stored, west, east); !math.IsInf(metres, 1) {
			t.Errorf("a route of %.1f m between dots, through cells of %d", metres, between)
		}
	}
}

func TestBuilder_HarmlessSpecksCountOnlyInTheFirstGrid(t *testing.T) {
	clean := twoRooms(0.05, 1)
	speckled := paint(clone(clean), 3.01, 3.01, 3.11, 3.11, grid.Unknown)
	saved := must(grid.Build(t.Context(), speckled, grid.Options{}))
	checkGraph(t, speckled, saved, grid.DefaultRadius)

	served := newRobot(t, speckled)
	served.see(speckled)
	if !graphstore.Diff(served.stored, saved).Empty() || !served.builder.Settled() {
		t.Error("a map server's grid gives another graph than its file")
	}

	mapping := newRobot(t, clean)
	for _, next := range []*grid.Grid{speckled, speckled, clean} {
		if change := mapping.see(next); !change.Update.Empty() || !mapping.builder.Settled() {
			t.Errorf("a speck that comes and goes changes a live map: %+v", change)
		}
	}
}

func TestBuilder_GradedKeepout(t *testing.T) {
	g := paint(twoRooms(0.05, 1), 5.9, 4.7, 6.2, 5.7, grid.Free) // a second door
	mask := func(value int8) *grid.Grid { return paint(open(12, 6), 5, 0, 7, 4, value) }
	b := new(grid.Builder)
	s := new(graphstore.Snapshot)
	metresUnder := func(keepout *grid.Grid) float64 {
		b.Keepout = keepout
		s = follow(t, b, s, g)
		return route(s, west, east)
	}
	direct := metresUnder(nil)
	if light := metresUnder(mask(5)); light < direct+0.3 || light > direct+0.5 {
		t.Errorf("2 m under a grade of 5 turn %.2f m into %.2f m, want 0.4 m more", direct, light)
	}
	if heavy := metresUnder(mask(90)); heavy < direct+1 || heavy > direct+3 {
		t.Errorf("a grade of 90 turns %.2f m into %.2f m, want the other door", direct, heavy)
	}
	if again := metresUnder(nil); math.Abs(again-direct) > 0.1 {
		t.Errorf("%.2f m without the mask, and %.2f m before it", again, direct)
	}
}

func TestBuilder_RefusesAWideCoarseGridEarly(t *testing.T) {
	const maxBytes = 40 << 20
	g := &grid.Grid{Width: 500, Height: 500, Resolution: 1, Cells: make([]int8, 500*500)}
	b := grid.Builder{MaxBytes: maxBytes}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := b.Follow(t.Context(), new(graphstore.Snapshot), g)
	runtime.ReadMemStats(&after)
	allocated := after.TotalAlloc - before.TotalAlloc // garbage included
	if !errors.Is(err, grid.ErrTooLarge) || allocated > 3*maxBytes {
		t.Errorf("%v, after allocating %d MiB", err, allocated>>20)
	}
}
