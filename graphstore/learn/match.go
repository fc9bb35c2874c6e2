package learn

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	matchMetres = 3 // in the plane

	// A place counts as this much further if no edge leads to it from the last
	// match, since it may be behind a wall.
	unjoinedMetres = 0.3
)

// match returns the place that a robot at pos is at, or None.
func match(s *graphstore.Snapshot, pos r3.Vec, last graphstore.Index) graphstore.Index {
	low, high := math.Inf(1), math.Inf(-1)
	for i := range s.Near(pos, matchMetres) {
		low = min(low, s.Pos(i).Z)
		high = max(high, s.Pos(i).Z)
	}
	height := min(max(pos.Z, low), high) // the poses' zero of height need not be the map's
	best, least := graphstore.None, math.Inf(1)
	for i := range s.Near(pos, matchMetres) {
		p := s.Pos(i)
		score := geom.Distance(r3.Vec{X: p.X, Y: p.Y, Z: heightPenalty(p.Z - height)}, r3.Vec{X: pos.X, Y: pos.Y})
		if _, joined := s.ArcTo(last, i); !joined && i != last {
			score += unjoinedMetres
		}
		if score < least || (score == least && s.ID(i) < s.ID(best)) {
			best, least = i, score
		}
	}
	return best
}

// heightPenalty favours places above the robot. Those just below it may be
// under the ceiling of another storey.
func heightPenalty(above float64) float64 {
	const headroom = 2.5
	if above < 0 {
		return -3 * above
	}
	return max(0.25*above, above-0.75*headroom)
}

// inSight reports whether a walk that always takes the edge leading closest to b gets
// from a to b. A wall between them stops such a walk.
func inSight(s *graphstore.Snapshot, a, b graphstore.Index) bool {
	goal := s.Pos(b)
	least := graphstore.SquaredDistance(s.Pos(a), goal)
	for a != b {
		next := graphstore.None
		for _, arc := range s.Arcs(a) {
			if d := graphstore.SquaredDistance(s.Pos(arc.To), goal); d < least || arc.To == b {
				next, least = arc.To, d
			}
		}
		if next == graphstore.None {
			return false
		}
		a = next
	}
	return true
}

func roomOf(s *graphstore.Snapshot, place graphstore.Index) graphstore.Index {
	room, _ := s.Room(place)
	return room
}
