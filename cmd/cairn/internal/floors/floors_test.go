package floors_test

import (
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/floors"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func floorsOf(t *testing.T, places int, height func(n int) float64) floors.Floors {
	var u graphstore.Update
	for n := range places {
		pos := r3.Vec{X: float64(n / 10), Y: float64(n % 10), Z: height(n)}
		id := graphstore.NewID('p', uint64(n))
		u.Nodes = append(u.Nodes, graphstore.Node{ID: id, Layer: graphstore.Places, Pos: pos})
	}
	return floors.Of(testenv.Build(t, u))
}

func TestOf(t *testing.T) {
	atrium := func(n int) float64 {
		if n < 120 {
			return 3 * float64(n) / 120
		}
		return float64(n%2) * 3
	}
	for name, c := range map[string]struct {
		places int
		height func(n int) float64
		want   int
	}{
		"no places":        {0, nil, 1},
		"a flat map":       {300, func(int) float64 { return 1 }, 1},
		"three floors":     {300, func(n int) float64 { return float64(n%3)*3.2 + float64(n%7)/10 }, 3},
		"a low ceiling":    {300, func(n int) float64 { return float64(n%2) * 2.3 }, 2},
		"an atrium":        {720, atrium, 2},
		"a ramp":           {300, func(n int) float64 { return float64(n) / 30 }, 1},
		"a stray":          {300, func(n int) float64 { return float64(n / 299 * 50) }, 1},
		"a reply upstairs": {5, func(n int) float64 { return float64(n/3)*3 + float64(n)/10 }, 2},
	} {
		if got := floorsOf(t, c.places, c.height); got.Count() != c.want {
			t.Errorf("%s: ceilings at %v, want %d floors", name, got.Ceilings, c.want)
		}
	}
}

func TestFloors_Reaches(t *testing.T) {
	f := floorsOf(t, 100, func(n int) float64 { return float64(n%2) * 3 })
	for span, want := range map[*[2]float64][2]bool{
		nil:      {true, true},
		{-1, 2}:  {true, false},
		{1, 3}:   {false, true},
		{0, 3}:   {true, true},
		{1, 2.5}: {false, false},
		{4, 9}:   {false, false},
	} {
		if got := [2]bool{f.Reaches(0, span), f.Reaches(1, span)}; got != want {
			t.Errorf("%v reaches the floors %v, want %v", span, got, want)
		}
	}
}
