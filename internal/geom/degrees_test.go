package geom_test

import (
	"math"
	"testing"

	"github.com/cairn-robotics/cairn/internal/geom"
)

func TestDegrees_UndoesSinCos(t *testing.T) {
	for angle := -179.75; angle < 180; angle += 0.25 {
		if got := geom.Degrees(geom.SinCos(angle)); math.Abs(got-angle) > 1e-12 {
			t.Errorf("got %v for %v", got, angle)
		}
	}
}
