package rosbridge

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	maxFrames     = 1024
	maxFrameBytes = 256
)

// TransformStamped is a geometry_msgs/TransformStamped.
type TransformStamped struct {
	Header    Header `json:"header"`
	Child     string `json:"child_frame_id"`
	Transform struct {
		Translation Point      `json:"translation"`
		Rotation    Quaternion `json:"rotation"`
	} `json:"transform"`
}

// tree holds the latest transform from each frame to its parent.
type tree map[string]link

type link struct {
	TransformStamped
	static bool
}

func (t tree) add(s TransformStamped, static bool) error {
	s.Child, s.Header.Frame = strings.TrimPrefix(s.Child, "/"), strings.TrimPrefix(s.Header.Frame, "/")
	_, known := t[s.Child]
	switch {
	case s.Child == "" || s.Header.Frame == "" || s.Child == s.Header.Frame || max(len(s.Child), len(s.Header.Frame)) > maxFrameBytes:
		return malformed("a transform needs two frames with names of 1 to %d bytes", maxFrameBytes)
	case !graphstore.ValidPosition(r3.Vec(s.Transform.Translation)) || !(math.Abs(s.Transform.Rotation.norm()-1) < 0.1):
		return malformed("the transform of %q is not a position and a unit quaternion", s.Child)
	case !known && len(t) == maxFrames:
		return malformed("frame %d is over the limit of %d", maxFrames+1, maxFrames)
	}
	t[s.Child] = link{s, static}
	return nil
}

// locate returns where a frame is in an ancestor, and the moving link nearest to
// it. That link's stamp is the pose's: a mapper stamps its own in the future.
func (t tree) locate(frame, in string) (pos r3.Vec, clock link, found bool) {
	for range maxFrames { // frames may form a loop
		l, known := t[frame]
		if frame == in || !known {
			break
		}
		if clock.Child == "" && !l.static {
			clock = l
		}
		pos, frame = r3.Add(l.Transform.Rotation.rotate(pos), r3.Vec(l.Transform.Translation)), l.Header.Frame
	}
	return pos, clock, frame == in
}

// describe lists some links, for a person who must find the missing one.
func (t tree) describe() string {
	const most = 12
	var links []string
	for _, child := range slices.Sorted(maps.Keys(t))[:min(len(t), most)] {
		links = append(links, fmt.Sprintf("%q to %q", t[child].Header.Frame, child))
	}
	return cmp.Or(strings.Join(links, ", "), "none")
}
