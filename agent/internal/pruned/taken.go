package pruned

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Taken is what one step of pruning took from a map. The zero value is nothing.
type Taken struct {
	nodes  []graphstore.ID
	submap *graphstore.Snapshot // their cells, as those were before
}

// Bytes returns the memory that it holds.
func (t Taken) Bytes() int64 {
	if t.submap == nil {
		return 0
	}
	return t.submap.Bytes()
}

// WayBack returns the update that gives a taken place back to a map, with its way to the nearest place that stayed.
// It is empty for any other place, or if there is no such way.
func (t Taken) WayBack(m *cells.Map, place graphstore.ID) (u graphstore.Update) {
	missing := func(node graphstore.ID) bool { return !m.Has(node) && slices.Contains(t.nodes, node) }
	if !missing(place) {
		return u
	}
	s := t.submap
	search := way.NewSearch(s.Slots())
	search.Restart(s.Find(place))
	kept := search.Next()
	for missing(s.ID(kept)) {
		search.Relax(kept, s.Arcs(kept)...)
		kept = search.Next()
	}
	if !m.Has(s.ID(kept)) {
		return u
	}
	for i := kept; search.Previous(i) != graphstore.None; i = search.Previous(i) {
		node := s.At(search.Previous(i))
		if !m.Has(node.Parent) {
			node.Parent = 0
		}
		edge := edgeBetween(s, node.ID, s.ID(i))
		if i == kept && edge.Cost == 0 {
			edge.Detour += way.RoundingError // The step may have rounded that end.
		}
		u.Nodes = append(u.Nodes, node)
		u.Edges = append(u.Edges, edge)
	}
	return u
}
