package frames

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Step takes points from one frame to a linked one.
type Step struct {
	From, To string
	Found    bool // by aligning, and not from a config

	alignment align.Alignment
	rise      float64 // metres
}

func (s Step) inverse() Step {
	return Step{From: s.To, To: s.From, Found: s.Found, alignment: s.alignment.Inverse(), rise: -s.rise}
}

// Path is steps in a row. Without any, it changes nothing.
type Path []Step

// Apply returns where a point lands. At each step it uses the fit that holds near the point.
func (p Path) Apply(point r3.Vec) r3.Vec {
	for _, s := range p {
		point = s.alignment.Apply(point)
		point.Z += s.rise
	}
	return point
}

// Rigid returns the overall fit: a point is turned by yaw, in degrees, and then shifted.
func (p Path) Rigid() (shift r3.Vec, yaw float64) {
	var t align.Transform
	for _, s := range p {
		t = s.alignment.Transform.After(t)
		shift.Z += s.rise
	}
	shift.X, shift.Y = t.X, t.Y
	return shift, t.Yaw
}

// Inverse returns the way back.
func (p Path) Inverse() Path {
	var back Path
	for _, s := range slices.Backward(p) {
		back = append(back, s.inverse())
	}
	return back
}

// Found reports whether any step comes from aligning.
func (p Path) Found() bool { return slices.ContainsFunc(p, func(s Step) bool { return s.Found }) }

// Link returns an alignment as a status tells it. The other robot's map is B.
func Link(other mqtt.Status, a align.Alignment) mqtt.FrameLink {
	const leastBend = 0.1 // metres; a lesser one is noise, and not worth the bytes of its anchors
	round := func(value, steps float64) float64 { return math.Round(value*steps) / steps }
	link := mqtt.FrameLink{
		Frame:       mqtt.RobotFrame(other.Robot),
		Translation: r3.Vec{X: round(a.Transform.X, 1e3), Y: round(a.Transform.Y, 1e3)},
		Yaw:         round(a.Transform.Yaw, 1e4),
		Found:       true,
		Map:         other.Grid.Map,
		SharedWall:  math.Round(a.Shared()),
		Bend:        round(a.Bend(), 100),
	}
	if link.Bend < leastBend {
		return link
	}
	for _, anchor := range a.Thinned(mqtt.MaxAnchors).Anchors {
		values := [...]float64{anchor.InA[0], anchor.InA[1], anchor.InB[0], anchor.InB[1], max(anchor.Wall, 0.01)}
		for i, value := range values {
			values[i] = round(value, 100)
		}
		link.Anchors = append(link.Anchors, values)
	}
	return link
}

// Alignment is the inverse of Link.
func Alignment(link mqtt.FrameLink) align.Alignment {
	a := align.Alignment{Transform: align.Transform{X: link.Translation.X, Y: link.Translation.Y, Yaw: link.Yaw}}
	for _, v := range link.Anchors {
		a.Anchors = append(a.Anchors, align.Anchor{InA: [2]float64{v[0], v[1]}, InB: [2]float64{v[2], v[3]}, Wall: v[4]})
	}
	return a
}
