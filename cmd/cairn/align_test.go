package main_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func TestAlign(t *testing.T) {
	s := shell{testenv.Cairn(t), t.TempDir()}
	s.write(t, "map.json", "{}")
	floor := sim.FloorPlan(30, 20, 1).Grid
	truth := align.Transform{X: 7, Y: -4, Yaw: 125}
	a := testenv.SaveGrid(t, floor)
	b := testenv.SaveGrid(t, truth.Inverse().ApplyToGrid(floor))
	other := testenv.SaveGrid(t, sim.FloorPlan(30, 20, 2).Grid)

	var found struct {
		Translation [3]float64
		Yaw         float64
		Bytes       int
	}
	printed := s.expect(t, "align "+a+" "+b+" --bytes=500 --json -o both.svg", 0, `"status":"ok"`)
	must(t, json.Unmarshal([]byte(printed), &found))
	off := math.Hypot(found.Translation[0]-truth.X, found.Translation[1]-truth.Y)
	if off > 0.15 || math.Abs(found.Yaw-truth.Yaw) > 0.3 || found.Bytes > 500 {
		t.Errorf("found %+v, want %+v in 500 bytes", found, truth)
	}
	picture, err := os.ReadFile(filepath.Join(s.dir, "both.svg"))
	must(t, err)
	if !strings.Contains(string(picture), "wall in both") {
		t.Error("the picture has no legend")
	}

	_, config, _ := strings.Cut(s.expect(t, "align "+a+" "+b, 0, "[[transform]]"), ":\n")
	s.write(t, "b.toml", "id = \"b\"\ndata = \"d\"\n"+config)
	s.expect(t, "config check b.toml", 0, "")

	refusal := s.expect(t, "align "+a+" "+other+" --json", 1, "no_overlap")
	if !strings.Contains(refusal, `"error":{"code":"no_overlap"`) {
		t.Errorf("the refusal is %s", refusal)
	}
	s.expect(t, "align "+a+" map.json", 1, "needs an occupancy grid")
	s.expect(t, "align "+a+" "+b+" --bytes=10", 2, "the least is 64")
	s.expect(t, "align "+a+" "+b+" -o both.json", 2, ".svg or .png")
}
