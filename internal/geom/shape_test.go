package geom_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/internal/geom"
)

func points(xy ...float64) (corners []r3.Vec) {
	for n := 0; n < len(xy); n += 2 {
		corners = append(corners, r3.Vec{X: xy[n], Y: xy[n+1]})
	}
	return corners
}

// An L is two boxes, whose distance to a point is easy to know.
func TestShape_AgreesWithSamplesOfAnL(t *testing.T) {
	shape := geom.Shape{Corners: points(0, 0, 4, 0, 4, 1, 1, 1, 1, 3, 0, 3)}
	distance := func(p r3.Vec) float64 {
		toBox := func(width, height float64) float64 {
			return math.Hypot(max(-p.X, 0, p.X-width), max(-p.Y, 0, p.Y-height))
		}
		return min(toBox(4, 1), toBox(1, 3))
	}
	point := rapid.Custom(func(t *rapid.T) r3.Vec {
		coordinate := rapid.IntRange(-200, 600)
		return r3.Vec{X: float64(coordinate.Draw(t, "x"))/100 + 0.003, Y: float64(coordinate.Draw(t, "y"))/100 + 0.004}
	})
	rapid.Check(t, func(t *rapid.T) {
		const samples = 2000
		a, b := point.Draw(t, "a"), point.Draw(t, "b")
		gap, share := math.Inf(1), 0.0
		for n := range samples {
			d := distance(geom.Between(a, b, (float64(n)+0.5)/samples))
			gap = min(gap, d)
			if d == 0 {
				share += 1.0 / samples
			}
		}
		if math.Abs(shape.Gap(a, b)-gap) > 0.01 || math.Abs(shape.ShareInside(a, b)-share) > 0.01 {
			t.Fatalf("the gap is %g and the share %g, want %g and %g",
				shape.Gap(a, b), shape.ShareInside(a, b), gap, share)
		}
	})
}

func TestShape_DiscsAndSegments(t *testing.T) {
	line := points(-5, 3, 5, 3)
	for want, shape := range map[float64]geom.Shape{
		2:   {Corners: points(0, 0), Radius: 1},
		0:   {Corners: points(0, 0, 0, 4)},
		0.5: {Corners: points(0, 0, 0, 2.5)},
	} {
		if got := shape.Gap(line[0], line[1]); math.Abs(got-want) > 1e-9 {
			t.Errorf("%+v: the gap is %g, want %g", shape, got, want)
		}
	}
}

func TestCheckPolygon(t *testing.T) {
	for cause, corners := range map[string][]r3.Vec{
		"2 different corners": points(0, 0, 1, 1, 1, 1, 0, 0),
		"one line":            points(0, 0, 1, 1, 2, 2),
		"cross":               points(0, 0, 1, 1, 1, 0, 0, 1),
	} {
		if err := geom.CheckPolygon(corners); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if err := geom.CheckPolygon(points(0, 0, 1, 0, 1, 1, 0, 1, 0, 0)); err != nil {
		t.Errorf("a closed ring: %v", err)
	}
}
