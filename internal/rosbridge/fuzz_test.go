package rosbridge

import (
	"encoding/json"
	"errors"
	"math"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// addSeeds adds a message in both encodings. In CBOR, a list of cells becomes a typed array.
func addSeeds(f *testing.F, text string) {
	f.Add([]byte(text), false)
	var op map[string]any
	if err := json.Unmarshal([]byte(text), &op); err != nil {
		f.Fatal(err)
	}
	binary, err := cbor.Marshal(asRosbridgeEncodes(op))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(binary, true)
}

func asRosbridgeEncodes(value any) any {
	switch value := value.(type) {
	case float64:
		if value == math.Trunc(value) {
			return int64(value)
		}
	case map[string]any:
		for key, field := range value {
			value[key] = asRosbridgeEncodes(field)
			if list, isList := field.([]any); isList && key == "data" {
				value[key] = cbor.Tag{Number: 72, Content: make([]byte, len(list))}
			}
		}
	case []any:
		for n, item := range value {
			value[n] = asRosbridgeEncodes(item)
		}
	}
	return value
}

func onlyMalformed(t *testing.T) Problem {
	return func(err error) {
		if !errors.Is(err, ErrMalformed) {
			t.Errorf("%v is not an ErrMalformed", err)
		}
	}
}

func FuzzMap(f *testing.F) {
	addSeeds(f, `{"op": "publish", "topic": "/map", "msg": {"header": {"frame_id": "map"}, "data": [0, -1, 100, 0],
		"info": {"resolution": 0.05, "width": 2, "height": 2,
		"origin": {"position": {"x": 1.5}, "orientation": {"z": 0.6, "w": 0.8}}}}}`)
	addSeeds(f, `{"op": "publish", "topic": "/map_updates",
		"msg": {"x": 1, "y": 0, "width": 1, "height": 2, "data": [100, 100]}}`)
	addSeeds(f, `{"op": "fragment", "id": 0, "num": 0, "total": 1.5, "data": "{\"topic\": \"/map\"}"}`)
	f.Fuzz(func(t *testing.T, data []byte, isCBOR bool) {
		w := mapWatcher{topic: "/map", problem: onlyMalformed(t), fragments: joiner{limit: 1000}}
		w.current = &grid.Grid{Width: 2, Height: 2, Resolution: 1, Cells: make([]int8, 4)}
		w.use = func(g *grid.Grid, _ string) {
			if err := g.Validate(); err != nil {
				t.Error(err)
			}
		}
		w.receive(parseMessage(data, isCBOR))
	})
}

func FuzzTransforms(f *testing.F) {
	addSeeds(f, `{"op": "publish", "topic": "/tf", "msg": {"transforms": [
		{"header": {"frame_id": "map"}, "child_frame_id": "odom",
		"transform": {"translation": {"x": 1.5}, "rotation": {"z": 0.6, "w": 0.8}}},
		{"header": {"frame_id": "odom", "stamp": {"sec": 5}}, "child_frame_id": "base_link",
		"transform": {"translation": {"y": 2.5}, "rotation": {"w": 1}}}]}}`)
	f.Fuzz(func(t *testing.T, data []byte, isCBOR bool) {
		w := poseWatcher{topic: "/tf", frames: frameTree{}, problem: onlyMalformed(t)}
		w.mapFrame = func() string { return "map" }
		w.use = func(pose graphstore.Pose) {
			sum := pose.Time + pose.Pos.X + pose.Pos.Y + pose.Pos.Z
			if math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Errorf("the pose is %+v", pose)
			}
		}
		w.receive(parseMessage(data, isCBOR))
	})
}
