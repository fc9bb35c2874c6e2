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

// chain is the links from one frame to another.
type chain struct {
	up   []frameLink // from the first frame to the nearest common ancestor
	down []frameLink // from there to the second frame
}

// ancestry returns the links from a frame to its root. It fails if the frames form a loop.
func (t frameTree) ancestry(frame string) (links []frameLink, root string, ok bool) {
	for range len(t) + 1 {
		link, known := t[frame]
		if !known {
			return links, frame, true
		}
		links = append(links, link)
		frame = link.Header.Frame
	}
	return nil, "", false
}

// chain joins two frames through their nearest common ancestor, as tf2 does.
func (t frameTree) chain(from, to string) (c chain, found bool) {
	up, fromRoot, fromOK := t.ancestry(from)
	down, toRoot, toOK := t.ancestry(to)
	if !fromOK || !toOK || fromRoot != toRoot {
		return chain{}, false
	}
	for len(up) > 0 && len(down) > 0 && up[len(up)-1].Child == down[len(down)-1].Child {
		up = up[:len(up)-1]
		down = down[:len(down)-1]
	}
	slices.Reverse(down)
	return chain{up, down}, true
}

func (c chain) links() []frameLink { return slices.Concat(c.up, c.down) }

// position returns where the first frame's origin lies in the second.
func (c chain) position() r3.Vec {
	var pos r3.Vec
	for _, link := range c.up {
		pos = r3.Add(link.Transform.Rotation.rotate(pos), r3.Vec(link.Transform.Translation))
	}
	for _, link := range c.down {
		pos = link.Transform.Rotation.inverse().rotate(r3.Sub(pos, r3.Vec(link.Transform.Translation)))
	}
	return pos
}

// clock returns the first moving link, if there is one. Its stamp dates the
// pose, since a mapper stamps its own link in the future.
func (c chain) clock() (frameLink, bool) {
	for _, link := range c.links() {
		if !link.static {
			return link, true
		}
	}
	return frameLink{}, false
}

func (c chain) hasStatic() bool {
	return slices.ContainsFunc(c.links(), func(link frameLink) bool { return link.static })
}

// checkFresh returns an error if a moving link has fallen too far behind a time, as when the localiser has died.
func (c chain) checkFresh(seconds float64) error {
	for _, link := range c.links() {
		stamp := link.Header.seconds()
		if !link.static && stamp != 0 && seconds-stamp > MaxPoseAge.Seconds() {
			return fmt.Errorf("the transform from %q to %q is %.0f s old; check that the robot is still localised",
				link.Header.Frame, link.Child, seconds-stamp)
		}
	}
	return nil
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
