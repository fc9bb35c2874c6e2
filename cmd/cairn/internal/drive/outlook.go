package drive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// Distances in metres.
const (
	// The aim lies maxLead ahead on the route. Where the route bends it comes nearer, down to minLead,
	// since Nav2 would cut a bend that its costmap does not explain, such as one round a closed zone.
	maxLead = 4.0
	minLead = 2.0
	maxCut  = 0.6
	// horizon is how far ahead a way past an obstacle may join the route again.
	horizon = 7.0
	// maxDetour is how much longer than the route such a way may be. For a longer one, the teammate is asked.
	maxDetour = 4.0
	// markReach is how near the robot must be able to come to a mark. More would reach through a wall.
	markReach = 0.4
	// standOff is how far before a blockage the robot waits.
	standOff = 0.75
	// maxUnknown is how much unknown ground may lie between the robot and its goal.
	maxUnknown = 0.3
)

// outlook is what the robot's own costmap says about the route ahead.
type outlook struct {
	*ground
	progress  int     // the mark that the robot is nearest to
	remaining float64 // metres to the end of the route
	way       []cell  // from the robot toward the route ahead
	toEnd     bool    // the way leads to the last mark

	blocked  bool
	blockage r3.Vec
	ahead    float64 // metres of route before the blockage
}

// look searches for the way to the marks from the one that the robot was last nearest to.
func look(o obstacles, radius float64, pos r3.Vec, marks []mark, progress int) outlook {
	last := progress
	for last < len(marks)-1 && marks[last].along < marks[progress].along+horizon {
		last++
	}
	window := marks[progress : last+1]
	points := make([]r3.Vec, len(window))
	for n, m := range window {
		points[n] = m.pos
	}
	winding := window[len(window)-1].cost - window[0].cost - (window[len(window)-1].along - window[0].along)
	g := surveyGround(o, radius, pos, points, (maxDetour+min(winding, 30))/2+radius+markReach)

	nearest, metres := nearestMark(g, window)
	window = window[nearest:]
	cells := make([]cell, len(window))
	reached := make([]bool, len(window))
	for n, m := range window {
		cells[n], reached[n] = g.nearest(m.pos, markReach, metres+m.cost-window[0].cost+maxDetour)
	}

	view := outlook{ground: g, progress: progress + nearest}
	aim := lead(window)
	if beyond := slices.Index(reached[aim:], true); beyond >= 0 {
		aim += beyond
	} else {
		aim = view.stopShort(window, reached, aim)
	}
	end := g.start
	if reached[aim] {
		end = cells[aim]
	}
	view.way = g.wayTo(end)
	view.toEnd = !view.blocked && view.progress+aim == len(marks)-1
	view.remaining = g.metres[end] + marks[len(marks)-1].cost - window[aim].cost
	return view
}

// nearestMark returns the mark with the shortest way, and that way's length.
// One that is near but behind a wall does not count as passed.
func nearestMark(g *ground, marks []mark) (nearest int, metres float64) {
	metres = math.Inf(1)
	for n, m := range marks {
		// A mark to which only a long detour leads is not where the robot is.
		c, found := g.nearest(m.pos, markReach, geom.PlanarDistance(g.centre(g.start), m.pos)+maxDetour)
		if found && g.metres[c] < metres {
			nearest = n
			metres = g.metres[c]
		}
	}
	if math.IsInf(metres, 1) {
		return 0, geom.PlanarDistance(g.centre(g.start), marks[0].pos)
	}
	return nearest, metres
}

// lead returns the mark to aim for if nothing is in the way.
func lead(marks []mark) int {
	for n := 1; n < len(marks); n++ {
		ahead := marks[n].along - marks[0].along
		isCut := func(m mark) bool { return geom.ToSegment(m.pos, marks[0].pos, marks[n].pos) > maxCut }
		if ahead >= maxLead || ahead >= minLead && slices.ContainsFunc(marks[:n], isCut) {
			return n
		}
	}
	return len(marks) - 1
}

// stopShort notes where the marks that cannot be reached begin, and returns the mark at which to wait.
func (v *outlook) stopShort(marks []mark, reached []bool, unreached int) int {
	for unreached > 0 && !reached[unreached-1] {
		unreached--
	}
	v.blocked = true
	v.blockage = marks[unreached].pos
	lastReached := marks[max(0, unreached-1)]
	v.ahead = lastReached.along - marks[0].along
	wait := max(0, unreached-1)
	for wait > 0 && (!reached[wait] || lastReached.along-marks[wait].along < standOff) {
		wait--
	}
	return wait
}

// goalRule says which cells of the way may be a goal.
type goalRule int

const (
	onKnownGround goalRule = iota
	inSight                // for a controller that has stalled before a bend
	inGrid                 // for a map that grows only once the robot moves
)

// goal returns the position in the way of the furthest cell that a rule allows.
func (v *outlook) goal(rule goalRule) int {
	const sightMetres = 1.2
	furthest := 0
	unknownMetres := 0.0
	for n, c := range v.way {
		if v.terrain[c] == unknown {
			unknownMetres += v.side
		}
		switch {
		case v.terrain[c] == outside, v.metres[c] > maxLead+maxDetour:
			return furthest
		case rule == inSight && (v.metres[c] > sightMetres || !v.sees(c)):
			return furthest
		case rule == inGrid && v.metres[c] > minLead, rule != inGrid && unknownMetres > maxUnknown:
			return furthest
		case v.isKnown(c), rule == inGrid && v.terrain[c] < outside:
			furthest = n
		}
	}
	return furthest
}

// headingAt returns the direction in which the way comes to one of its cells.
func (v *outlook) headingAt(n int) float64 {
	const metres = 0.5
	before := max(0, n-int(metres/v.side))
	return bearing(v.centre(v.way[before]), v.centre(v.way[n]))
}

// pointAt returns the point so many metres along the way, or its end.
func (v *outlook) pointAt(metres float64) r3.Vec {
	for _, c := range v.way {
		if v.metres[c] >= metres {
			return v.centre(c)
		}
	}
	return v.centre(v.way[len(v.way)-1])
}
