package align_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// thickWalled returns a floor whose walls have a value, and are thick enough for a copy to keep them if it is unknown.
func thickWalled(width float64, wall int8) *grid.Grid {
	floor := sim.FloorPlan(40, 24, 1).Sampler()
	return drawn(width, 24, 0.05, func(p r3.Vec) int8 {
		for _, offset := range []r3.Vec{{}, {X: 0.1}, {X: 0.2}, {Y: 0.1}, {Y: 0.2}} {
			if floor(r3.Add(p, offset)) == grid.Occupied {
				return wall
			}
		}
		return floor(p)
	})
}

func TestReadings_AlignAMapWhoseWallsLoadAsUnknown(t *testing.T) {
	own := copyOf(t, thickWalled(20, grid.Occupied))
	teammate := copyOf(t, thickWalled(40, grid.Unknown))
	if result := match(t, own, teammate); result.Status == align.OK {
		t.Fatal("the map aligns without a second reading")
	}

	readings := align.ReadingsOf(teammate)
	result, err := readings.Match(t.Context(), own)
	must(t, err)
	found := result.Alignment.Transform
	if result.Status != align.OK || math.Hypot(found.X, found.Y) > 0.2 || math.Abs(found.Yaw) > 0.5 {
		t.Errorf("%s at %+v, want the same frame", result.Status, found)
	}
	for shift, want := range map[float64]align.Verdict{0: align.Agrees, 7: align.Contradicts} {
		if got := readings.Check(own, align.Transform{X: shift, Y: shift / 3}).Verdict; got != want {
			t.Errorf("moved by %g m: %s, want %s", shift, got, want)
		}
	}
}

func TestReadingsOf_AMapWithWallsIsOne(t *testing.T) {
	if readings := align.ReadingsOf(copyOf(t, strip(1, 0, 20))); len(readings) != 1 {
		t.Errorf("%d readings", len(readings))
	}
}
