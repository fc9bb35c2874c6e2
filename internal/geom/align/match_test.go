package align_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// failer is a test, a benchmark or a property check.
type failer interface {
	Helper()
	Fatal(args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func copyOf(t failer, g *grid.Grid) *align.Copy {
	t.Helper()
	c, err := align.NewCopy(g)
	must(t, err)
	return c
}

// sent returns a copy as it arrives over a link.
func sent(t failer, c *align.Copy, budget int) *align.Copy {
	t.Helper()
	data, err := c.Encode(budget)
	must(t, err)
	received, err := align.Decode(data)
	must(t, err)
	return received
}

func match(t testing.TB, a, b *align.Copy) align.Result {
	t.Helper()
	result, err := align.Match(t.Context(), a, b)
	must(t, err)
	return result
}

// drawn returns a grid of some metres, with the value that a function gives for each position.
func drawn(width, height, resolution float64, value func(r3.Vec) int8) *grid.Grid {
	g := &grid.Grid{Width: int(width / resolution), Height: int(height / resolution), Resolution: resolution}
	for i := range g.Width * g.Height {
		centre := r3.Vec{X: float64(i%g.Width) + 0.5, Y: float64(i/g.Width) + 0.5}
		g.Cells = append(g.Cells, value(r3.Scale(resolution, centre)))
	}
	return g
}

// strip returns the part of a floor of 40 by 24 m between two values of x.
func strip(seed uint64, left, right float64) *grid.Grid {
	floor := sim.FloorPlan(40, 24, seed).Sampler()
	return drawn(40, 24, 0.05, func(p r3.Vec) int8 {
		if p.X < left || p.X > right {
			return grid.Unknown
		}
		return floor(p)
	})
}

// hall returns an empty hall. Its ends are walls if closed, and otherwise unexplored.
func hall(length, width float64, closed bool) *grid.Grid {
	return drawn(length, width, 0.05, func(p r3.Vec) int8 {
		atSide := p.Y < 0.2 || p.Y > width-0.2
		atEnd := p.X < 0.2 || p.X > length-0.2
		if atSide || atEnd && closed {
			return grid.Occupied
		}
		return grid.Free
	})
}

// miss returns how far a transform puts a point of A from where the true one does.
func miss(found, truth align.Transform, inA r3.Vec) float64 {
	return geom.Distance(found.Apply(truth.Inverse().Apply(inA)), inA)
}

var elsewhere = align.Transform{X: -31.4, Y: 12.7, Yaw: -117.3}

// moved returns the copy that a robot would have whose frame lies at a transform.
func moved(t failer, g *grid.Grid, frame align.Transform) *align.Copy {
	t.Helper()
	return copyOf(t, frame.Inverse().ApplyToGrid(g))
}

func TestMatch_FindsTheFrame(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 0))
		truth := align.Transform{X: 100 * random.NormFloat64(), Y: 100 * random.NormFloat64()}
		truth.Yaw = 360*random.Float64() - 180
		// B is the smaller map for even seeds, and the larger for odd ones.
		a := copyOf(t, strip(seed, 0, 30-8*float64(seed%2)))
		b := sent(t, moved(t, strip(seed, 14-8*float64(seed%2), 40), truth), 1000)
		result := match(t, a, b)
		if result.Status != align.OK {
			t.Errorf("seed %d: %s: %s", seed, result.Status, result.Reason)
			continue
		}
		for _, p := range []r3.Vec{{X: 15}, {X: 22, Y: 24}} {
			off := miss(result.Alignment.Transform, truth, p)
			if off > 0.15 {
				t.Errorf("seed %d: %v is %.2f m off", seed, p, off)
			}
		}
	}
}

func TestMatch_Refuses(t *testing.T) {
	floor := strip(1, 0, 40)
	nothing := drawn(5, 5, 0.1, func(r3.Vec) int8 { return grid.Unknown })
	for name, c := range map[string]struct {
		a, b *grid.Grid
		want align.Status
	}{
		"another floor":    {floor, strip(2, 0, 40), align.NoOverlap},
		"nothing seen":     {floor, nothing, align.NoOverlap},
		"a symmetric hall": {hall(24, 14, true), hall(24, 14, true), align.Ambiguous},
		"a plain corridor": {hall(60, 2.4, false), hall(30, 2.4, false), align.Ambiguous},
	} {
		result := match(t, copyOf(t, c.a), moved(t, c.b, elsewhere))
		if result.Status != c.want || result.Reason == "" {
			t.Errorf("%s: got %s (%s), want %s", name, result.Status, result.Reason, c.want)
		}
	}
}

