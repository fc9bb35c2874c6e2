package grid_test

import (
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// obstacleWithin is the slow and plain answer to whether a cell that is not free has its centre within a radius.
func obstacleWithin(g *grid.Grid, pos r3.Vec, radius float64) bool {
	sin, cos := math.Sincos(g.Yaw)
	d := r3.Sub(pos, g.Origin)
	x := (cos*d.X + sin*d.Y) / g.Resolution
	y := (cos*d.Y - sin*d.X) / g.Resolution
	reach := radius / g.Resolution
	for row := int(math.Floor(y - reach)); row <= int(y+reach); row++ {
		for column := int(math.Floor(x - reach)); column <= int(x+reach); column++ {
			onGrid := row >= 0 && row < g.Height && column >= 0 && column < g.Width
			free := onGrid && g.Cells[row*g.Width+column] == grid.Free
			if !free && math.Hypot(float64(column)+0.5-x, float64(row)+0.5-y) <= reach {
				return true
			}
		}
	}
	return false
}

func along(a, b r3.Vec, step float64, holds func(r3.Vec) bool) bool {
	steps := math.Ceil(r3.Norm(r3.Sub(a, b))/step) + 1
	for n := 0.0; n <= steps; n++ {
		if !holds(geom.Between(a, b, n/steps)) {
			return false
		}
	}
	return true
}

// checkGraph fails unless the robot fits along every edge, and every clearance is true to within a cell.
func checkGraph(t rapid.TB, g *grid.Grid, s *graphstore.Snapshot, radius float64) {
	t.Helper()
	slack := g.Resolution + 0.02
	for _, i := range s.InLayer(graphstore.Places) {
		n := s.At(i)
		if n.Clearance.Metres() <= radius || obstacleWithin(g, n.Pos, n.Clearance.Metres()-slack) {
			t.Fatalf("%+v has no such room", n)
		}
		for e := range s.EdgesAbove(i) {
			open := func(pos r3.Vec) bool { return !obstacleWithin(g, pos, min(e.Clearance.Metres(), 0.5)-slack) }
			if e.Clearance.Metres() <= radius || !along(s.Pos(i), s.Pos(s.Find(e.B)), 0.08, open) {
				t.Fatalf("%+v has no such room", e)
			}
		}
	}
}

func route(s *graphstore.Snapshot, from, to r3.Vec) float64 {
	ends := [2]int64{}
	for n, pos := range []r3.Vec{from, to} {
		ends[n] = int64(s.ID(must(greedy.Match(s, greedy.Terminal{Pos: pos}, 0))))
	}
	return path.DijkstraFrom(s.Node(ends[0]), s).WeightTo(ends[1])
}

func open(width, height float64) *grid.Grid {
	g := &grid.Grid{Width: int(width * 20), Height: int(height * 20), Resolution: 0.05}
	g.Cells = make([]int8, g.Width*g.Height)
	return g
}

// paint sets the cells of a box, given in metres from the grid's origin.
func paint(g *grid.Grid, x0, y0, x1, y1 float64, value int8) *grid.Grid {
	for y := int(y0 / g.Resolution); y < min(g.Height, int(y1/g.Resolution)); y++ {
		for x := int(x0 / g.Resolution); x < min(g.Width, int(x1/g.Resolution)); x++ {
			g.Cells[y*g.Width+x] = value
		}
	}
	return g
}

func TestBuild_FloorPlan(t *testing.T) {
	for seed := range uint64(3) {
		plan := sim.FloorPlan(24, 16, seed)
		s := must(grid.Build(t.Context(), plan.Grid, grid.Options{}))
		checkGraph(t, plan.Grid, s, grid.DefaultRadius)
		rooms := map[graphstore.Index]bool{}
		for _, middle := range plan.Rooms {
			room := s.Parent(must(greedy.Match(s, greedy.Terminal{Pos: middle}, 0)))
			inBuilding := s.Layer(s.Parent(room)) == graphstore.Buildings
			cutOff := len(s.Arcs(room)) == 0 || math.IsInf(route(s, middle, plan.Rooms[0]), 1)
			if rooms[room] || !inBuilding || cutOff {
				t.Errorf("seed %d: the room at %v is not its own, or is cut off", seed, middle)
			}
			rooms[room] = true
		}
		corridors := s.Count(graphstore.Rooms) - len(plan.Rooms)
		if corridors < 1 || corridors > 3 || s.Count(graphstore.Places) > 2*24*16 {
			t.Errorf("seed %d: %d corridors and %d places", seed, corridors, s.Count(graphstore.Places))
		}
	}
}

func TestMatch_NeverThroughAWall(t *testing.T) {
	grids := []*grid.Grid{sim.FloorPlan(24, 16, 1).Grid}
	if os.Getenv("CAIRN_TESTDATA") != "" {
		for _, name := range []string{"growing/intel-12.yaml", "grids/map15.yaml"} {
			grids = append(grids, must(grid.Load(testenv.Data(t, name), nil)))
		}
	}
	for _, g := range grids {
		s := must(grid.Build(t.Context(), g, grid.Options{}))
		at := g.Sampler()
		random := rand.New(rand.NewPCG(1, 2))
		for tried := 0; tried < 3000; {
			cells := r3.Vec{X: random.Float64() * float64(g.Width), Y: random.Float64() * float64(g.Height)}
			pos := r3.Add(g.Origin, r3.Scale(g.Resolution, cells))
			if obstacleWithin(g, pos, grid.DefaultRadius+0.1) {
				continue
			}
			tried++
			place := s.Pos(must(greedy.Match(s, greedy.Terminal{Pos: pos, Planar: true}, 0)))
			if !along(pos, place, 0.02, func(p r3.Vec) bool { return at(p) == grid.Free }) {
				t.Errorf("%.2f is matched to %.2f", pos, place)
			}
		}
	}
}

func TestBuild_RaysAndSpecksMakeNoRooms(t *testing.T) {
	g := paint(open(20, 10), 0, 0, 20, 10, grid.Unknown)
	paint(g, 0.9, 0.9, 7.1, 9.1, grid.Occupied)
	paint(g, 1, 1, 7, 9, grid.Free)
	for x := 7.0; x < 13; x += 0.05 { // through a window
		paint(g, x, 4.6-(x-7)/8, x+0.1, 5.4+(x-7)/8, grid.Free)
	}
	paint(g, 16, 2, 16.9, 2.9, grid.Free) // the inside of a letter
	for x := 2.0; x < 6.5; x += 0.9 {
		paint(g, x, 4, x+0.1, 4.1, grid.Occupied) // the legs of a row of tables
	}
	if s := must(grid.Build(t.Context(), g, grid.Options{})); s.Count(graphstore.Rooms) != 1 {
		t.Errorf("%d rooms", s.Count(graphstore.Rooms))
	}
}

func TestBuild_RadiusAndMasks(t *testing.T) {
	g := paint(open(12, 10), 6, 0, 6.1, 10, grid.Occupied)
	paint(g, 6, 1.6, 6.1, 2.4, grid.Free) // a narrow door
	paint(g, 6, 7.5, 6.1, 9, grid.Free)   // a wide one, far off
	mask := func(value int8) *grid.Grid { return paint(open(12, 10), 4, 0, 8, 4, value) }
	for _, c := range []struct {
		options     grid.Options
		least, most float64
	}{
		{grid.Options{}, 7, 9},
		{grid.Options{Radius: 0.5}, 13, 17},
		{grid.Options{Radius: 0.9}, math.Inf(1), math.Inf(1)},
		{grid.Options{Keepout: mask(grid.Occupied)}, 13, 17},
		{grid.Options{Speed: mask(50)}, 11, 13},
		{grid.Options{Speed: mask(90)}, 13, 17},
	} {
		s := must(grid.Build(t.Context(), g, c.options))
		if cost := route(s, r3.Vec{X: 2, Y: 2}, r3.Vec{X: 10, Y: 2}); cost < c.least || cost > c.most {
			t.Errorf("%.1f m, want %g to %g", cost, c.least, c.most)
		}
	}
}

// follow applies the next grid, by way of a restart.
func follow(t rapid.TB, b *grid.Builder, s *graphstore.Snapshot, g *grid.Grid) *graphstore.Snapshot {
	t.Helper()
	s = must(s.Apply(must(b.Update(context.Background(), s, g))))
	state := must(b.MarshalBinary())
	*b = grid.Builder{Options: b.Options}
	if err := b.UnmarshalBinary(state); err != nil {
		t.Fatal(err)
	}
	if u := must(b.Update(context.Background(), s, g)); !u.Empty() {
		t.Fatal("the same grid changes the graph")
	}
	return s
}

// withoutSpecks returns a copy of a grid in which the unknown specks are free. An unknown cell is a speck if
// it touches no wall, and every disc of over 0.2 m across that covers it also covers a free cell.
func withoutSpecks(g *grid.Grid) *grid.Grid {
	disc := func(radius int) (offsets []image.Point) {
		for y := -radius; y <= radius; y++ {
			for x := -radius; x <= radius; x++ {
				if x*x+y*y <= radius*radius+radius {
					offsets = append(offsets, image.Pt(x, y))
				}
			}
		}
		return offsets
	}
	covers := func(offsets []image.Point, centre image.Point, value int8) bool {
		return slices.ContainsFunc(offsets, func(offset image.Point) bool {
			c := centre.Add(offset)
			return c.In(image.Rect(0, 0, g.Width, g.Height)) && g.Cells[c.Y*g.Width+c.X] == value
		})
	}
	radius := int(math.Round(0.1 / g.Resolution))
	if g.Resolution < 0.025 {
		radius += 2 // Such cells are read in blocks of two, and the disc is rounded up to whole blocks.
	}
	neighbours, brush := disc(1), disc(radius)
	result := clone(g)
	for n, value := range g.Cells {
		c := image.Pt(n%g.Width, n/g.Width)
		missesFree := func(offset image.Point) bool { return !covers(brush, c.Add(offset), grid.Free) }
		if value == grid.Unknown && !covers(neighbours, c, grid.Occupied) && !slices.ContainsFunc(brush, missesFree) {
			result.Cells[n] = grid.Free
		}
	}
	return result
}

func TestBuilder_FollowsAnyChange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := new(graphstore.Snapshot)
		g := open(7, 6)
		g.Yaw = rapid.SampledFrom([]float64{0, 0.4, 3.14}).Draw(t, "yaw")
		g.Resolution = rapid.SampledFrom([]float64{0.05, 0.1, 0.02}).Draw(t, "resolution")
		b := grid.Builder{Options: grid.Options{Radius: rapid.Float64Range(0.1, 0.4).Draw(t, "radius")}}
		for range 3 {
			for range 4 {
				x, y := rapid.Float64Range(0, 7).Draw(t, "x"), rapid.Float64Range(0, 6).Draw(t, "y")
				width := rapid.Float64Range(0.1, 4).Draw(t, "width")
				height := rapid.Float64Range(0.1, 2).Draw(t, "height")
				value := rapid.SampledFrom([]int8{grid.Free, grid.Occupied, grid.Unknown}).Draw(t, "value")
				paint(g, x, y, x+width, y+height, value)
			}
			g.Origin.X += rapid.SampledFrom([]float64{0, 0, 0.013, -1.6, 500}).Draw(t, "shift")
			s = follow(t, &b, s, g)
			checkGraph(t, withoutSpecks(g), s, b.Radius)
		}
	})
}

