package rosbridge

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on the transform tree.
const (
	maxFrames     = 1024
	maxFrameBytes = 256 // in a frame's name
)

// frameTree holds, by a frame's name, the latest transform from it to its parent.
type frameTree map[string]frameLink

type frameLink struct {
	TransformStamped
	static bool
}

func (t frameTree) add(s TransformStamped, static bool) error {
	s.Child = frameName(s.Child)
	s.Header.Frame = frameName(s.Header.Frame)
	if !validFrame(s.Child) || !validFrame(s.Header.Frame) || s.Child == s.Header.Frame {
		return malformed("a transform needs two frames with names of 1 to %d bytes", maxFrameBytes)
	}
	isUnit := math.Abs(s.Transform.Rotation.squaredNorm()-1) < 0.1
	if !isUnit || !graphstore.ValidPosition(r3.Vec(s.Transform.Translation)) {
		return malformed("the transform of %q is not a position and a unit quaternion", s.Child)
	}
	if _, known := t[s.Child]; !known && len(t) == maxFrames {
		return malformed("frame %d is over the limit of %d", maxFrames+1, maxFrames)
	}
	t[s.Child] = frameLink{s, static}
	return nil
}

func validFrame(name string) bool { return name != "" && len(name) <= maxFrameBytes }

// locate returns where a frame is in an ancestor, and the moving link nearest to the
// frame. That link's stamp dates the pose, since a mapper stamps its own in the future.
func (t frameTree) locate(frame, ancestor string) (pos r3.Vec, clock frameLink, found bool) {
	for range maxFrames { // frames may form a loop
		link, known := t[frame]
		if frame == ancestor || !known {
			break
		}
		if clock.Child == "" && !link.static {
			clock = link
		}
		pos = r3.Add(link.Transform.Rotation.rotate(pos), r3.Vec(link.Transform.Translation))
		frame = link.Header.Frame
	}
	return pos, clock, frame == ancestor
}

// describe lists some links, for a person who must find the missing one.
func (t frameTree) describe() string {
	const maxListed = 12
	if len(t) == 0 {
		return "none"
	}
	children := slices.Sorted(maps.Keys(t))
	var links []string
	for _, child := range children[:min(len(children), maxListed)] {
		links = append(links, fmt.Sprintf("%q to %q", t[child].Header.Frame, child))
	}
	return strings.Join(links, ", ")
}
