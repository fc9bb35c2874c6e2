package drive

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// floor returns a free map of 16 by 12 m.
func floor() *grid.Grid {
	return &grid.Grid{Width: 160, Height: 120, Resolution: 0.1, Cells: make([]int8, 160*120)}
}

// paint gives a value to a rectangle in metres.
func paint(g *grid.Grid, value int8, x0, y0, x1, y1 float64) *grid.Grid {
	for n := range g.Cells {
		x := (float64(n%g.Width) + 0.5) * g.Resolution
		y := (float64(n/g.Width) + 0.5) * g.Resolution
		if x0 <= x && x <= x1 && y0 <= y && y <= y1 {
			g.Cells[n] = value
		}
	}
	return g
}

func through(points ...r3.Vec) *route {
	r := &route{}
	for _, pos := range points {
		r.add(pos, 0)
	}
	return r
}

func lookFromStart(g *grid.Grid, r *route) outlook {
	return look(obstacles{grid: g}, grid.DefaultRadius, r.waypoints[0].pos, r.marks(), 0)
}

func goalOf(v outlook, rule goalRule) r3.Vec { return v.centre(v.way[v.goal(rule)]) }

var eastward = through(r3.Vec{X: 2, Y: 6}, r3.Vec{X: 14, Y: 6})

func TestLook_ChoosesTheGoal(t *testing.T) {
	corner := through(r3.Vec{X: 2, Y: 6}, r3.Vec{X: 3, Y: 6}, r3.Vec{X: 3, Y: 11})
	shut := paint(floor(), grid.Occupied, 5, 0, 5.1, 12)
	narrow := floor()
	narrow.Width = 50
	narrow.Cells = narrow.Cells[:narrow.Width*narrow.Height]
	for name, c := range map[string]struct {
		grid  *grid.Grid
		route *route
		rule  goalRule
		want  r3.Vec
	}{
		"4 m ahead":              {floor(), eastward, onKnownGround, r3.Vec{X: 6, Y: 6}},
		"without a map":          {nil, eastward, onKnownGround, r3.Vec{X: 6, Y: 6}},
		"nearer at a bend":       {floor(), corner, onKnownGround, r3.Vec{X: 3, Y: 7}},
		"before the unknown":     {paint(floor(), grid.Unknown, 4, 0, 16, 12), eastward, onKnownGround, r3.Vec{X: 3.8, Y: 6}},
		"into the unknown":       {paint(floor(), grid.Unknown, 2, 0, 16, 12), eastward, inGrid, r3.Vec{X: 4, Y: 6}},
		"within the grid":        {narrow, eastward, onKnownGround, r3.Vec{X: 4.8, Y: 6}},
		"beyond a pallet":        {paint(floor(), grid.Occupied, 5, 5, 7, 7), eastward, onKnownGround, r3.Vec{X: 7.3, Y: 6}},
		"short of a shut way":    {shut, eastward, onKnownGround, r3.Vec{X: 4.25, Y: 6}},
		"in sight after a stall": {floor(), eastward, inSight, r3.Vec{X: 3.2, Y: 6}},
	} {
		if got := goalOf(lookFromStart(c.grid, c.route), c.rule); geom.Distance(got, c.want) > 0.3 {
			t.Errorf("%s: the goal is %v, want %v", name, got, c.want)
		}
	}
}

func TestLook_TellsADetourFromABlockage(t *testing.T) {
	for gapAt, wantBlocked := range map[float64]bool{7: false, 11: true} {
		g := paint(floor(), grid.Occupied, 4, 0, 4.1, 12)
		paint(g, grid.Free, 4, gapAt, 4.1, gapAt+1)
		view := lookFromStart(g, eastward)
		if view.blocked != wantBlocked || view.blocked && geom.Distance(view.blockage, r3.Vec{X: 4, Y: 6}) > 0.5 {
			t.Errorf("with a gap at y = %v, blocked is %v at %v", gapAt, view.blocked, view.blockage)
		}
	}
}

func TestLook_FollowsALegThatWindsRoundAWall(t *testing.T) {
	r := through(r3.Vec{X: 2, Y: 6})
	r.add(r3.Vec{X: 8, Y: 6}, 12)
	view := lookFromStart(paint(floor(), grid.Occupied, 5, 1.5, 5.1, 12), r)
	if view.blocked || !view.toEnd || view.pointAt(3).Y > 5 {
		t.Errorf("blocked is %v, toEnd is %v, and the way leads by %v", view.blocked, view.toEnd, view.pointAt(3))
	}
}

