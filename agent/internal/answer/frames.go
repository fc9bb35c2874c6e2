package answer

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// MaxTransforms limits the transforms that a robot knows.
const MaxTransforms = 256

// Transform says where the frame Child lies in the frame Parent, as a static
// transform of ROS does. A point of Child is turned about the fixed axes x, y
// and z by Roll, Pitch and Yaw, in degrees, and then moved by Translation.
type Transform struct {
	Parent, Child    string
	Translation      r3.Vec
	Roll, Pitch, Yaw float64
}

// Frames is a forest of frames. The zero value relates each frame only to itself.
type Frames struct {
	steps map[string][]step
}

type step struct {
	to   string
	move rigid
}

// NewFrames checks transforms, which work both ways and in chains.
func NewFrames(transforms []Transform) (Frames, error) {
	if len(transforms) > MaxTransforms {
		return Frames{}, fmt.Errorf("%d transforms are over the limit of %d", len(transforms), MaxTransforms)
	}
	f := Frames{steps: make(map[string][]step)}
	for _, t := range transforms {
		if fault := f.fault(t); fault != "" {
			return Frames{}, fmt.Errorf("the transform from %.64q to %.64q: %s", t.Child, t.Parent, fault)
		}
		move := rigid{turn: identity.turn, shift: t.Translation}.
			after(rotation(2, t.Yaw)).after(rotation(1, t.Pitch)).after(rotation(0, t.Roll))
		f.steps[t.Child] = append(f.steps[t.Child], step{t.Parent, move})
		f.steps[t.Parent] = append(f.steps[t.Parent], step{t.Child, move.inverse()})
	}
	return f, nil
}

func (f Frames) fault(t Transform) string {
	switch _, related := f.between(t.Child, t.Parent); {
	case t.Parent == "" || t.Child == "" || max(len(t.Parent), len(t.Child)) > mqtt.MaxNameBytes:
		return fmt.Sprintf("a frame's name has 1 to %d bytes", mqtt.MaxNameBytes)
	case related:
		return "the two are related already, and two ways could disagree"
	case !graphstore.ValidPosition(t.Translation):
		return fmt.Sprintf("the translation is not three numbers within %g m", float64(graphstore.MaxCoordinate))
	case !(max(math.Abs(t.Roll), math.Abs(t.Pitch), math.Abs(t.Yaw)) <= 360):
		return "an angle is not a number of degrees from -360 to 360"
	}
	return ""
}

// between returns the motion that takes points of one frame to another.
func (f Frames) between(from, to string) (rigid, bool) { return f.walk("", from, to) }

func (f Frames) walk(previous, from, to string) (rigid, bool) {
	if from == to {
		return identity, true
	}
	for _, s := range f.steps[from] {
		if s.to != previous {
			if rest, ok := f.walk(from, s.to, to); ok {
				return rest.after(s.move), true
			}
		}
	}
	return rigid{}, false
}

// rigid is a rotation, by rows, and then a shift. Its arithmetic gives the
// same bits everywhere: the conversions forbid fused multiply-add.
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

// level reports whether height has next to no bearing on where a point lands in the plane.
func (m *rigid) level() bool {
	const cosineOfOneDegree = 0.99984
	return math.Abs(m.turn[2].Z) >= cosineOfOneDegree
}

func rotation(axis int, degrees float64) rigid {
	s, c := geom.SinCos(degrees)
	return rigid{turn: [][3]r3.Vec{
		{{X: 1}, {Y: c, Z: -s}, {Y: s, Z: c}},
		{{X: c, Z: s}, {Y: 1}, {X: -s, Z: c}},
		{{X: c, Y: -s}, {X: s, Y: c}, {Z: 1}},
	}[axis]}
}
