package drive

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

// markMetres is the distance between the marks on a straight leg.
const markMetres = 0.25

// route is a teammate's way from the robot to the goal.
type route struct {
	waypoints []waypoint // the robot's position first, and the very spot last
	heading   *float64   // radians at the goal, if it has one
	isOwn     bool       // it is in the robot's frame, and not the team's
}

type waypoint struct {
	pos  r3.Vec
	cost float64 // of the leg that leads here, in metres
}

// mark is a point that the robot may aim for.
type mark struct {
	pos   r3.Vec
	along float64 // metres from the start, by straight legs
	cost  float64 // from the start; more than along where legs wind or are slow
}

func (r *route) add(pos r3.Vec, cost float64) {
	pos.Z = 0
	if len(r.waypoints) > 0 {
		cost = max(cost, geom.Distance(r.end(), pos))
	}
	r.waypoints = append(r.waypoints, waypoint{pos, cost})
}

func (r *route) end() r3.Vec { return r.waypoints[len(r.waypoints)-1].pos }

func (r *route) cost() float64 {
	total := 0.0
	for _, w := range r.waypoints {
		total += w.cost
	}
	return total
}

// length returns the metres of its legs, taken as straight.
func (r *route) length() float64 {
	marks := r.marks()
	return marks[len(marks)-1].along
}

// offRoad returns the metres of the first and the last leg, which lead to and from the teammate's graph.
func (r *route) offRoad() float64 { return r.waypoints[1].cost + r.waypoints[len(r.waypoints)-1].cost }

// marks returns the waypoints, and points between them on the legs that are
// straight. A reply on a tight budget has legs that wind round walls.
func (r *route) marks() []mark {
	marks := []mark{{pos: r.waypoints[0].pos}}
	for _, to := range r.waypoints[1:] {
		from := marks[len(marks)-1]
		length := geom.Distance(from.pos, to.pos)
		count := math.Ceil(length/markMetres - 1e-6) // the same in every frame
		if winds := to.cost > 1.02*length+0.1; winds {
			count = 1
		}
		for n := 1.0; n <= count; n++ {
			share := n / count
			marks = append(marks, mark{
				pos:   geom.Between(from.pos, to.pos, share),
				along: from.along + share*length,
				cost:  from.cost + share*to.cost,
			})
		}
	}
	return marks
}

// path returns the route as a nav_msgs/Path.
func (r *route) path(frame string) any {
	var poses []rosbridge.PoseStamped
	yaw := 0.0
	for n, w := range r.waypoints {
		if n+1 < len(r.waypoints) {
			yaw = bearing(w.pos, r.waypoints[n+1].pos)
		} else if r.heading != nil {
			yaw = *r.heading
		}
		poses = append(poses, stamped(frame, w.pos, yaw))
	}
	return map[string]any{"header": rosbridge.Header{Frame: frame}, "poses": poses}
}

// bearing returns the direction from one position to another, in radians.
func bearing(from, to r3.Vec) float64 { return math.Atan2(to.Y-from.Y, to.X-from.X) }

// stamped returns a pose without a time, for which Nav2 takes the latest transform.
func stamped(frame string, pos r3.Vec, yaw float64) rosbridge.PoseStamped {
	return rosbridge.PoseStamped{
		Header: rosbridge.Header{Frame: frame},
		Pose:   rosbridge.Pose{Position: rosbridge.Point{X: pos.X, Y: pos.Y}, Orientation: rosbridge.Facing(yaw)},
	}
}
