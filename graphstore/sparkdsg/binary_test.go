package sparkdsg_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/iotest"

	"gonum.org/v1/gonum/spatial/r3"

	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

func sampleMap(t *testing.T, chair string) *gs.Snapshot {
	at := func(x float64) r3.Vec { return r3.Vec{X: x} }
	return apply(t, gs.Update{
		Nodes: []gs.Node{
			{ID: gs.NewID('O', 0), Layer: gs.Objects, Pos: at(1), Label: chair},
			{ID: gs.NewID('O', 1), Layer: gs.Objects, Pos: at(2), Label: "6", Name: "cart"},
			{ID: p(0), Layer: gs.Places, Pos: at(3), Clearance: 800, Parent: gs.NewID('R', 0)},
			{ID: gs.NewID('P', 0), Layer: gs.Places, Pos: at(5)},
			{ID: gs.NewID('t', 0), Layer: gs.Places, Pos: at(6), Clearance: 400},
			{ID: gs.NewID('R', 0), Layer: gs.Rooms, Pos: at(7), Name: "hall"},
			{ID: gs.NewID('B', 0), Layer: gs.Buildings, Pos: at(8)},
		},
		Edges: []gs.Edge{{A: p(0), B: gs.NewID('P', 0), Clearance: 250}, {A: p(0), B: gs.NewID('t', 0)}},
	})
}

var allVersions = []int{102, 103, 104, 105, 106, 110, 111, 112, 113, 114, 115, 116, 117}

func TestLoad_EveryBinaryVersion(t *testing.T) {
	for _, version := range allVersions {
		name := fmt.Sprintf("1.%d.%d", version/10%10, version%10)
		detected, chair := name, "chair"
		if version == 104 || version == 105 {
			detected = "1.0.4-1.0.5"
		}
		if version >= 114 {
			detected = "1.1.4-1.1.7"
		}
		if version < 106 {
			chair = "5"
		}
		for how, tc := range map[string]struct {
			data                    []byte
			force, format, reported string
		}{
			"file":         {withHeader(version, sampleFrame(version)), "", "binary", name},
			"frame":        {sampleFrame(version), "", "frame", detected},
			"forced frame": {sampleFrame(version), name, "frame", name},
			"forced file":  {withHeader(200, sampleFrame(version)), name, "binary", name},
		} {
			t.Run(name+" "+how, func(t *testing.T) {
				var poses []gs.Pose
				o := &sparkdsg.Options{Version: tc.force, OnPose: func(p gs.Pose) { poses = append(poses, p) }}
				s, info, err := sparkdsg.Load(iotest.OneByteReader(bytes.NewReader(tc.data)), o)
				must(t, err)
				requireSame(t, s, sampleMap(t, chair))
				want := sparkdsg.Info{Format: tc.format, Version: tc.reported, Poses: 2, Frontiers: 1, OtherNodes: 1}
				if info != want {
					t.Errorf("got %+v, want %+v", info, want)
				}
				if !slices.Equal(poses, []gs.Pose{{Time: 1, Pos: r3.Vec{X: 1}}, {Time: 2, Pos: r3.Vec{X: 2}}}) {
					t.Errorf("poses: %v", poses)
				}
			})
		}
	}
}

func TestLoad_DetectsVersionOfRealFrames(t *testing.T) {
	for name, want := range map[string]string{
		"apartment-1.0.5":      "1.0.4-1.0.5",
		"apartment-1.1.1":      "1.1.1",
		"apartment-1.1.3-mesh": "1.1.3-1.1.7",
		"lab-2d-1.1.4":         "1.1.4-1.1.7",
	} {
		if _, info := load(t, readData(t, "formats/"+name+".frame"), nil); info.Format != "frame" || info.Version != want {
			t.Errorf("%s: %+v", name, info)
		}
	}
}

func TestLoad_WrongForcedVersion(t *testing.T) {
	for _, forced := range []string{"1.0.2", "1.0.6", "1.1.1", "1.1.2", "1.1.4"} {
		_, _, err := sparkdsg.Load(bytes.NewReader(sampleFrame(113)), &sparkdsg.Options{Version: forced})
		if !errors.Is(err, sparkdsg.ErrMalformed) {
			t.Errorf("1.1.3 read as %s: %v", forced, err)
		}
	}
	for _, forced := range []string{"1.1", "1.0.1", "1.2.0", "latest"} {
		_, _, err := sparkdsg.Load(bytes.NewReader(sampleFrame(113)), &sparkdsg.Options{Version: forced})
		if !errors.Is(err, sparkdsg.ErrVersion) || sparkdsg.CheckVersion(forced) == nil {
			t.Errorf("%s: %v", forced, err)
		}
	}
}

func TestLoad_EmptyFrame(t *testing.T) {
	for _, layers := range [][]any{{array(0)}, {array(1), array(2), int64(3), uint32(0)}} {
		e := &encoder{}
		e.put(layers, array(1), "NodeAttributes", array(1), "EdgeAttributes", array(0), "{}", []byte{0, 1, 0, 1}, false)
		s, _ := load(t, e.data, nil)
		requireSame(t, s, &gs.Snapshot{})
	}
}
