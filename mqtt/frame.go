package mqtt

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on what robots say of their frames.
const (
	MaxFrameLinks = 32       // in a status
	MaxAnchors    = 16       // of a FrameLink
	MaxGridBytes  = 64 << 10 // of Reply.Grid
)

const robotFramePrefix = "robot:"

// RobotFrame returns the name by which a team knows the frame of a robot's map, whatever the robot calls it.
func RobotFrame(robot string) string { return robotFramePrefix + robot }

// frame reads the name of a frame, which may be that of a robot with the longest name.
func (d *decoder) frame() string { return d.text(len(robotFramePrefix) + MaxNameBytes) }

func (d *decoder) gridStatus() *GridStatus {
	g := new(GridStatus)
	d.object(func(key string) {
		switch key {
		case "map":
			g.Map = d.natural()
		case "version":
			g.Version = d.natural()
		}
	})
	return g
}

func (d *decoder) frameLink() (l FrameLink) {
	d.object(func(key string) {
		switch key {
		case "frame":
			l.Frame = d.frame()
		case "translation":
			l.Translation = d.point()
		case "yaw":
			l.Yaw = d.number()
		case "found":
			l.Found = d.truth()
		case "map":
			l.Map = d.natural()
		case "shared_wall":
			l.SharedWall = d.amount()
		case "bend":
			l.Bend = d.amount()
		case "anchors":
			l.Anchors = listOf(d, MaxAnchors, d.anchor)
		}
	})
	if l.Frame == "" || !graphstore.ValidPosition(l.Translation) || !(math.Abs(l.Yaw) <= 360) {
		d.fail("a frame needs a name, a translation within %g m and a yaw within 360 degrees",
			float64(graphstore.MaxCoordinate))
	}
	return l
}

func (d *decoder) anchor() (a [5]float64) {
	const leastWall = 0.001 // metres
	d.numbers(a[:], "an anchor is two positions and a length")
	own, other := r3.Vec{X: a[0], Y: a[1]}, r3.Vec{X: a[2], Y: a[3]}
	validWall := leastWall <= a[4] && a[4] <= graphstore.MaxCoordinate
	if !graphstore.ValidPosition(own) || !graphstore.ValidPosition(other) || !validWall {
		d.fail("an anchor needs positions within %g m, and a positive length", float64(graphstore.MaxCoordinate))
	}
	return a
}
