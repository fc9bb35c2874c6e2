package pruned

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/way"
)

// attachment works out the legs that tie one update to pruned ground.
type attachment struct {
	m          *cells.Map
	conditions *cells.Conditions
	update     graphstore.Update
	sent       map[graphstore.ID]r3.Vec // the places in the update

	ledger  Ledger
	guessed map[graphstore.ID]standIn // for pruned places that have none

	vicinity *vicinity // the last that was needed
}

func newAttachment(m *cells.Map, c *cells.Conditions, l Ledger, u graphstore.Update) *attachment {
	a := &attachment{m: m, conditions: c, update: u, ledger: l}
	a.sent = map[graphstore.ID]r3.Vec{}
	a.guessed = map[graphstore.ID]standIn{}
	for _, n := range u.Nodes {
		if n.Layer == graphstore.Places {
			a.sent[n.ID] = n.Pos
		}
	}
	return a
}

// present reports whether the map has a node, or the update sends it as a place.
func (a *attachment) present(node graphstore.ID) bool {
	_, sent := a.sent[node]
	return sent || a.m.Has(node)
}

// position returns where a place will be after the update. It needs a snapshot that has the place, if the map has.
func (a *attachment) position(s *graphstore.Snapshot, place graphstore.ID) (r3.Vec, bool) {
	if pos, sent := a.sent[place]; sent {
		return pos, true
	}
	i := s.Find(place)
	return s.Pos(i), s.Layer(i) == graphstore.Places && !slices.Contains(a.update.RemoveNodes, place)
}

// tie is a way between two places that the map will have. It runs from each over pruned ground, and between those
// two parts over an edge, if it has one. If only one of the parts is on pruned ground, it is the second.
type tie struct {
	ends [2]standIn
	edge *graphstore.Edge
}

func itself(place graphstore.ID) standIn { return standIn{place: place, width: way.Boundless} }

func (a *attachment) standInOf(place graphstore.ID) (standIn, bool) {
	if run, found := a.ledger.StandIns.of(place); found {
		return run, true
	}
	guess, found := a.guessed[place]
	return guess, found
}

// end returns the place at which an edge to a node ends, and whether that is a stand-in.
func (a *attachment) end(node graphstore.ID) (standIn, bool) {
	run, found := a.standInOf(node)
	if !found || a.present(node) {
		return itself(node), false
	}
	return run, true
}

// returning returns the stand-in of a place that the update brings back.
func (a *attachment) returning(node graphstore.ID) (standIn, bool) {
	run, found := a.standInOf(node)
	_, sent := a.sent[node]
	return run, found && sent && !a.m.Has(node)
}

// ties returns the ways that the update may need. A piece of ground that returns has many edges to the pruned ground
// around it, but needs only one way to each stand-in.
func (a *attachment) ties() (ties []tie) {
	pieces := newPieces(a.update)
	var toPruned []*graphstore.Edge
	for n, e := range a.update.Edges {
		_, prunedA := a.end(e.A)
		_, prunedB := a.end(e.B)
		if prunedA || prunedB {
			toPruned = append(toPruned, &a.update.Edges[n])
		} else {
			pieces.join(e.A, e.B)
		}
	}
	onMap := pieces.leadersOf(a.m.Has)
	for _, n := range a.update.Nodes {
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
		from, prunedA := a.end(e.A)
		to, _ := a.end(e.B)
		if prunedA {
			from, to = to, from
		}
		runA, returnsA := a.returning(e.A)
		runB, returnsB := a.returning(e.B)
		// The skeleton was made with an old edge in mind. A new one may be a shortcut.
		oldEdge := returnsA && !runA.sparse || returnsB && !runB.sparse
		wereApart := pieces.join(from.place, to.place)
		if wereApart || !oldEdge {
			ties = append(ties, tie{[2]standIn{from, to}, e})
		}
	}
	return ties
}

// legsFor returns a leg for each tie that no known way makes needless.
func (a *attachment) legsFor(ties []tie) (legs []graphstore.Edge, _ error) {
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
	joined := map[[2]graphstore.ID]bool{}
	for _, e := range a.update.Edges {
		joined[cells.EdgeKey(e.A, e.B)] = true
	}
	slices.SortStableFunc(ties, func(t, other tie) int {
		from, _ := a.position(s, t.ends[0].place)
		otherFrom, _ := a.position(s, other.ends[0].place)
		return byVicinity(from, otherFrom)
	})
	for _, t := range ties {
		from, hasFrom := a.position(s, t.ends[0].place)
		to, hasTo := a.position(s, t.ends[1].place)
		chord := graphstore.Distance(from, to)
		newInGap := t.edge == nil && t.ends[1].sparse && chord > t.ends[1].cost // It only has an id from the run.
		if !hasFrom || !hasTo || newInGap || joined[t.key()] || hasEdge(s, t.ends[0].place, t.ends[1].place) {
			continue
		}
		v, err := a.vicinityOf(from)
		if err != nil {
			return nil, err
		}
		leg, needed := v.legFor(t, chord)
		if !needed || joined[cells.EdgeKey(leg.A, leg.B)] {
			continue
		}
		joined[cells.EdgeKey(leg.A, leg.B)] = true
		legs = append(legs, leg)
	}
	return legs, nil
}

func (t tie) key() [2]graphstore.ID { return cells.EdgeKey(t.ends[0].place, t.ends[1].place) }

// overPruned returns the most that the tie's two parts on pruned ground can cost.
func (t tie) overPruned() uint64 { return uint64(t.ends[0].cost) + uint64(t.ends[1].cost) }

func (t tie) width() graphstore.Clearance {
	width := min(t.ends[0].width, t.ends[1].width)
	if t.edge == nil {
		return width
	}
	return way.Width(t.edge.Clearance, width, 0)
}

// leg returns the leg of a tie whose ends are a chord apart.
func (t tie) leg(chord graphstore.Cost) graphstore.Edge {
	const mayHaveMoved = 1000 // millimetres, for loop closures that have stretched the ground since it was pruned
	cost := t.overPruned() + mayHaveMoved
	if e := t.edge; e != nil {
		// Where a pruned end was is not known. At worst it lay as far as it can behind its stand-in.
		longest := min(uint64(chord)+cost, uint64(graphstore.MaxCost))
		stated := graphstore.Edge{Cost: e.Cost, Detour: e.Detour, Factor: max(e.Factor, graphstore.Usual)}
		cost += uint64(stated.CostOver(graphstore.Cost(longest)))
	}
	// Each part stays within its cost of its end, and so does a straight edge between them.
	anywhere := way.SkeletonLeg{Stray: max(t.ends[0].cost, t.ends[1].cost) + mayHaveMoved}
	return newLeg(t.key(), cost, chord, t.width(), anywhere)
}
