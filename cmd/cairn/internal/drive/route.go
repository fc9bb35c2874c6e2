package drive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

func length(from r3.Vec, route []r3.Vec) (metres float64) {
	for _, to := range route {
		metres += geom.PlanarDistance(from, to)
		from = to
	}
	return metres
}

// facing returns poses that look toward the next waypoint, and the last along its leg.
func facing(frame string, from r3.Vec, route []r3.Vec) (poses []rosbridge.PoseStamped) {
	for n, at := range route {
		heading := r3.Sub(at, from)
		if n+1 < len(route) {
			heading = r3.Sub(route[n+1], at)
		}
		from = at
		poses = append(poses, rosbridge.PoseStamped{
			Header: rosbridge.Header{Frame: frame}, // without a stamp, Nav2 takes the latest transform
			Pose: rosbridge.Pose{
				Position:    rosbridge.Point{X: at.X, Y: at.Y},
				Orientation: rosbridge.Facing(math.Atan2(heading.Y, heading.X)),
			},
		})
	}
	return poses
}

// nextPiece returns the part of a route that lies within the robot's own grid,
// since Nav2 refuses a goal outside it, and the rest. Where a leg leaves the
// grid, the piece ends on that leg. It is nil if it would lead nowhere.
func nextPiece(own *grid.Grid, here r3.Vec, route []r3.Vec) (piece, rest []r3.Vec) {
	const marginMetres, leastMetres, stepMetres = 0.25, 0.4, 0.1
	if own == nil {
		return route, nil
	}
	sin, cos := math.Sincos(own.Yaw)
	inside := func(p r3.Vec) bool {
		d := r3.Sub(p, own.Origin)
		x, y := cos*d.X+sin*d.Y, cos*d.Y-sin*d.X
		return min(x, y, float64(own.Width)*own.Resolution-x, float64(own.Height)*own.Resolution-y) >= marginMetres
	}
	n := slices.IndexFunc(route, func(p r3.Vec) bool { return !inside(p) })
	if n < 0 {
		return route, nil
	}
	piece, rest = slices.Clone(route[:n]), route[n:]
	from := append([]r3.Vec{here}, piece...)[n]
	at := own.Sampler()
	usable := func(p r3.Vec) bool {
		for k := range 9 {
			if at(r3.Add(p, r3.Scale(marginMetres, r3.Vec{X: float64(k%3 - 1), Y: float64(k/3 - 1)}))) > grid.Occupied/2 {
				return false
			}
		}
		return inside(p)
	}
	whole := geom.PlanarDistance(from, rest[0])
	for metres := whole; metres > stepMetres; metres -= stepMetres {
		if p := geom.Between(from, rest[0], metres/whole); usable(p) {
			piece = append(piece, p)
			break
		}
	}
	if length(here, piece) < leastMetres {
		return nil, route
	}
	return piece, rest
}
