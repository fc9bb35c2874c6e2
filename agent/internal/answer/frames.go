package answer

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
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

// step leads from one frame to a neighbour.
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
			after(rotation(zAxis, t.Yaw)).
			after(rotation(yAxis, t.Pitch)).
			after(rotation(xAxis, t.Roll))
		f.steps[t.Child] = append(f.steps[t.Child], step{t.Parent, move})
		f.steps[t.Parent] = append(f.steps[t.Parent], step{t.Child, move.inverse()})
	}
	return f, nil
}

// fault says why a transform cannot be added, or nothing if it can.
func (f Frames) fault(t Transform) string {
	_, related := f.between(t.Child, t.Parent)
	switch {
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

// Links returns where other frames lie in one frame, in order of name. It leaves out those that are tilted.
func (f Frames) Links(own string) (links []mqtt.FrameLink) {
	for _, name := range slices.Sorted(maps.Keys(f.steps)) {
		move, related := f.between(name, own)
		if related && name != own && move.upright() {
			links = append(links, mqtt.FrameLink{Frame: name, Translation: move.shift, Yaw: move.planar().Yaw})
		}
	}
	return links
}

// between returns the motion that takes points of one frame to another.
func (f Frames) between(from, to string) (rigid, bool) { return f.walk("", from, to) }

// walk searches depth first. A forest has no cycles, so it is enough not to step back.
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
