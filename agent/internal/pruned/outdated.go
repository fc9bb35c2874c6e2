package pruned

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// withoutOutdatedLegs returns a mapper's update that also removes the legs which would hide its removals. When a mapper
// sends pruned ground again, the legs over it stay beside its edges. If it then removes the edge through a door, they
// would still lead through that door.
//
// A leg goes only if the mapper's own edges joined its ends before the update, so that no connection is lost with it.
func (l Ledger) withoutOutdatedLegs(m *cells.Map, u graphstore.Update) (graphstore.Update, error) {
	const (
		nearMetres   = 4  // legs that pass a removal this closely are looked at
		aroundMetres = 16 // and edges this close to it may replace them
	)
	removals := graphstore.Update{RemoveNodes: u.RemoveNodes, RemoveEdges: u.RemoveEdges}
	named, err := m.Lookup(slices.Collect(cells.IDs(removals))...)
	if err != nil {
		return u, err
	}
	var done []r3.Vec
	for id := range cells.IDs(removals) {
		i := named.Find(id)
		pos := named.Pos(i)
		closeBy := func(centre r3.Vec) bool { return geom.Distance(centre, pos) < nearMetres/2 }
		if named.Layer(i) != graphstore.Places || !l.Ground.Near(pos) || slices.ContainsFunc(done, closeBy) {
			continue
		}
		done = append(done, pos)
		s, err := m.Around(pos, aroundMetres)
		if err != nil {
			return u, err
		}
		var near Comeback
		near.Add(s, pos, nearMetres)
		search := way.NewSearch(s.Slots())
		for _, ends := range near.Legs {
			if hasOwnWay(s, search, s.Find(ends[0]), s.Find(ends[1])) {
				u.RemoveEdges = append(slices.Clip(u.RemoveEdges), ends)
			}
		}
	}
	return u, nil
}

// hasOwnWay reports whether the mapper's edges join the ends of a leg by a way that is as wide, and about as short.
func hasOwnWay(s *graphstore.Snapshot, search *way.Search, from, to graphstore.Index) bool {
	leg, _ := s.ArcTo(from, to)
	width := way.ArcWidth(s, from, leg)
	length := uint32(s.ArcLength(from, leg))
	search.Restart(from)
	for search.Within(length + length/10) {
		i := search.Next()
		for k, arc := range s.Arcs(i) {
			if !way.InSkeleton(s.ArcEdge(i, k)) && way.ArcWidth(s, i, k) >= width {
				search.Relax(i, graphstore.Arc{To: arc.To, Cost: s.ArcLength(i, k)})
			}
		}
	}
	return search.Done(to)
}
