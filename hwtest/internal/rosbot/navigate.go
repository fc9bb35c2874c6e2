package rosbot

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// The habits of Nav2's stock planner, controller and behaviour trees.
const (
	// One pose that cannot be planned fails the whole goal, after the recoveries have had so many steps.
	planningPatience = 25 * stepsASecond
	// The planner fails for one in so many goals in unknown cells, and for any outside the costmap.
	unknownFailsOneIn = 6
	// The controller stalls in a gap that is narrower than this, in metres, and gives up much later.
	minGap        = 2 * (radiusMetres + 0.1)
	stallPatience = 150 * stepsASecond
	// Poses are dropped only in order, within so many metres, and only when the path is planned again.
	passedMetres = 0.7
	toPoseSteps  = stepsASecond
	throughSteps = 3 * stepsASecond
)

// navigate works on the running goal for one step.
func (r *Robot) navigate(g *goal) {
	if g.age%g.replanSteps == 0 {
		r.replan(g)
	}
	g.age++
	switch {
	case g.doomed, g.path == nil && g.idle > planningPatience, g.idle > stallPatience:
		r.setStatus(g, Aborted)
	case g.path == nil || !r.advance(g):
		g.idle++
	case len(g.path) == 0:
		r.yaw = g.yaw
		r.setStatus(g, Succeeded)
	default:
		g.idle = 0
	}
}

func (r *Robot) replan(g *goal) {
	for len(g.poses) > 1 && geom.Distance(r.pos, g.poses[0]) < passedMetres {
		g.poses = g.poses[1:]
	}
	g.path = nil
	from := r.pos
	for _, to := range g.poses {
		cell := r.costmap.cell(to)
		var leg []r3.Vec
		if cell >= 0 && (r.costmap.Cells[cell] != grid.Unknown || cell%unknownFailsOneIn != 0) {
			leg = r.costmap.plan(from, to)
		}
		if leg == nil {
			r.planningFailures++
			g.path = nil
			return
		}
		g.path = append(g.path, leg...)
		from = to
	}
}

// advance drives a step along the path, unless the robot meets an obstacle or stalls.
func (r *Robot) advance(g *goal) bool {
	distance := geom.Distance(r.pos, g.path[0])
	next := g.path[0]
	if distance > stepMetres {
		next = geom.Between(r.pos, g.path[0], stepMetres/distance)
	}
	if !r.fits(next) {
		return false
	}
	r.driven += geom.Distance(r.pos, next)
	r.pos = next
	if distance <= stepMetres {
		g.path = g.path[1:]
	}
	return true
}

// fits reports whether the free floor through a position is at least minGap wide in every direction.
func (r *Robot) fits(pos r3.Vec) bool {
	const directions = 8
	at := r.options.World.Sampler()
	free := func(direction r3.Vec) float64 {
		metres := 0.0
		for metres < minGap && at(geom.Along(pos, direction, metres)) == grid.Free {
			metres += r.options.World.Resolution / 4
		}
		return metres
	}
	for n := range directions {
		sin, cos := math.Sincos(math.Pi * float64(n) / directions)
		if free(r3.Vec{X: cos, Y: sin})+free(r3.Vec{X: -cos, Y: -sin}) < minGap {
			return false
		}
	}
	return true
}

// PlanningFailures returns how often the planner has failed. Each sets off a recovery on a real robot.
func (r *Robot) PlanningFailures() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.planningFailures
}
