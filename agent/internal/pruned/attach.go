package pruned

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Adapt is Attach for a mapper that sends only what has changed, unlike a grid or Hydra, which send their ground whole.
// It also removes the legs that the update outdates, and keeps those that it moves from becoming too cheap.
func (l Ledger) Adapt(m *cells.Map, u graphstore.Update) (graphstore.Update, Ledger, error) {
	if len(l.Forgotten) == 0 {
		return u, l, nil
	}
	u, err := l.withoutOutdatedLegs(m, u)
	if err != nil {
		return u, l, err
	}
	u, l, err = l.Attach(m, u)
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
//   - A pruned place that is sent again gets a leg to its stand-in, unless the update joins the two.
//   - A place of a skeleton that is removed hands its legs on; see [Ledger.bypass].
//
// Such a leg costs the most that its way can, so no route becomes cheaper than it truly is.
func (l Ledger) Attach(m *cells.Map, u graphstore.Update) (graphstore.Update, Ledger, error) {
	if len(l.StandIns) == 0 {
		return u, l, nil
	}
	u, l, err := l.bypass(m, u)
	if err != nil {
		return u, l, err
	}
	a := attachment{m: m, standIns: l.StandIns, sent: map[graphstore.ID]r3.Vec{}}
	for _, n := range u.Nodes {
		if n.Layer == graphstore.Places {
			a.sent[n.ID] = n.Pos
		}
	}
	if len(u.Nodes) == 0 {
		u.Edges, err = withoutEchoes(m, u.Edges)
		if err != nil {
			return u, l, err
		}
	}
	legs, err := a.legsFor(a.ties(u), u)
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

// attachment works out the legs for one update.
type attachment struct {
	m        *cells.Map
	standIns StandIns
	sent     map[graphstore.ID]r3.Vec // the places in the update
}

// tie is a way between two places that the map will have. It runs from each over pruned ground, and between those
// two parts over an edge, if it has one.
type tie struct {
	ends [2]standIn
	edge *graphstore.Edge
}

func itself(place graphstore.ID) standIn { return standIn{place: place, width: way.Boundless} }

// end returns the place at which an edge to a node ends, and whether that is a stand-in.
func (a *attachment) end(node graphstore.ID) (standIn, bool) {
	run, found := a.standIns.of(node)
	if _, sent := a.sent[node]; sent || !found || a.m.Has(node) {
		return itself(node), false
	}
	return run, true
}

// returning returns the stand-in of a place that the update brings back.
func (a *attachment) returning(node graphstore.ID) (standIn, bool) {
	run, found := a.standIns.of(node)
	_, sent := a.sent[node]
	return run, found && sent && !a.m.Has(node)
}

// ties returns the ways that an update needs. A piece of ground that returns has many edges to the pruned ground
// around it, but needs only one way to each stand-in.
func (a *attachment) ties(u graphstore.Update) (ties []tie) {
	pieces := newPieces(u)
	var toPruned []*graphstore.Edge
	for n, e := range u.Edges {
		_, prunedA := a.end(e.A)
		_, prunedB := a.end(e.B)
		if prunedA || prunedB {
			toPruned = append(toPruned, &u.Edges[n])
		} else {
			pieces.join(e.A, e.B)
		}
	}
	onMap := pieces.leadersOf(a.m.Has)
	for _, n := range u.Nodes {
		run, returns := a.returning(n.ID)
		// A run with gaps may cover the id of a new place, which needs no tie if it is joined to the map already.
		mayBeNew := run.sparse && onMap[pieces.leader(n.ID)]
		if !returns || mayBeNew {
			continue
		}
		wereApart := pieces.join(run.place, n.ID)
		if wereApart {
			ties = append(ties, tie{ends: [2]standIn{itself(n.ID), run}})
		}
	}
	for _, e := range toPruned {
		from, _ := a.end(e.A)
		to, _ := a.end(e.B)
		runA, returnsA := a.returning(e.A)
		runB, returnsB := a.returning(e.B)
		// The skeleton was made with an old edge in mind. A new one may be a shortcut, and always gets its tie.
		oldEdge := returnsA && !runA.sparse || returnsB && !runB.sparse
		wereApart := pieces.join(from.place, to.place)
		if wereApart || !oldEdge {
			ties = append(ties, tie{[2]standIn{from, to}, e})
		}
	}
	return ties
}

// legsFor returns a leg for each tie whose ends no edge joins.
func (a *attachment) legsFor(ties []tie, u graphstore.Update) (legs []graphstore.Edge, _ error) {
	if len(ties) == 0 {
		return nil, nil
	}
	var ends []graphstore.ID
	for _, t := range ties {
		ends = append(ends, t.ends[0].place, t.ends[1].place)
	}
	s, err := a.m.Lookup(ends...)
	if err != nil {
		return nil, err
	}
	position := func(place graphstore.ID) (r3.Vec, bool) {
		if pos, sent := a.sent[place]; sent {
			return pos, true
		}
		i := s.Find(place)
		return s.Pos(i), s.Layer(i) == graphstore.Places && !slices.Contains(u.RemoveNodes, place)
	}
	joined := map[[2]graphstore.ID]bool{}
	for _, e := range u.Edges {
		joined[cells.EdgeKey(e.A, e.B)] = true
	}
	for _, t := range ties {
		key := cells.EdgeKey(t.ends[0].place, t.ends[1].place)
		from, hasFrom := position(key[0])
		to, hasTo := position(key[1])
		needless := key[0] == key[1] || joined[key] || edgeBetween(s, key[0], key[1]).A != 0
		if !hasFrom || !hasTo || needless {
			continue
		}
		chord := graphstore.Distance(from, to)
		if t.edge == nil && t.ends[1].sparse && chord > t.ends[1].cost {
			continue // This is a new place with an id from a gap in the run.
		}
		joined[key] = true
		legs = append(legs, t.leg(key, chord))
	}
	return legs, nil
}

// leg returns the leg of a tie whose ends are a chord apart.
func (t tie) leg(ends [2]graphstore.ID, chord graphstore.Cost) graphstore.Edge {
	overPruned := uint64(t.ends[0].cost) + uint64(t.ends[1].cost)
	cost := overPruned
	width := min(t.ends[0].width, t.ends[1].width)
	if e := t.edge; e != nil {
		width = way.Width(e.Clearance, width, 0)
		// Where a pruned end was is not known. At worst it lay as far as it can behind its stand-in.
		longest := min(uint64(chord)+overPruned, uint64(graphstore.MaxCost))
		stated := graphstore.Edge{Cost: e.Cost, Detour: e.Detour, Factor: max(e.Factor, graphstore.Usual)}
		cost += uint64(stated.CostOver(graphstore.Cost(longest)))
	}
	anywhere := way.SkeletonLeg{Stray: graphstore.Cost(min(cost/2, uint64(graphstore.MaxCost)))}
	return newLeg(ends, cost, chord, width, anywhere)
}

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

// pieces tells which nodes an update connects.
type pieces struct {
	numbers map[graphstore.ID]graphstore.Index
	groups  way.Groups
}

func newPieces(u graphstore.Update) pieces {
	// Each node and each end of an edge may bring a stand-in with it.
	return pieces{map[graphstore.ID]graphstore.Index{}, way.NewGroups(2*len(u.Nodes) + 4*len(u.Edges))}
}

func (p pieces) leader(node graphstore.ID) graphstore.Index {
	if _, known := p.numbers[node]; !known {
		p.numbers[node] = graphstore.Index(len(p.numbers))
	}
	return p.groups.Leader(p.numbers[node])
}

// join puts the piece of a into that of b, and reports whether they were two.
func (p pieces) join(a, b graphstore.ID) bool { return p.groups.Join(p.leader(a), p.leader(b)) }

// leadersOf returns the pieces that have a node which a function accepts.
func (p pieces) leadersOf(accepts func(graphstore.ID) bool) map[graphstore.Index]bool {
	leaders := map[graphstore.Index]bool{}
	for node, number := range p.numbers {
		if leader := p.groups.Leader(number); !leaders[leader] && accepts(node) {
			leaders[leader] = true
		}
	}
	return leaders
}
