// Package frames relates the frames of a team, from what its robots say in their statuses.
//
// Each robot that aligns lists the frames that it knows at first hand. A [Graph] chains these links. Everyone who
// has the same statuses builds the same graph, so robots and askers agree on how to get from one frame to another.
package frames

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/mqtt"
)

// Graph holds the links among a team's frames. It never changes, so it is safe for concurrent use.
type Graph struct {
	into   map[string][]Step // the steps that lead into each frame
	linked map[[2]string]bool
}

// NewGraph chains the links in a team's statuses, which must be in order of name.
//
// Two frames keep only their first link, and those of a config come first. A link to a map that its robot has
// since replaced is left out.
func NewGraph(team []mqtt.Status) *Graph {
	g := &Graph{into: make(map[string][]Step), linked: make(map[[2]string]bool)}
	byFrame := make(map[string]*mqtt.Status, len(team))
	for i, s := range team {
		byFrame[mqtt.RobotFrame(s.Robot)] = &team[i]
	}
	owner := owners(team)
	for _, s := range team {
		if owner[s.Frame] == s.Robot {
			g.add(s.Robot, mqtt.FrameLink{Frame: s.Frame})
		}
	}
	for _, found := range [...]bool{false, true} {
		for _, s := range team {
			for _, link := range s.Frames {
				if link.Found == found && Current(link, byFrame[link.Frame]) {
					g.add(s.Robot, link)
				}
			}
		}
	}
	return g
}

// Current reports whether a link is about the map that the other robot has now, as far as its status tells.
// The status is nil if it is not known.
func Current(link mqtt.FrameLink, other *mqtt.Status) bool {
	switch {
	case !link.Found || other == nil:
		return true
	case other.Grid == nil:
		return other.State == mqtt.Lost // a last will says nothing of the map
	}
	return other.Grid.Map == link.Map
}

func (g *Graph) add(robot string, link mqtt.FrameLink) {
	own := mqtt.RobotFrame(robot)
	pair := [2]string{min(own, link.Frame), max(own, link.Frame)}
	if own == link.Frame || g.linked[pair] {
		return
	}
	g.linked[pair] = true
	step := Step{From: link.Frame, To: own, Found: link.Found, alignment: Alignment(link), rise: link.Translation.Z}
	g.into[own] = append(g.into[own], step)
	g.into[link.Frame] = append(g.into[link.Frame], step.inverse())
}

// Tree holds the first step from each frame towards one of them, the root.
type Tree struct {
	root string
	next map[string]Step
}

// Towards returns the ways from all frames to one. Each has as few found links as can be, since those are the
// less exact.
func (g *Graph) Towards(root string) Tree {
	t := Tree{root: root, next: make(map[string]Step)}
	expand := func(frame string, found bool) (reached []string) {
		for _, step := range g.into[frame] {
			_, known := t.next[step.From]
			if step.Found == found && !known && step.From != root {
				t.next[step.From] = step
				reached = append(reached, step.From)
			}
		}
		return reached
	}
	// Each level has one more found link than the last, and takes in all that configs relate to it.
	for level := []string{root}; len(level) > 0; {
		for i := 0; i < len(level); i++ {
			level = append(level, expand(level[i], false)...)
		}
		var next []string
		for _, frame := range level {
			next = append(next, expand(frame, true)...)
		}
		level = next
	}
	return t
}

// From returns the path from a frame to the root, and whether there is one.
func (t Tree) From(frame string) (Path, bool) {
	var path Path
	for frame != t.root {
		step, known := t.next[frame]
		if !known {
			return nil, false
		}
		path = append(path, step)
		frame = step.To
	}
	return path, true
}

// owners returns, for each name that robots give their maps' frames, the robot whose frame it stands for in the team.
// That is the first which has the least rank.
func owners(team []mqtt.Status) map[string]string {
	rank := func(s mqtt.Status) int {
		switch {
		case s.Aligns:
			return 1
		case s.State == mqtt.Online && s.Grid != nil:
			return 0 // the others can find its frame, while it cannot find theirs
		}
		return 2
	}
	byRank := slices.Clone(team)
	slices.SortStableFunc(byRank, func(a, b mqtt.Status) int { return cmp.Compare(rank(a), rank(b)) })
	owner := make(map[string]string)
	for _, s := range slices.Backward(byRank) {
		owner[s.Frame] = s.Robot
	}
	delete(owner, "")
	return owner
}

// Resolve returns a name for a frame that means the same to the whole team. Robots that align do not take two
// frames of one name for the same, so such a name stands for the frame of just one of them.
func Resolve(team []mqtt.Status, name string) string {
	bearers, aligning := 0, false
	for _, s := range team {
		if s.Frame == name {
			bearers++
			aligning = aligning || s.Aligns
		}
	}
	if bearers > 1 && aligning {
		return mqtt.RobotFrame(owners(team)[name])
	}
	return name
}

// Default returns the frame for an asker who names none: the one that all robots online use, or else "map". If
// robots align and none of them knows "map", it is the frame of the first.
func Default(team []mqtt.Status) string {
	const usual = "map"
	var names []string
	knowUsual, firstAligning := false, ""
	for _, s := range team {
		if s.State != mqtt.Online {
			continue
		}
		if !slices.Contains(names, s.Frame) {
			names = append(names, s.Frame)
		}
		linked := slices.ContainsFunc(s.Frames, func(l mqtt.FrameLink) bool { return l.Frame == usual })
		knowUsual = knowUsual || s.Frame == usual || linked
		if s.Aligns && firstAligning == "" {
			firstAligning = s.Robot
		}
	}
	switch {
	case len(names) == 1:
		return cmp.Or(names[0], usual)
	case firstAligning != "" && !knowUsual:
		return mqtt.RobotFrame(firstAligning)
	}
	return usual
}
