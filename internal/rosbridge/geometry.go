package rosbridge

import (
	"math"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// Header is a std_msgs/Header.
type Header struct {
	Stamp struct {
		Sec     int64 `json:"sec"`
		Nanosec int64 `json:"nanosec"`
	} `json:"stamp"`
	Frame string `json:"frame_id"`
}

func (h Header) seconds() float64 { return float64(h.Stamp.Sec) + float64(h.Stamp.Nanosec)/1e9 }

// Point is a geometry_msgs/Point. It converts to an r3.Vec.
type Point struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
	Z float64 `json:"z"`
}

// Quaternion is a geometry_msgs/Quaternion.
type Quaternion struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
	Z float64 `json:"z"`
	W float64 `json:"w"`
}

// Facing returns the orientation of a yaw in radians.
func Facing(yaw float64) Quaternion {
	return Quaternion{Z: math.Sin(yaw / 2), W: math.Cos(yaw / 2)}
}

func (q Quaternion) squaredNorm() float64 {
	axis := r3.Vec{X: q.X, Y: q.Y, Z: q.Z}
	return geom.Dot(axis, axis) + float64(q.W*q.W)
}

func (q Quaternion) inverse() Quaternion { return Quaternion{X: -q.X, Y: -q.Y, Z: -q.Z, W: q.W} }

func (q Quaternion) rotate(p r3.Vec) r3.Vec {
	number := quat.Number{Real: q.W, Imag: q.X, Jmag: q.Y, Kmag: q.Z}
	unit := quat.Scale(1/math.Sqrt(q.squaredNorm()), number)
	return r3.Rotation(unit).Rotate(p)
}

// Pose is a geometry_msgs/Pose.
type Pose struct {
	Position    Point      `json:"position"`
	Orientation Quaternion `json:"orientation"`
}

// PoseStamped is a geometry_msgs/PoseStamped.
type PoseStamped struct {
	Header Header `json:"header"`
	Pose   Pose   `json:"pose"`
}

// TransformStamped is a geometry_msgs/TransformStamped. The header names the parent frame.
type TransformStamped struct {
	Header    Header `json:"header"`
	Child     string `json:"child_frame_id"`
	Transform struct {
		Translation Point      `json:"translation"`
		Rotation    Quaternion `json:"rotation"`
	} `json:"transform"`
}

// TFMessage is a tf2_msgs/TFMessage.
type TFMessage struct {
	Transforms []TransformStamped `json:"transforms"`
}
