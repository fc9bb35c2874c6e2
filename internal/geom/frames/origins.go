package frames

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/mqtt"
)

// Origins tells a person, for each robot, where its map lies in a frame and how that is known.
// It returns nil if no robot aligns.
func Origins(team []mqtt.Status, frame string) map[string]string {
	if !slices.ContainsFunc(team, func(s mqtt.Status) bool { return s.Aligns }) {
		return nil
	}
	tree := NewGraph(team).Towards(frame)
	origins := make(map[string]string)
	for _, s := range team {
		path, related := tree.From(mqtt.RobotFrame(s.Robot))
		switch {
		case !related:
			origins[s.Robot] = "not found in " + frame
		case len(path) == 0:
			origins[s.Robot] = "the origin of " + frame
		default:
			shift, yaw := path.Rigid()
			origins[s.Robot] = fmt.Sprintf("at %.2f, %.2f in %s, turned by %.1f degrees; %s",
				shift.X, shift.Y, frame, yaw, path.source())
		}
	}
	return origins
}

// source says how a path, which must have steps, is known.
func (p Path) source() string {
	text := "configured"
	if p.Found() {
		text = "found"
	}
	var between []string
	for _, step := range p[1:] {
		between = append(between, step.From)
	}
	if len(between) > 0 {
		text += " through " + strings.Join(between, " and ")
	}
	return text
}
