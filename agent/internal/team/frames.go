package team

import (
	"cmp"
	"errors"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

// teamFrame is the frame of a plan's positions.
type teamFrame struct {
	name     string // as the reply gives it
	resolved string // as the robots are asked for it, so that it means the same to all

	// alias is what its robot calls the frame, if it is resolved to a robot's. Robots that do not align know no other.
	alias string

	team  []mqtt.Status
	graph *frames.Graph
	trees map[string]frames.Tree // towards each robot's frame
}

// chooseFrame settles the frame of a query. Left to themselves the robots would each use their own.
func (p *planner) chooseFrame(team []mqtt.Status) teamFrame {
	f := teamFrame{name: p.q.Frame, team: team, graph: frames.NewGraph(team), trees: make(map[string]frames.Tree)}
	if p.Own != nil {
		f.name = cmp.Or(f.name, p.Answerer.Frame, answer.DefaultFrame)
	}
	asked := cmp.Or(f.name, frames.Default(team))
	f.resolved = frames.Resolve(team, asked)
	f.name = cmp.Or(f.name, f.resolved)
	if f.resolved != asked {
		p.warnings.Add("several robots call their frames %q; positions are in %s", asked, f.resolved)
	}
	for _, s := range team {
		if mqtt.RobotFrame(s.Robot) == f.resolved {
			f.alias = s.Frame
		}
	}
	return f
}

// knownByAlias reports whether a robot that does not know the resolved frame may be asked for its alias. It may not
// if it would answer in its own frame, which is known to be another or could be.
func (f *teamFrame) knownByAlias(robot string) bool {
	i := slices.IndexFunc(f.team, func(s mqtt.Status) bool { return s.Robot == robot })
	switch {
	case f.alias == "":
		return false
	case i < 0 || mqtt.RobotFrame(robot) == f.resolved:
		return true
	case f.team[i].Aligns:
		return false
	}
	path, _ := f.path(f.resolved, robot)
	return f.team[i].Frame != f.alias || !path.Found()
}

// mayUseAlias reports whether a robot has refused the frame, and may be asked for its alias.
func (p *planner) mayUseAlias(robot string) bool {
	refusal, refused := errors.AsType[*mqtt.Error](p.Silent[robot])
	return refused && refusal.Code == mqtt.FrameMismatch && p.frame.knownByAlias(robot)
}

// of returns the frame of a robot's map, by a name that the others know.
func (f *teamFrame) of(s mqtt.Status) string {
	path, related := f.path(f.resolved, s.Robot)
	if s.Aligns || related && path.Found() {
		return mqtt.RobotFrame(s.Robot)
	}
	return frames.Resolve(f.team, cmp.Or(s.Frame, answer.DefaultFrame))
}

// path returns the way from a frame to that of a robot's map, as the robot itself finds it.
func (f *teamFrame) path(from, robot string) (frames.Path, bool) {
	tree, known := f.trees[robot]
	if !known {
		tree = f.graph.Towards(mqtt.RobotFrame(robot))
		f.trees[robot] = tree
	}
	return tree.From(from)
}

// handOver returns the position to tell one robot of a spot that another has offered.
//
// Each robot reaches the plan's frame by its own path, and far from where those maps overlap, two paths can disagree
// by more than a corridor's width. So the spot goes back to the map that it came from, and from there to the other
// map by the fit that holds where these two overlap.
func (f *teamFrame) handOver(spot r3.Vec, from, to string) r3.Vec {
	toGiver, knowsGiver := f.path(f.resolved, from)
	across, related := f.path(mqtt.RobotFrame(from), to)
	toTaker, knowsTaker := f.path(f.resolved, to)
	allKnown := knowsGiver && related && knowsTaker
	anyFound := toGiver.Found() || toTaker.Found()
	if from == to || !allKnown || !anyFound {
		return spot
	}
	return toTaker.Inverse().Apply(across.Apply(toGiver.Apply(spot)))
}
