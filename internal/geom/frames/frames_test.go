package frames_test

import (
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// aligning returns the status of a robot that aligns, and whose map has the id 1.
func aligning(robot, frame string, links ...mqtt.FrameLink) mqtt.Status {
	return mqtt.Status{
		Robot: robot, State: mqtt.Online, Frame: frame, Grid: &mqtt.GridStatus{Map: 1}, Aligns: true, Frames: links,
	}
}

func found(robot string, x, yaw float64) mqtt.FrameLink {
	return mqtt.FrameLink{Frame: mqtt.RobotFrame(robot), Translation: r3.Vec{X: x}, Yaw: yaw, Found: true, Map: 1}
}

func configured(frame string, x float64) mqtt.FrameLink {
	return mqtt.FrameLink{Frame: frame, Translation: r3.Vec{X: x}}
}

func TestOrigins(t *testing.T) {
	restarted := aligning("b", "map")
	restarted.Grid.Map = 2
	for want, team := range map[string][]mqtt.Status{
		"at 5.00, 0.00 in robot:a, turned by 90.0 degrees; found": {
			aligning("a", "map", found("b", 5, 90)), aligning("b", "map", found("a", 77, 0)),
		},
		"at 5.00, -2.00 in robot:a, turned by 90.0 degrees; found through robot:c": {
			aligning("a", "map", found("c", 5, 90)), aligning("b", "map", found("c", 2, 0)), aligning("c", "map"),
		},
		"at 7.00, 0.00 in robot:a, turned by 0.0 degrees; configured through site": {
			aligning("a", "map", configured("site", 10), found("b", 5, 90)), aligning("b", "map", configured("site", 3)),
		},
		"at 1.00, 0.00 in robot:a, turned by 0.0 degrees; found": {
			aligning("a", "map", found("b", 1, 0)), {Robot: "b", State: mqtt.Lost},
		},
		"not found in robot:a": {aligning("a", "map", found("b", 5, 90)), restarted},
	} {
		if got := frames.Origins(team, "robot:a")["b"]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestResolve_Default(t *testing.T) {
	plain := func(robot string) mqtt.Status { return mqtt.Status{Robot: robot, State: mqtt.Online, Frame: "map"} }
	withGrid := plain("c")
	withGrid.Grid = new(mqtt.GridStatus)
	stopped := aligning("a", "map")
	stopped.State = mqtt.Offline
	for name, c := range map[string]struct {
		team []mqtt.Status
		want string
	}{
		"nobody aligns":          {[]mqtt.Status{plain("a"), plain("b")}, "map"},
		"one robot has the name": {[]mqtt.Status{aligning("a", "dock"), aligning("b", "map")}, "map"},
		"a config has the name":  {[]mqtt.Status{aligning("a", "x", configured("map", 1)), aligning("b", "y")}, "map"},
		"nobody has the name":    {[]mqtt.Status{aligning("a", "x"), aligning("b", "y")}, "robot:a"},
		"several have it":        {[]mqtt.Status{plain("a"), aligning("b", "map"), aligning("c", "map")}, "robot:b"},
		"one cannot adapt":       {[]mqtt.Status{aligning("a", "map"), withGrid}, "robot:c"},
		"the first has stopped":  {[]mqtt.Status{stopped, aligning("b", "map")}, "robot:a"},
	} {
		if got := frames.Resolve(c.team, frames.Default(c.team)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestPath_FollowsABendThroughAStatus(t *testing.T) {
	sag := func(x, y float64) r3.Vec { return r3.Vec{X: x, Y: y + x*x/1500} }
	var bent align.Alignment
	for x := -30.0; x <= 30; x += 3 {
		for y := 0.0; y <= 9; y += 3 {
			inA := sag(x, y)
			bent.Anchors = append(bent.Anchors, align.Anchor{InA: [2]float64{inA.X, inA.Y}, InB: [2]float64{x, y}, Wall: 3})
		}
	}
	b := aligning("b", "map")
	a, err := mqtt.DecodeStatus(aligning("a", "map", frames.Link(b, bent)).Encode())
	if err != nil {
		t.Fatal(err)
	}
	path, _ := frames.NewGraph([]mqtt.Status{a, b}).Towards("robot:a").From("robot:b")
	for x := -27.0; x <= 27; x += 3 {
		inB := r3.Vec{X: x, Y: 4}
		there := geom.Distance(path.Apply(inB), sag(x, 4))
		back := geom.Distance(path.Inverse().Apply(path.Apply(inB)), inB)
		if there > 0.1 || back > 0.01 {
			t.Errorf("%v lands %.2f m off, and returns %.2f m off", inB, there, back)
		}
	}
}
