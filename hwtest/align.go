package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

// aligning runs two robots whose maps of one floor have different origins. The transform that they find must be
// right, and to the last digit that of the first target.
func aligning(s *scene) {
	const capMiB = 64
	truth := align.Transform{X: 41.5, Y: -7.25, Yaw: 118}
	whole := sim.FloorPlan(50, 30, 1).Grid
	half := *whole
	half.Height /= 2
	half.Cells = half.Cells[:half.Width*half.Height]

	address := s.startBroker().address
	p := s.join(address, "")
	flags := func(name string, g *grid.Grid) []string {
		yaml, pgm := sim.Saved(g, name+".pgm")
		s.upload(name+".pgm", pgm)
		return []string{
			"--id=" + name, "--data=" + path.Join(s.dir, name), "--map=" + s.upload(name+".yaml", yaml),
			fmt.Sprintf("--memory=%dMiB", capMiB), s.brokerFlag(address),
		}
	}
	// The teammate does not align, so that the robot cannot start from what the teammate has found.
	s.launch(s.command(flags("teammate", truth.Inverse().ApplyToGrid(&half))...))
	a := s.start(p, append(flags(robot, whole), "--align")...)
	s.await("the robot has found its teammate's frame", func() bool { return len(p.status().Frames) > 0 })
	a.checkMemoryWithin(capMiB)

	link := p.status().Frames[0]
	off := math.Hypot(link.Translation.X-truth.X, link.Translation.Y-truth.Y)
	s.check(link.Frame == mqtt.RobotFrame("teammate") && off < 0.15 && math.Abs(link.Yaw-truth.Yaw) < 0.2,
		"it found %+v, and the truth is %+v", link, truth)
	s.note("transform", "%g, %g and %g degrees", link.Translation.X, link.Translation.Y, link.Yaw)
	found, err := json.Marshal(link)
	s.must(err, "encoding the transform")
	onCommandLine := s.shell(`"$@"`, s.target.Cairn(
		"align", path.Join(s.dir, robot), path.Join(s.dir, "teammate.yaml"), "--bytes=300", "--json")...)
	s.compare(&s.alignments, transcript{arch: s.target.Arch, replies: []string{string(found), onCommandLine}})
}
