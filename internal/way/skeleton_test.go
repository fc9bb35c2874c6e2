package way_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

func TestSkeletonLeg_IsReadFromEitherEnd(t *testing.T) {
	corners := way.Outline{{X: 1}, {Y: 2}}.Pack(r3.Vec{})
	e := way.SkeletonLeg{Stray: 650, Trunk: 3, OfA: corners}.Into(graphstore.Edge{A: 9, B: 4, Detour: 2000})
	e.A, e.B = e.B, e.A
	got, ok := way.SkeletonLegOf(e)
	if want := (way.SkeletonLeg{Stray: 700, Trunk: 3, OfB: corners}); !ok || got != want || way.ListsPlaces(e) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if stray := way.Stray(e, 25); stray != 0.7 {
		t.Errorf("the leg strays %g m", stray)
	}
	e.Way = ""
	if stray := way.Stray(e, 25); stray != way.Bulge(27, 25) {
		t.Errorf("without its record the leg strays %g m", stray)
	}
}

func TestSkeletonLeg_DriftAddsToTheStrayAndTurnsWithTheEdge(t *testing.T) {
	e := way.SkeletonLeg{Stray: 750, Drift: way.Drift{30, -40, 0}}.Into(graphstore.Edge{A: 9, B: 4})
	e.A, e.B = e.B, e.A
	got, _ := way.SkeletonLegOf(e)
	if want := (way.SkeletonLeg{Stray: 750, Drift: way.Drift{-30, 40, 0}}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestOutline_OfARoom(t *testing.T) {
	var points []r3.Vec
	for n := range 20 {
		points = append(points, r3.Vec{X: float64(n % 5), Y: float64(n / 5)})
	}
	o := way.OutlineAround(points)
	if len(o) != 4 || o.Area() != 12 {
		t.Fatalf("the outline is %v, with %g square metres", o, o.Area())
	}
	for pos, want := range map[r3.Vec]float64{{X: 2, Y: 1, Z: 3}: 0, {X: 2, Y: 3.5}: 0.5, {X: 7, Y: -4}: 5} {
		if got := o.MetresTo(pos); math.Abs(got-want) > 1e-9 {
			t.Errorf("%v is %g m from it, want %g", pos, got, want)
		}
	}
}
