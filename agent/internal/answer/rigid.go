package answer

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// rigid is a motion: a rotation matrix, by rows, and then a shift. It computes with geom, which gives the same bits
// on every processor.
type rigid struct {
	turn  [3]r3.Vec
	shift r3.Vec
}

var identity = rigid{turn: [3]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}}}

func (m *rigid) rotate(p r3.Vec) r3.Vec {
	return r3.Vec{X: geom.Dot(m.turn[0], p), Y: geom.Dot(m.turn[1], p), Z: geom.Dot(m.turn[2], p)}
}

func (m *rigid) apply(p r3.Vec) r3.Vec { return r3.Add(m.rotate(p), m.shift) }

func (m rigid) inverse() rigid {
	x, y, z := m.turn[0], m.turn[1], m.turn[2]
	back := rigid{turn: [3]r3.Vec{{X: x.X, Y: y.X, Z: z.X}, {X: x.Y, Y: y.Y, Z: z.Y}, {X: x.Z, Y: y.Z, Z: z.Z}}}
	back.shift = r3.Sub(r3.Vec{}, back.rotate(m.shift))
	return back
}

// after returns the motion that does first, then m.
func (m rigid) after(first rigid) rigid {
	columns := first.inverse()
	both := rigid{shift: m.apply(first.shift)}
	for n, row := range m.turn {
		both.turn[n] = columns.rotate(row)
	}
	return both
}

// turnHeading returns a heading in degrees after the rotation, from -180 to 180 and in tenths. The rounding also hides
// the last bits of math.Atan2, which differ between processors.
func (m *rigid) turnHeading(degrees float64) float64 {
	sin, cos := geom.SinCos(degrees)
	turned := m.rotate(r3.Vec{X: cos, Y: sin})
	return math.Round(math.Atan2(turned.Y, turned.X)*1800/math.Pi) / 10
}

// level reports whether height has next to no bearing on where a point lands in the plane.
func (m *rigid) level() bool {
	const cosineOfOneDegree = 0.99984
	return math.Abs(m.turn[2].Z) >= cosineOfOneDegree
}

// upright reports whether the motion turns only about the vertical.
func (m *rigid) upright() bool { return m.turn[2] == identity.turn[2] }

// planar returns what an upright motion does in the plane.
func (m *rigid) planar() align.Transform {
	return align.Transform{X: m.shift.X, Y: m.shift.Y, Yaw: geom.Degrees(m.turn[1].X, m.turn[0].X)}
}

// The axes of a rotation.
const (
	xAxis = iota
	yAxis
	zAxis
)

func rotation(axis int, degrees float64) rigid {
	s, c := geom.SinCos(degrees)
	return rigid{turn: [][3]r3.Vec{
		{{X: 1}, {Y: c, Z: -s}, {Y: s, Z: c}},
		{{X: c, Z: s}, {Y: 1}, {X: -s, Z: c}},
		{{X: c, Y: -s}, {X: s, Y: c}, {Z: 1}},
	}[axis]}
}
