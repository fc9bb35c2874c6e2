package pruned

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Comeback is pruned ground that is to have its detail again: a disc, and all the ground of the legs that pass through
// it. Those legs can then go, so that whatever has changed under them counts. The zero value is empty.
type Comeback struct {
	Legs  [][2]graphstore.ID
	areas []capsule
}

// capsule is the ground within a radius of a line segment, in the plane.
type capsule struct {
	a, b   r3.Vec
	radius float64
}

func (c capsule) metresTo(pos r3.Vec) float64 {
	c.a.Z, c.b.Z = pos.Z, pos.Z
	return geom.ToSegment(pos, c.a, c.b) - c.radius
}

// ComebackAround returns the Comeback for a disc on a map.
func ComebackAround(m *cells.Map, centre r3.Vec, radius float64) (c Comeback, _ error) {
	if radius == 0 {
		return c, nil
	}
	s, err := m.Around(centre, radius)
	if err == nil {
		c.Add(s, centre, radius)
	}
	return c, err
}

// Add adds a disc, and the legs of a snapshot that pass through it.
func (c *Comeback) Add(s *graphstore.Snapshot, centre r3.Vec, radius float64) {
	const marginMetres = 1.5 // beside a leg's way, so that a new way can be found there
	c.areas = append(c.areas, capsule{centre, centre, radius})
	if !s.HasWays() {
		return
	}
	for i := range s.All() {
		for e := range s.EdgesAbove(i) {
			if !way.InSkeleton(e) {
				continue
			}
			ground := capsule{a: s.Pos(i), b: s.Pos(s.Find(e.B))}
			ground.radius = way.Stray(e, geom.Distance(ground.a, ground.b))
			if ends := [2]graphstore.ID{e.A, e.B}; ground.metresTo(centre) <= radius && !slices.Contains(c.Legs, ends) {
				ground.radius += marginMetres
				c.areas = append(c.areas, ground)
				c.Legs = append(c.Legs, ends)
			}
		}
	}
}

// Within reports whether a position is on the ground, or within some metres of it.
func (c *Comeback) Within(pos r3.Vec, metres float64) bool {
	return slices.ContainsFunc(c.areas, func(area capsule) bool { return area.metresTo(pos) <= metres })
}

// Covers reports whether a position is on the ground.
func (c *Comeback) Covers(pos r3.Vec) bool { return c.Within(pos, 0) }

// Stranded returns those of some positions whose places border on pruned ground, and yet lead to no leg of its
// skeleton. Of several on the same places it returns the first.
func (g Ground) Stranded(s *graphstore.Snapshot, positions []r3.Vec) (stranded []r3.Vec) {
	const matchMetres, borderMetres = 3, 4
	flood := way.NewFlood(s)
	endsLeg := func(i graphstore.Index) bool { return len(skeletonLegsAt(s, i)) > 0 }
	onBorder := func(i graphstore.Index) bool { return g.Within(s.Pos(i), borderMetres) }
	for _, pos := range positions {
		nearest := s.NearestInPlane(pos, matchMetres)
		if nearest == graphstore.None {
			continue
		}
		part := flood.From(nearest, nil)
		if !slices.ContainsFunc(part, endsLeg) && slices.ContainsFunc(part, onBorder) {
			stranded = append(stranded, pos)
		}
	}
	return stranded
}
