package pruned

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Adapt is Attach for a mapper that sends only what has changed, unlike a grid or Hydra, which send their ground whole.
// It also removes the legs that the update outdates, and keeps those that it moves from becoming too cheap.
func (l Ledger) Adapt(m *cells.Map, c *cells.Conditions, u graphstore.Update) (graphstore.Update, Ledger, error) {
	if len(l.Forgotten) == 0 {
		return u, l, nil
	}
	u, err := l.withoutOutdatedLegs(m, u)
	if err != nil {
		return u, l, err
	}
	u, l, err = l.Attach(m, c, u)
	if err != nil {
		return u, l, err
	}
	u, err = withMargins(m, u)
	return u, l, err
}

// Attach returns a mapper's update with the legs that keep the map connected although it names pruned places, and the
// ledger after that update. Edges to pruned places are still in it, for the caller to leave out.
//
//   - An edge to a pruned place gets a leg to that place's stand-in.
//   - A pruned place that is sent again gets a leg to its stand-in.
//   - A place of a skeleton that is removed hands its legs on; see [Ledger.bypass].
//
// Such a leg costs the most that its way can, so no route becomes cheaper than it truly is. Where the way runs is not
// known, so the leg is left out if a known way will do that is open under the conditions, which may be nil.
func (l Ledger) Attach(m *cells.Map, c *cells.Conditions, u graphstore.Update) (graphstore.Update, Ledger, error) {
	if len(l.StandIns) == 0 {
		return u, l, nil
	}
	u, l, err := l.bypass(m, u)
	if err != nil {
		return u, l, err
	}
	if len(u.Nodes) == 0 {
		u.Edges, err = withoutEchoes(m, u.Edges)
		if err != nil {
			return u, l, err
		}
	}
	a := newAttachment(m, c, l, u)
	if err := a.guessStandIns(); err != nil {
		return u, l, err
	}
	legs, err := a.legsFor(a.ties())
	u.Edges = append(slices.Clip(u.Edges), legs...)
	return u, l, err
}

// withoutEchoes leaves out the plain edges whose ends a bent leg joins already. Someone has read the leg in a reply and
// sent it back, as to open it again. As an edge it would be a straight line, perhaps through a wall.
func withoutEchoes(m *cells.Map, edges []graphstore.Edge) ([]graphstore.Edge, error) {
	s, err := m.Lookup(slices.Collect(cells.IDs(graphstore.Update{Edges: edges}))...)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(edges), func(e graphstore.Edge) bool {
		leg, _ := way.SkeletonLegOf(edgeBetween(s, e.A, e.B))
		return leg.Stray > 0 && e.Cost == 0 && !e.IsLeg()
	}), nil
}

// edgeBetween returns the edge from one node to another, or the zero Edge.
func edgeBetween(s *graphstore.Snapshot, a, b graphstore.ID) graphstore.Edge {
	if k, joined := s.ArcTo(s.Find(a), s.Find(b)); joined {
		return s.ArcEdge(s.Find(a), k)
	}
	return graphstore.Edge{}
}

func hasEdge(s *graphstore.Snapshot, a, b graphstore.ID) bool { return edgeBetween(s, a, b).A != 0 }

// newLeg returns the leg for a way whose length is taken to be its cost.
func newLeg(
	ends [2]graphstore.ID, cost uint64, chord graphstore.Cost, width graphstore.Clearance, record way.SkeletonLeg,
) graphstore.Edge {
	e := way.LegOf(cost, cost, chord)
	e.A, e.B = ends[0], ends[1]
	if width != way.Boundless {
		e.Clearance = width
	}
	return record.Into(e)
}