func TestBuilder_ChangesOnlyWhatIsNear(t *testing.T) {
	plan := sim.FloorPlan(40, 16, 2)
	b := new(grid.Builder)
	s := follow(t, b, new(graphstore.Snapshot), plan.Grid)
	spot := plan.Rooms[0]
	room := s.At(s.Parent(s.Nearest(spot, 3)))
	room.Name = "kitchen"
	s = must(s.Apply(graphstore.Update{Nodes: []graphstore.Node{room}}))
	at := r3.Sub(spot, plan.Origin)
	wider := *paint(plan.Grid, at.X-0.3, at.Y-0.3, at.X+0.3, at.Y+0.3, grid.Occupied)
	wider.Cells = append(slices.Repeat([]int8{grid.Unknown}, 7*wider.Width), wider.Cells...)
	wider.Height += 7
	wider.Origin.Y -= 7 * wider.Resolution
	next := follow(t, b, s, &wider)
	checkGraph(t, &wider, next, grid.DefaultRadius)
	for id := range next.ChangedSince(s) {
		if i := s.Find(id); s.Layer(i) == graphstore.Places && geom.Distance(s.Pos(i), spot) > 8 {
			t.Errorf("%v has changed, at %v", id, s.Pos(i))
		}
	}
	if next == s || next.At(next.Find(room.ID)).Name != room.Name {
		t.Error("nothing has changed, or the room has lost its name")
	}
}

