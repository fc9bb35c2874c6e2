package pruned

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// withMargins returns a mapper's update with the margins that keep it from making a route cheaper than it truly is.
// An edge's length follows the stored positions of its ends, and at a skeleton that can go wrong in two ways:
//
//   - The update moves one end of a leg, as a loop closure does, while the pruned ground under the leg stays.
//   - The update draws an edge to a place whose position was rounded.
func withMargins(m *cells.Map, u graphstore.Update) (graphstore.Update, error) {
	named, err := m.Lookup(slices.Collect(cells.IDs(u))...)
	if err != nil {
		return u, err
	}
	g := margins{sent: map[graphstore.ID]r3.Vec{}, removed: map[graphstore.ID]bool{}}
	for _, n := range u.Nodes {
		g.sent[n.ID] = n.Pos
	}
	for _, id := range u.RemoveNodes {
		g.removed[id] = true
	}
	var atStake []graphstore.ID
	for _, i := range named.InLayer(graphstore.Places) {
		pos, sent := g.sent[named.ID(i)]
		moves := sent && pos != named.Pos(i)
		mayStayRounded := !sent && way.Rounded(named.Pos(i)) == named.Pos(i)
		if moves || mayStayRounded {
			atStake = append(atStake, named.ID(i))
		}
	}
	if len(atStake) == 0 {
		return u, nil
	}
	neighbours, err := m.Adjacent(atStake)
	if err != nil {
		return u, err
	}
	g.s, err = m.Lookup(append(neighbours, atStake...)...)
	if err != nil {
		return u, err
	}

	edges := g.movedLegs(atStake, u.RemoveEdges) // An edge of the mapper's comes later, and so replaces a leg.
	for _, e := range u.Edges {
		edges = append(edges, g.withRoundingMargin(e))
	}
	u.Edges = edges
	return u, nil
}

// margins holds what withMargins knows of one update.
type margins struct {
	s       *graphstore.Snapshot // the places that move or may be rounded, and their neighbours
	sent    map[graphstore.ID]r3.Vec
	removed map[graphstore.ID]bool
}

// shift returns how far the update moves a place.
func (g *margins) shift(place graphstore.ID) r3.Vec {
	if pos, sent := g.sent[place]; sent {
		return r3.Sub(pos, g.s.Pos(g.s.Find(place)))
	}
	return r3.Vec{}
}

// rounding returns how far a place's stored position may be from the mapper's.
func (g *margins) rounding(place graphstore.ID) graphstore.Cost {
	i := g.s.Find(place)
	if len(skeletonLegsAt(g.s, i)) == 0 || way.Rounded(g.s.Pos(i)) != g.s.Pos(i) {
		return 0
	}
	return way.RoundingError
}

// withRoundingMargin lengthens a plain edge for each end that stays rounded.
func (g *margins) withRoundingMargin(e graphstore.Edge) graphstore.Edge {
	if e.IsLeg() || e.Cost != 0 {
		return e
	}
	for _, end := range [...]graphstore.ID{e.A, e.B} {
		if _, sent := g.sent[end]; !sent {
			e.Detour += g.rounding(end)
		}
	}
	return e
}

// movedLegs returns the legs at those of some places that move, as they must be afterwards.
func (g *margins) movedLegs(places []graphstore.ID, removedEdges [][2]graphstore.ID) (legs []graphstore.Edge) {
	done := map[[2]graphstore.ID]bool{}
	for _, ends := range removedEdges {
		done[cells.EdgeKey(ends[0], ends[1])] = true
	}
	for _, place := range places {
		if g.shift(place) == (r3.Vec{}) || g.removed[place] {
			continue
		}
		for _, e := range skeletonLegsAt(g.s, g.s.Find(place)) {
			if key := cells.EdgeKey(e.A, e.B); !done[key] && !g.removed[e.B] {
				done[key] = true
				legs = append(legs, g.moved(e))
			}
		}
	}
	return legs
}

// moved returns a leg whose end A moves. If B moves too, the ground between them is taken to have moved along.
// Otherwise the way is longer by at most as far as the ends have drifted from each other since the leg was laid.
// So moving back and forth does not add up.
func (g *margins) moved(e graphstore.Edge) graphstore.Edge {
	if g.shift(e.B) != (r3.Vec{}) {
		e.Detour = min(e.Detour+g.rounding(e.A)+g.rounding(e.B), graphstore.MaxCost)
		return e
	}
	record, _ := way.SkeletonLegOf(e)
	before := record.Drift
	record.Drift = before.Plus(g.shift(e.A))
	gained := int64(record.Drift.Length()) - int64(before.Length())
	record.Stray = graphstore.Cost(min(int64(record.Stray)+gained, int64(graphstore.MaxCost)))

	from, to := g.s.Pos(g.s.Find(e.A)), g.s.Pos(g.s.Find(e.B))
	length := int64(graphstore.Distance(from, to)) + int64(e.Detour) + gained + int64(g.rounding(e.A))
	detour := length - int64(graphstore.Distance(g.sent[e.A], to))
	e.Detour = graphstore.Cost(min(max(detour, 0), int64(graphstore.MaxCost)))
	return record.Into(e)
}
