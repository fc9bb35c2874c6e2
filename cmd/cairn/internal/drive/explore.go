package drive

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/drive/nav2"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// A robot that cannot place itself makes at most maxExcursions of excursionMetres each, to see more.
	maxExcursions   = 10
	excursionMetres = 4.0
	// youngArea is the free floor, in square metres, from which a map that fits nowhere is not just too small.
	youngArea = 200.0
)

// lookAround drives to the edge of a young map, which a robot has when its SLAM has
// only just started. It returns errFrameChanged once the robot has placed itself.
func (t *trip) lookAround(ctx context.Context) error {
	for !t.frames.isSure() && len(t.visited) < maxExcursions && freeArea(t.senses.ownMap()) < youngArea {
		here := t.senses.pose.Load().pos
		r := excursion(t.senses.obstacles(), t.radius(), here, append(t.visited, here))
		if r == nil {
			break
		}
		if len(t.visited) == 0 {
			t.say("The robot's map is too small to be placed in the teammate's, so it looks around.")
		}
		t.visited = append(t.visited, here)
		err := t.follow(ctx, r)
		_, isBlocked := errors.AsType[*blockedError](err)
		if err != nil && !isBlocked && !errors.Is(err, nav2.ErrAborted) {
			return err
		}
	}
	if err := t.frames.update(ctx); err != nil {
		return err
	}
	if t.frames.isSure() {
		return errFrameChanged
	}
	return t.frames.refusal()
}

func freeArea(g *grid.Grid) float64 {
	cells := 0
	for _, value := range g.Cells {
		if g.IsFree(value) {
			cells++
		}
	}
	return float64(cells) * g.Resolution * g.Resolution
}

// excursion returns a short route toward unknown ground, and away from where the robot has been.
// It returns nil if there is none, or if no unknown ground can be reached.
func excursion(o obstacles, radius float64, here r3.Vec, visited []r3.Vec) *route {
	g := surveyGround(o, radius, here, nil, 2*excursionMetres)
	target, found := g.lookout(visited, g.isKnown)
	if !found {
		// From a single scan, SLAM knows the floor for only about a metre around the robot.
		target, found = g.lookout(visited, func(c cell) bool { return g.terrain[c] <= unknown })
	}
	if !found {
		return nil
	}
	r := &route{isOwn: true}
	r.add(here, 0)
	r.add(g.centre(target), g.metres[target])
	return r
}

// lookout returns the allowed cell that is furthest from all visited positions, of those that lead to unknown ground.
func (g *ground) lookout(visited []r3.Vec, allowed func(cell) bool) (best cell, found bool) {
	const (
		minDistance = 1.0 // metres from all that was visited
		minUnknown  = 0.1 // square metres that must lie beyond the cell; less is a speck
	)
	unknownBeyond := g.countUnknownBeyond()
	furthest := minDistance
	for _, c := range g.ways.Settled() {
		leadsOn := float64(unknownBeyond[c])*g.side*g.side >= minUnknown
		if !leadsOn || g.metres[c] > excursionMetres || !allowed(c) || g.crowding(c) > 0.5 {
			continue
		}
		distance := math.Inf(1)
		for _, pos := range visited {
			distance = min(distance, geom.PlanarDistance(pos, g.centre(c)))
		}
		if distance > furthest {
			best = c
			furthest = distance
		}
	}
	return best, furthest > minDistance
}

// countUnknownBeyond returns, for each cell, the number of unknown cells to which the best way leads through it.
func (g *ground) countUnknownBeyond() []int32 {
	counts := make([]int32, len(g.terrain))
	for _, c := range g.ways.Settled() { // the furthest first
		if g.terrain[c] == unknown || g.terrain[c] == outside {
			counts[c]++
		}
		if c != g.start {
			counts[g.ways.Previous(c)] += counts[c]
		}
	}
	return counts
}