func TestBuilder_KeepsIDsAsARealMapGrows(t *testing.T) {
	var b grid.Builder
	stages := []*graphstore.Snapshot{{}}
	var g *grid.Grid
	for n := 1; n <= 12; n++ {
		g = must(grid.Load(testenv.Data(t, fmt.Sprintf("growing/intel-%02d.yaml", n)), nil))
		stages = append(stages, follow(t, &b, stages[n-1], g))
	}
	checkGraph(t, g, stages[12], grid.DefaultRadius)
	kept := 0
	places := stages[10].InLayer(graphstore.Places)
	for _, i := range places {
		now := stages[12].Find(stages[10].ID(i))
		if now != graphstore.None && geom.Distance(stages[12].Pos(now), stages[10].Pos(i)) <= 0.1 {
			kept++
		}
	}
	t.Logf("%d of %d places of stage 10 are kept, among %d", kept, len(places), stages[12].Count(graphstore.Places))
	if 100*kept < 95*len(places) {
		t.Error("that is under 95%")
	}
}

func TestBuilder_Errors(t *testing.T) {
	g := open(5, 5)
	b := grid.Builder{MaxBytes: 1000}
	if _, err := b.Update(t.Context(), new(graphstore.Snapshot), g); !errors.Is(err, grid.ErrTooLarge) {
		t.Errorf("in 1000 bytes: %v", err)
	}
	g.Width++
	if err := g.Validate(); !errors.Is(err, grid.ErrInvalid) {
		t.Errorf("too few cells: %v", err)
	}
	if err := b.UnmarshalBinary([]byte{1, 2}); err == nil {
		t.Error("a damaged state is accepted")
	}
}