func TestAlignment_NearFollowsTheBend(t *testing.T) {
	floor := sim.FloorPlan(60, 20, 3).Sampler()
	sag := func(p r3.Vec) r3.Vec { return r3.Vec{X: p.X, Y: p.Y - 0.8*(p.X-30)*(p.X-30)/900} }
	a := copyOf(t, drawn(60, 22, 0.05, floor))
	b := copyOf(t, drawn(60, 22, 0.05, func(p r3.Vec) int8 { return floor(sag(p)) }))
	result := match(t, a, b)
	if result.Status != align.OK {
		t.Fatal(result.Reason)
	}
	var rigid, local float64
	for x := 3.0; x < 60; x += 6 {
		p := r3.Vec{X: x, Y: 10}
		rigid = max(rigid, geom.Distance(result.Alignment.Transform.Apply(p), sag(p)))
		local = max(local, geom.Distance(result.Alignment.Near(p).Apply(p), sag(p)))
		local = max(local, geom.Distance(result.Alignment.Inverse().Near(sag(p)).Apply(sag(p)), p))
	}
	if local > 0.12 || rigid < 0.25 || result.Alignment.Bend() < 0.25 {
		t.Errorf("the local fit is %.2f m off and the rigid one %.2f m; the bend is said to be %.2f m",
			local, rigid, result.Alignment.Bend())
	}
}

func TestMatch_Cancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	c := copyOf(t, strip(1, 0, 40))
	_, err := align.Match(ctx, c, c)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestMatch_KeepsToWorkingBytes(t *testing.T) {
	// The most cells that a copy can have, all of them studded with pillars.
	random := rand.New(rand.NewPCG(1, 1))
	values := append(slices.Repeat([]int8{grid.Free}, 150), grid.Occupied)
	c := copyOf(t, drawn(144, 144, 0.1, func(r3.Vec) int8 { return values[random.IntN(len(values))] }))
	size := allocated(func() { match(t, c, c) })
	if size > align.WorkingBytes {
		t.Errorf("matching allocated %d bytes, over the bound of %d", size, align.WorkingBytes)
	}
}

func TestCheck(t *testing.T) {
	a := copyOf(t, strip(1, 0, 26))
	shifted := func(metres float64) align.Transform { return align.Transform{X: metres}.After(elsewhere) }
	for name, c := range map[string]struct {
		b     *grid.Grid
		given align.Transform
		want  align.Verdict
		moved float64
	}{
		"the truth":       {strip(1, 14, 40), elsewhere, align.Agrees, 0},
		"a little off":    {strip(1, 14, 40), shifted(0.4), align.Agrees, 0.4},
		"far off":         {strip(1, 14, 40), shifted(-3), align.Contradicts, 0},
		"another floor":   {strip(2, 0, 40), elsewhere, align.Contradicts, 0},
		"nothing in both": {strip(1, 28, 40), elsewhere, align.TooLittle, 0},
	} {
		report := align.Check(a, moved(t, c.b, elsewhere), c.given)
		if report.Verdict != c.want || math.Abs(report.Moved-c.moved) > 0.1 {
			t.Errorf("%s: %s, moved by %.2f m; want %s and %.2f m", name, report.Verdict, report.Moved, c.want, c.moved)
		}
	}

	corridor := copyOf(t, hall(30, 2.4, false))
	report := align.Check(corridor, corridor, align.Transform{X: 5})
	if report.Verdict != align.TooLittle {
		t.Errorf("a slide along a plain corridor: %s", report.Verdict)
	}
}

func BenchmarkMatch(b *testing.B) {
	load := func(name string) *grid.Grid {
		g, err := grid.Load(testenv.Data(b, name), nil)
		must(b, err)
		return g
	}
	whole := copyOf(b, load("team/killian.yaml"))
	part := sent(b, moved(b, load("team/killian-b.yaml"), elsewhere), 2000)
	b.ReportAllocs()
	for b.Loop() {
		match(b, whole, part)
	}
}
