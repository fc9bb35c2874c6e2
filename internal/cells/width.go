package cells

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Boundless is the width of an edge of which no clearance is known.
const Boundless = way.Boundless

// Narrow returns a snapshot without the edges between places that a robot of a radius does not fit along.
func Narrow(s *snapshot, radius graphstore.Clearance) (*snapshot, error) {
	if radius == 0 {
		return s, nil
	}
	var u graphstore.Update
	for i := range s.All() {
		for k, arc := range s.Arcs(i) {
			if arc.To > i && s.Layer(i) == graphstore.Places && way.ArcWidth(s, i, k) < radius {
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
			if s.Layer(i) == graphstore.Places && way.ArcWidth(s, i, k) != Boundless {
				return true
			}
		}
	}
	return false
}

// width returns the Width of row(v)[k].
func (c *content) width(v int32, k int) graphstore.Clearance {
	w := c.row(v)[k].to
	return way.Width(c.detail(v, k).clearance, c.clearances[v], c.clearances[w])
}

// fits reports whether a robot of a radius may take row(v)[k].
func (c *content) fits(radius graphstore.Clearance, v int32, k int) bool {
	return radius == 0 || radius <= c.width(v, k)
}