func TestLook_MakesNoProgressWhileTheRobotStands(t *testing.T) {
	// The route comes back behind a wall, nearer to the robot than the leg that it is on.
	g := paint(floor(), grid.Occupied, 0, 6.5, 4, 6.6)
	hairpin := through(r3.Vec{X: 2, Y: 5.2}, r3.Vec{X: 4.6, Y: 5.2}, r3.Vec{X: 4.6, Y: 6.9}, r3.Vec{X: 1, Y: 6.9})
	marks := hairpin.marks()
	progress := 0
	for range 20 {
		progress = look(obstacles{grid: g}, grid.DefaultRadius, r3.Vec{X: 3, Y: 6.2}, marks, progress).progress
	}
	if got := marks[progress].pos; geom.Distance(got, r3.Vec{X: 3, Y: 5.2}) > 0.3 {
		t.Errorf("the robot is taken to be at %v", got)
	}
}

func TestLook_PutsTheGoalOnlyWhereTheRobotFits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := floor()
		for range rapid.IntRange(0, 12).Draw(t, "boxes") {
			x := rapid.Float64Range(2.5, 9).Draw(t, "x")
			y := rapid.Float64Range(3, 8).Draw(t, "y")
			value := rapid.SampledFrom([]int8{grid.Unknown, grid.Occupied}).Draw(t, "value")
			paint(g, value, x, y, x+rapid.Float64Range(0, 2).Draw(t, "w"), y+rapid.Float64Range(0, 2).Draw(t, "h"))
		}
		goal := goalOf(lookFromStart(g, eastward), onKnownGround)
		at := g.Sampler()
		if at(goal) != grid.Free {
			t.Fatalf("the goal %v is on a cell of %d", goal, at(goal))
		}
		for angle := 0.0; angle < 2*math.Pi; angle += 0.1 {
			if at(geom.Along(goal, r3.Vec{X: math.Cos(angle), Y: math.Sin(angle)}, 0.15)) == grid.Occupied {
				t.Fatalf("the goal %v touches an obstacle", goal)
			}
		}
	})
}

func TestExcursion_LeadsAwayOverKnownGround(t *testing.T) {
	here := r3.Vec{X: 8, Y: 6}
	visited := []r3.Vec{{X: 5, Y: 6}, here}
	g := floor()
	g.Cells = slices.Repeat([]int8{grid.Unknown}, len(g.Cells))
	paint(g, grid.Free, 4, 5, 11, 7)
	r := excursion(obstacles{grid: g}, grid.DefaultRadius, here, visited)
	if r == nil || r.end().X < 10.5 || r.end().X > 11 {
		t.Errorf("the excursion is %v", r)
	}

	paint(g, grid.Occupied, 3, 4, 12, 8)
	paint(g, grid.Free, 4, 5, 11, 7)
	if r := excursion(obstacles{grid: g}, grid.DefaultRadius, here, visited); r != nil {
		t.Errorf("in a room that is all known, the excursion is %v", r)
	}
}

func TestExcursion_LeavesAKnownRoomByItsDoor(t *testing.T) {
	g := floor()
	g.Cells = slices.Repeat([]int8{grid.Unknown}, len(g.Cells))
	paint(g, grid.Occupied, 3.9, 3.9, 9.1, 8.1)
	paint(g, grid.Free, 4, 4, 9, 8)
	paint(g, grid.Free, 4.5, 3, 5.5, 4) // the door, and what is seen through it
	here := r3.Vec{X: 5.5, Y: 5}
	r := excursion(obstacles{grid: g}, grid.DefaultRadius, here, []r3.Vec{here})
	if r == nil || r.end().Y > 4 {
		t.Errorf("the excursion is %v", r)
	}
}

func TestExcursion_EntersTheUnknownFromAFirstScan(t *testing.T) {
	g := floor()
	g.Cells = slices.Repeat([]int8{grid.Unknown}, len(g.Cells))
	paint(g, grid.Free, 5.4, 5.4, 6.6, 6.6)
	here := r3.Vec{X: 6, Y: 6}
	if excursion(obstacles{grid: g}, grid.DefaultRadius, here, []r3.Vec{here}) == nil {
		t.Error("the robot does not look around")
	}
}
