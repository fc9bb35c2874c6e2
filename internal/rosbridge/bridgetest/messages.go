package bridgetest

import (
	"encoding/binary"
	"encoding/json"
	"math"

	"github.com/fxamacker/cbor/v2"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

// Payload returns the bytes of a message in the encoding that a subscriber asked for.
type Payload func(inCBOR bool) []byte

// Publication returns the payload that carries a ROS message on a topic.
func Publication(topic string, message any) Payload {
	return func(inCBOR bool) []byte { return encode(rosbridge.Publish(topic, message), inCBOR) }
}

func encode(op map[string]any, inCBOR bool) []byte {
	marshal := json.Marshal
	if inCBOR {
		marshal = cbor.Marshal
	}
	payload, err := marshal(op)
	if err != nil {
		panic(err) // the test has passed something that is not plain data
	}
	return payload
}

// cells is an int8[], which in CBOR is a typed array.
type cells []int8

func (c cells) MarshalCBOR() ([]byte, error) {
	const int8ArrayTag = 72
	raw, err := binary.Append(nil, binary.BigEndian, []int8(c))
	if err != nil {
		return nil, err
	}
	return cbor.Marshal(cbor.Tag{Number: int8ArrayTag, Content: raw})
}

// Grid returns a nav_msgs/OccupancyGrid.
func Grid(g *grid.Grid, frame string) any {
	return map[string]any{
		"header": rosbridge.Header{Frame: frame},
		"info": map[string]any{
			"resolution": float64(float32(g.Resolution)),
			"width":      g.Width,
			"height":     g.Height,
			"origin":     rosbridge.Pose{Position: rosbridge.Point(g.Origin), Orientation: rosbridge.Facing(g.Yaw)},
		},
		"data": cells(g.Cells),
	}
}

// Transform places a child frame in its parent, at a time in seconds.
func Transform(parent, child string, shift r3.Vec, yaw, seconds float64) rosbridge.TransformStamped {
	var t rosbridge.TransformStamped
	t.Header.Frame = parent
	t.Header.Stamp.Sec = int64(seconds)
	t.Header.Stamp.Nanosec = int64(math.Mod(seconds, 1) * 1e9)
	t.Child = child
	t.Transform.Translation = rosbridge.Point(shift)
	t.Transform.Rotation = rosbridge.Facing(yaw)
	return t
}

// TF returns a tf2_msgs/TFMessage.
func TF(transforms ...rosbridge.TransformStamped) rosbridge.TFMessage {
	return rosbridge.TFMessage{Transforms: transforms}
}
