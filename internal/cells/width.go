package cells

import (
	"cmp"
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Boundless is the width of an edge of which no clearance is known.
const Boundless = graphstore.Clearance(math.MaxUint16)

// Width returns the radius of the widest robot that may take an edge: the least of the known clearances of the edge
// and of its two ends.
func Width(edge, a, b graphstore.Clearance) graphstore.Clearance {
	return min(cmp.Or(edge, Boundless), cmp.Or(a, Boundless), cmp.Or(b, Boundless))
}

// ArcWidth returns the Width of a snapshot's k-th arc from i.
func ArcWidth(s *graphstore.Snapshot, i graphstore.Index, k int) graphstore.Clearance {
	to := s.Arcs(i)[k].To
	return Width(s.ArcEdge(i, k).Clearance, s.At(i).Clearance, s.At(to).Clearance)
}

// Narrow returns a snapshot without the edges between places that a robot of a radius does not fit along.
func Narrow(s *snapshot, radius graphstore.Clearance) (*snapshot, error) {
	if radius == 0 {
		return s, nil
	}
	var u graphstore.Update
	for i := range s.All() {
		for k, arc := range s.Arcs(i) {
			if arc.To > i && s.Layer(i) == graphstore.Places && ArcWidth(s, i, k) < radius {
				u.RemoveEdges = append(u.RemoveEdges, [2]id{s.ID(i), s.ID(arc.To)})
			}
		}
	}
	return s.Apply(u)
}

// HasClearances reports whether the width of any edge between places is known.
func (m *Map) HasClearances() bool { return m.narrowest != Boundless || m.topHasClearances() }

func hasClearances(s *snapshot) bool {
	for i := range s.All() {
		for k := range s.Arcs(i) {
			if s.Layer(i) == graphstore.Places && ArcWidth(s, i, k) != Boundless {
				return true
			}
		}
	}
	return false
}

// width returns the Width of row(v)[k].
func (c *content) width(v int32, k int) graphstore.Clearance {
	w := c.row(v)[k].to
	return Width(c.detail(v, k).clearance, c.clearances[v], c.clearances[w])
}

// fits reports whether a robot of a radius may take row(v)[k].
func (c *content) fits(radius graphstore.Clearance, v int32, k int) bool {
	return radius == 0 || radius <= c.width(v, k)
}
