// Package junction is a robot's part in joining its map with others: it says
// roughly where the map is, offers places where it may overlap another, checks
// the offers of others, and gives the costs among these junctions.
package junction

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Reach is how far from a point, in metres, a place or an edge's end is looked at.
const Reach = 3.0

// Shared returns a place that provably shares free space with a point that
// another robot knows to be free as far as clearance, or None.
//
// The proof is that one of the two lies in the other's free ball, or that they
// are within tolerance, which leaves no room for a wall. A point on a straight
// edge does as well as a place, and stands for the edge's nearer end. A leg
// proves nothing, since its way is not straight.
func Shared(s *graphstore.Snapshot, point r3.Vec, clearance, tolerance float64) graphstore.Index {
	best, least := graphstore.None, math.Inf(1)
	for i := range s.Near(point, Reach) {
		squared := graphstore.SquaredDistance(point, s.Pos(i))
		if (squared < least || squared == least && s.ID(i) < s.ID(best)) && vouches(s, i, point, max(clearance, tolerance)) {
			best, least = i, squared
		}
	}
	return best
}

// vouches reports whether a place, or the near half of one of its edges, shares free space with a ball.
func vouches(s *graphstore.Snapshot, i graphstore.Index, centre r3.Vec, radius float64) bool {
	touches := func(p r3.Vec, clearance graphstore.Clearance) bool {
		return geom.Distance(p, centre) <= max(radius, clearance.Metres())
	}
	from := s.Pos(i)
	if touches(from, s.At(i).Clearance) {
		return true
	}
	for k, arc := range s.Arcs(i) {
		to := s.Pos(arc.To)
		length := graphstore.SquaredDistance(from, to)
		// By the law of cosines, the point of the edge nearest to the centre.
		along := (length + graphstore.SquaredDistance(from, centre) - graphstore.SquaredDistance(to, centre)) / (2 * length)
		if edge := s.ArcEdge(i, k); along > 0 && along <= 0.5 && !edge.IsLeg() && touches(geom.Between(from, to, along), edge.Clearance) {
			return true
		}
	}
	return false
}

// Near reports whether a cover has the cell of a position or one beside it.
func Near(c *mqtt.Cover, pos r3.Vec) bool {
	column, row := c.Cell(pos)
	for n := range 9 {
		if c.Has(column+n%3-1, row+n/3-1) {
			return true
		}
	}
	return false
}
