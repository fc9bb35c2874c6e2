package answer

import (
	"cmp"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// motion takes points from one frame to another. Where aligning found it, it follows the bends between the maps,
// and the rigid part is the overall fit.
type motion struct {
	rigid
	found frames.Path // nil for a motion from the config
}

func (m *motion) apply(p r3.Vec) r3.Vec {
	if m.found != nil {
		return m.found.Apply(p)
	}
	return m.rigid.apply(p)
}

func (m *motion) inverse() motion { return motion{m.rigid.inverse(), m.found.Inverse()} }

// motionFrom returns the motion from a frame to the map's. The config wins over what aligning has found.
func (a *Answerer) motionFrom(frame string) (motion, bool) {
	for _, own := range [...]string{cmp.Or(a.Frame, DefaultFrame), mqtt.RobotFrame(a.Robot)} {
		move, related := a.Frames.between(frame, own)
		if related {
			return motion{rigid: move}, true
		}
	}
	if a.Found == nil {
		return motion{}, false
	}
	path, found := a.Found(frame)
	shift, yaw := path.Rigid()
	move := rigid{turn: rotation(zAxis, yaw).turn, shift: shift}
	return motion{move, path}, found
}
