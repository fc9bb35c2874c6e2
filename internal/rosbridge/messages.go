package rosbridge

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unsafe"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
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
func Facing(yaw float64) Quaternion { return Quaternion{Z: math.Sin(yaw / 2), W: math.Cos(yaw / 2)} }

func (q Quaternion) norm() float64 {
	return geom.Dot(r3.Vec{X: q.X, Y: q.Y, Z: q.Z}, r3.Vec{X: q.X, Y: q.Y, Z: q.Z}) + float64(q.W*q.W)
}

func (q Quaternion) rotate(p r3.Vec) r3.Vec {
	return r3.Rotation(quat.Scale(1/math.Sqrt(q.norm()), quat.Number{Real: q.W, Imag: q.X, Jmag: q.Y, Kmag: q.Z})).Rotate(p)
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

// OccupancyGrid is a nav_msgs/OccupancyGrid.
type OccupancyGrid struct {
	Header Header `json:"header"`
	Info   struct {
		Resolution float64 `json:"resolution"`
		Width      int     `json:"width"`
		Height     int     `json:"height"`
		Origin     Pose    `json:"origin"`
	} `json:"info"`
	Data Cells `json:"data"`
}

// Cells is an int8[].
type Cells []int8

// UnmarshalJSON spares the reflection and the growing slice of the general decoder.
func (c *Cells) UnmarshalJSON(text []byte) error {
	list, isList := bytes.CutPrefix(bytes.TrimSuffix(text, []byte("]")), []byte("["))
	if *c = make(Cells, 0, bytes.Count(list, []byte(","))+1); !isList {
		return errors.New("its data is not a list")
	}
	for number := range bytes.SplitSeq(list, []byte(",")) {
		value, err := strconv.ParseInt(string(bytes.TrimSpace(number)), 10, 8)
		if err != nil {
			return fmt.Errorf("the cell %d is %.20q", len(*c), number)
		}
		*c = append(*c, int8(value))
	}
	return nil
}

// UnmarshalCBOR takes a typed array of RFC 8746 in place, since Read gives each message its own memory.
func (c *Cells) UnmarshalCBOR(data []byte) error {
	const int8Array, byteString, lengthInline = "\xd8\x48", 2, 24
	rest, tagged := bytes.CutPrefix(data, []byte(int8Array))
	if !tagged || rest[0]>>5 != byteString || rest[0]&31 > lengthInline+3 {
		return errors.New("its data is not an array of int8")
	}
	head := 1
	if size := rest[0] & 31; size >= lengthInline {
		head += 1 << (size - lengthInline)
	}
	*c = unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(rest[head:]))), len(rest)-head)
	return nil
}

// grid returns the message as a valid grid with some free ground.
func (m *OccupancyGrid) grid() (*grid.Grid, error) {
	g := &grid.Grid{Width: m.Info.Width, Height: m.Info.Height, Origin: r3.Vec(m.Info.Origin.Position), Cells: m.Data, FreeUpTo: grid.LiveFreeUpTo}
	// It was a float32, in which 0.05 is not what its author wrote.
	g.Resolution, _ = strconv.ParseFloat(strconv.FormatFloat(m.Info.Resolution, 'g', -1, 32), 64)
	if q := m.Info.Origin.Orientation; q.Z != 0 {
		g.Yaw = math.Round(2*math.Atan2(q.Z, q.W)*1e6) / 1e6 // the last bits differ by architecture
	}
	if err := g.Validate(); err != nil {
		return nil, malformed("%v", err)
	} else if !slices.ContainsFunc(g.Cells, g.IsFree) {
		return nil, malformed("the grid has no free cell")
	}
	return g, nil
}
