package annotation

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// Moved returns the rule in another frame.
func (r EdgeRule) Moved(t align.Transform) EdgeRule {
	r.Line = [2]r3.Vec{t.Apply(r.Line[0]), t.Apply(r.Line[1])}
	if r.Barrier != nil {
		barrier := *r.Barrier
		barrier.From = t.Apply(barrier.From)
		barrier.To = t.Apply(barrier.To)
		r.Barrier = &barrier
	}
	return r
}

// MovedArea returns the corners of a zone in another frame.
func MovedArea(area [][2]float64, t align.Transform) [][2]float64 {
	moved := make([][2]float64, len(area))
	for n, corner := range area {
		p := t.Apply(r3.Vec{X: corner[0], Y: corner[1]})
		moved[n] = [2]float64{p.X, p.Y}
	}
	return moved
}

// MeanCorner returns a position that stands for the area of a zone.
func MeanCorner(area [][2]float64) r3.Vec {
	var sum r3.Vec
	for _, corner := range area {
		sum.X += corner[0]
		sum.Y += corner[1]
	}
	count := float64(len(area))
	return r3.Vec{X: sum.X / count, Y: sum.Y / count}
}

// Turned returns a heading in another frame. Both are in degrees.
func Turned(heading float64, t align.Transform) float64 {
	if t.Yaw == 0 {
		return heading
	}
	return math.Remainder(heading+t.Yaw, 360)
}
