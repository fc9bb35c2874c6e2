package junction

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Reach is how far from a point, in metres, Shared looks for places.
const Reach = 3.0

// Shared returns the nearest place that provably shares free space with a
// point, or None. Another robot knows the point to be free for clearance metres
// around.
//
// Free space is shared if the place and the point lie within the clearance of
// either, or within tolerance metres, which leaves no room for a wall. A point
// on a straight edge serves as well as a place, and stands for the edge's nearer
// end. A leg proves nothing, since the path that it stands for is not straight.
func Shared(s *graphstore.Snapshot, point r3.Vec, clearance, tolerance float64) graphstore.Index {
	radius := max(clearance, tolerance)
	best, least := graphstore.None, math.Inf(1)
	for i := range s.Near(point, Reach) {
		squared := graphstore.SquaredDistance(point, s.Pos(i))
		nearer := squared < least || squared == least && s.ID(i) < s.ID(best)
		if nearer && sharesFreeSpace(s, i, point, radius) {
			best, least = i, squared
		}
	}
	return best
}

// sharesFreeSpace reports whether a place, or the near half of one of its edges, shares free space with a free ball.
func sharesFreeSpace(s *graphstore.Snapshot, i graphstore.Index, centre r3.Vec, radius float64) bool {
	touches := func(p r3.Vec, clearance graphstore.Clearance) bool {
		return geom.Distance(p, centre) <= max(radius, clearance.Metres())
	}
	from := s.Pos(i)
	if touches(from, s.At(i).Clearance) {
		return true
	}
	for k, arc := range s.Arcs(i) {
		to := s.Pos(arc.To)
		along := project(centre, from, to)
		edge := s.ArcEdge(i, k)
		onNearHalf := along > 0 && along <= 0.5
		if onNearHalf && !edge.IsLeg() && touches(geom.Between(from, to, along), edge.Clearance) {
			return true
		}
	}
	return false
}

// project returns where the line through a and b comes nearest to p, as 0 at a and 1 at b.
// It uses the law of cosines.
func project(p, a, b r3.Vec) float64 {
	ab := graphstore.SquaredDistance(a, b)
	ap := graphstore.SquaredDistance(a, p)
	bp := graphstore.SquaredDistance(b, p)
	return (ab + ap - bp) / (2 * ab)
}
