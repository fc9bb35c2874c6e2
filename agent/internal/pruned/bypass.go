package pruned

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// heirMetres is how close to a removed place another must be sent to count as the same spot.
const heirMetres = 0.5

// bypass keeps the ways through the places of a skeleton that an update removes. A mapper that merges or redraws one
// place does not mean to shut the whole corridor that it has come to stand for.
//
// Its legs, and the runs that it stands in for, go to its heir: a place that the update puts on the same spot, or else
// its nearest neighbour. They go for good only if the update also removes pruned places of its run.
func (l Ledger) bypass(m *cells.Map, u graphstore.Update) (graphstore.Update, Ledger, error) {
	if len(u.RemoveNodes) == 0 {
		return u, l, nil
	}
	neighbours, err := m.Adjacent(u.RemoveNodes)
	if err != nil {
		return u, l, err
	}
	s, err := m.Lookup(append(neighbours, u.RemoveNodes...)...)
	if err != nil {
		return u, l, err
	}
	s, err = s.Apply(graphstore.Update{RemoveEdges: u.RemoveEdges}) // Those legs are not handed on.
	if err != nil {
		return u, l, err
	}
	b := bypassing{s: s, update: u, standIns: slices.Clone(l.StandIns)}
	emptied := map[graphstore.ID]bool{} // by the first id of a run
	for _, id := range u.RemoveNodes {
		if run, found := l.StandIns.of(id); found && !m.Has(id) {
			emptied[run.first] = true
		}
	}
	for _, id := range u.RemoveNodes {
		run, _ := l.StandIns.of(id)
		if b.s.Layer(b.s.Find(id)) != graphstore.Places || emptied[run.first] {
			continue
		}
		if err := b.handOn(id); err != nil {
			return u, l, err
		}
	}
	removed := map[graphstore.ID]bool{}
	for _, id := range u.RemoveNodes {
		removed[id] = true
	}
	l.StandIns = slices.DeleteFunc(b.standIns, func(run standIn) bool { return removed[run.place] })
	legs := slices.DeleteFunc(b.legs, func(e graphstore.Edge) bool { return removed[e.A] || removed[e.B] })
	u.Edges = append(legs, u.Edges...) // An edge of the mapper's comes later, and so replaces a leg.
	return u, l, nil
}

// bypassing takes the removed places out of a submap, one after another.
type bypassing struct {
	s        *graphstore.Snapshot // the removed places that are left, and their neighbours
	update   graphstore.Update
	standIns StandIns
	legs     []graphstore.Edge
}

func (b *bypassing) handOn(place graphstore.ID) error {
	i := b.s.Find(place)
	legs := skeletonLegsAt(b.s, i)
	standsIn := slices.ContainsFunc(b.standIns, func(run standIn) bool { return run.place == place })
	if len(legs) == 0 && !standsIn {
		return nil
	}
	heir, toHeir, found := b.heirOf(i)
	if !found {
		return nil
	}
	toHeirCost := toHeir.CostOver(graphstore.Distance(b.s.Pos(i), heir.Pos))
	toHeirWidth := way.Width(toHeir.Clearance, b.s.At(i).Clearance, heir.Clearance)
	for n, run := range b.standIns {
		if run.place == place {
			b.standIns[n] = run.behind(heir.ID, uint32(toHeirCost), toHeirWidth)
		}
	}

	// The way from a neighbour to the heir still passes the place, so it strays by as much more as the two are apart.
	apart := geom.Distance(b.s.Pos(i), heir.Pos)
	outline := way.OutlineOf(b.s, i).Pack(heir.Pos)
	step := graphstore.Update{RemoveNodes: []graphstore.ID{place}}
	heir.Parent = 0 // The submap may lack it.
	step.Nodes = []graphstore.Node{heir}
	for k, arc := range b.s.Arcs(i) {
		e := b.s.ArcEdge(i, k)
		record, isLeg := way.SkeletonLegOf(e)
		// A plain edge is the mapper's to draw again, unless it leads on over a leg to the heir, of which it knows nothing.
		handedOn := isLeg || len(legs) > 0 && toHeir.IsLeg()
		heirHasIt := e.B == heir.ID || hasEdge(b.s, heir.ID, e.B)
		if !handedOn || heirHasIt {
			continue
		}
		record.Stray += graphstore.CostOf(apart + way.Stray(toHeir, apart))
		record.OfA = outline
		outline = "" // One leg carries it.
		cost := uint64(arc.Cost) + uint64(toHeirCost)
		width := min(way.ArcWidth(b.s, i, k), toHeirWidth)
		chord := graphstore.Distance(heir.Pos, b.s.Pos(arc.To))
		step.Edges = append(step.Edges, newLeg([2]graphstore.ID{heir.ID, e.B}, cost, chord, width, record))
	}
	b.legs = append(b.legs, step.Edges...)
	var err error
	b.s, err = b.s.Apply(step)
	return err
}

// heirOf returns a removed place's heir, and the edge that leads to it.
func (b *bypassing) heirOf(i graphstore.Index) (heir graphstore.Node, toHeir graphstore.Edge, found bool) {
	for _, n := range b.update.Nodes {
		sameSpot := n.Layer == graphstore.Places && geom.Distance(n.Pos, b.s.Pos(i)) <= heirMetres
		if sameSpot && n.ID != b.s.ID(i) {
			return n, graphstore.Edge{Factor: graphstore.Usual}, true
		}
	}
	arcs := b.s.Arcs(i)
	if len(arcs) == 0 {
		return heir, toHeir, false
	}
	nearest := slices.MinFunc(arcs, func(x, y graphstore.Arc) int {
		return cmp.Or(cmp.Compare(x.Cost, y.Cost), cmp.Compare(b.s.ID(x.To), b.s.ID(y.To)))
	})
	return b.s.At(nearest.To), b.s.ArcEdge(i, slices.Index(arcs, nearest)), true
}

func skeletonLegsAt(s *graphstore.Snapshot, place graphstore.Index) (legs []graphstore.Edge) {
	for k := range s.Arcs(place) {
		if e := s.ArcEdge(place, k); way.InSkeleton(e) {
			legs = append(legs, e)
		}
	}
	return legs
}
