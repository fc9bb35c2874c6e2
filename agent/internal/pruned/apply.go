package pruned

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Apply is Snapshot.Apply for a mapper that does not know what was pruned.
//
//   - A pruned node that is sent again returns, joined to the map by its trail.
//     A place that has neither a trail nor an edge in the update stays pruned.
//   - An edge to a pruned place becomes a leg along that place's trail, unless
//     the map has as good a way. An object's pruned parent becomes the place at
//     the trail's end. With no trail known, the edge or parent is left out,
//     and the update's places are joined only where remnants prove a way.
//   - Removing a node or an edge removes every leg that passes it.
//   - An id that was never in the map is refused as usual.
//
// An update that removes what was once pruned, or names a place whose trail is
// lost, takes time in proportion to the map. A refused one leaves the ledger as it was.
func (l *Ledger) Apply(s *graphstore.Snapshot, u graphstore.Update) (*graphstore.Snapshot, error) {
	if l.Bytes() == 0 {
		return s.Apply(u)
	}
	t := newTranslation(l, s, u)
	t.breakLegs()
	t.sortNodes()
	t.sortEdges()
	next, err := s.Apply(t.plain)
	if err != nil {
		return nil, err
	}
	t.closeTrails(next)
	t.recoverTrails(next)
	if !t.addStandIns(next) {
		return next, nil
	}
	return s.Apply(t.plain)
}

// translation splits an update into what the map can take as it is, and what names pruned nodes.
type translation struct {
	*Ledger
	s           *graphstore.Snapshot
	given       graphstore.Update
	plain       graphstore.Update
	sent        map[graphstore.ID]bool
	closedNodes map[graphstore.ID]bool
	closedEdges map[[2]graphstore.ID]bool

	broken    []brokenLeg
	returning []graphstore.ID
	orphans   []orphan
	loose     []graphstore.Edge // with a pruned end
}

// brokenLeg is whole before the hop first and after the hop last.
type brokenLeg struct {
	from        graphstore.ID
	hops        []way.Hop
	first, last int
}

// orphan is the position in plain.Nodes of a node whose parent is pruned.
type orphan struct {
	node   int
	parent graphstore.ID
}

func pair(a, b graphstore.ID) [2]graphstore.ID { return [2]graphstore.ID{min(a, b), max(a, b)} }

func newTranslation(l *Ledger, s *graphstore.Snapshot, u graphstore.Update) *translation {
	t := &translation{
		Ledger: l, s: s, given: u, plain: u, sent: make(map[graphstore.ID]bool, len(u.Nodes)),
		closedNodes: map[graphstore.ID]bool{}, closedEdges: map[[2]graphstore.ID]bool{},
	}
	for _, n := range u.Nodes {
		t.sent[n.ID] = true
	}
	for _, id := range u.RemoveNodes {
		if l.knows(id) || hasLeg(s, s.Find(id)) {
			t.closedNodes[id] = true
		}
	}
	for _, ends := range u.RemoveEdges {
		if t.mayBeOnWay(ends[0], ends[1]) {
			t.closedEdges[pair(ends[0], ends[1])] = true
		}
	}
	return t
}

func hasLeg(s *graphstore.Snapshot, i graphstore.Index) bool {
	for k := range s.Arcs(i) {
		if s.ArcEdge(i, k).Way != "" {
			return true
		}
	}
	return false
}

// mayBeOnWay holds for every edge that a leg passes, and for few others.
func (t *translation) mayBeOnWay(a, b graphstore.ID) bool {
	elsewhere := func(id graphstore.ID) bool {
		layer := t.s.Layer(t.s.Find(id))
		return layer != 0 && layer != graphstore.Places
	}
	return !elsewhere(a) && !elsewhere(b) && (t.knows(a) || t.knows(b))
}

// isPruned reports whether a node is pruned and does not return.
func (t *translation) isPruned(id graphstore.ID) bool {
	return id != 0 && !t.sent[id] && t.s.Find(id) == graphstore.None && t.knows(id)
}

func (t *translation) breakLegs() {
	if len(t.closedNodes)+len(t.closedEdges) == 0 {
		return
	}
	t.plain.RemoveEdges = slices.Clip(t.plain.RemoveEdges)
	eachLeg(t.s, func(from graphstore.ID, hops []way.Hop) {
		leg, at := brokenLeg{from: from, first: -1}, from
		for n, h := range hops {
			if t.closedNodes[at] || t.closedNodes[h.To] || t.closedEdges[pair(at, h.To)] {
				if leg.last = n; leg.first < 0 {
					leg.first = n
				}
			}
			at = h.To
		}
		if leg.first >= 0 {
			leg.hops = slices.Clone(hops)
			t.broken, t.plain.RemoveEdges = append(t.broken, leg), append(t.plain.RemoveEdges, pair(from, at))
		}
	})
}

func (t *translation) sortNodes() {
	var stranded map[graphstore.ID]bool
	for _, n := range t.given.Nodes {
		if n.Layer != graphstore.Places || t.s.Find(n.ID) != graphstore.None || !t.knows(n.ID) {
			continue
		}
		if t.returning = append(t.returning, n.ID); t.standIn(t.s, n.ID) == 0 && graphstore.ValidPosition(n.Pos) {
			if stranded == nil {
				stranded = map[graphstore.ID]bool{}
			}
			stranded[n.ID] = true
		}
	}
	for _, e := range t.given.Edges {
		delete(stranded, e.A)
		delete(stranded, e.B)
	}
	for id := range stranded {
		delete(t.sent, id)
	}
	if !slices.ContainsFunc(t.given.Nodes, func(n graphstore.Node) bool { return stranded[n.ID] || t.isPruned(n.Parent) }) {
		return
	}
	t.plain.Nodes = slices.DeleteFunc(slices.Clone(t.given.Nodes), func(n graphstore.Node) bool { return stranded[n.ID] })
	for k, n := range t.plain.Nodes {
		if t.isPruned(n.Parent) {
			t.orphans, t.plain.Nodes[k].Parent = append(t.orphans, orphan{k, n.Parent}), 0
		}
	}
}

func (t *translation) sortEdges() {
	// An edge to an id that never was stays, to be refused.
	exists := func(id graphstore.ID) bool { return t.sent[id] || t.s.Find(id) != graphstore.None || t.knows(id) }
	isLoose := func(e graphstore.Edge) bool {
		return (t.isPruned(e.A) || t.isPruned(e.B)) && e.A != e.B && exists(e.A) && exists(e.B)
	}
	for n, e := range t.given.Edges {
		switch loose := isLoose(e); {
		case loose && len(t.loose) == 0:
			t.loose, t.plain.Edges = append(t.loose, e), append(make([]graphstore.Edge, 0, len(t.given.Edges)), t.given.Edges[:n]...)
		case loose:
			t.loose = append(t.loose, e)
		case len(t.loose) > 0:
			t.plain.Edges = append(t.plain.Edges, e)
		}
	}
	if len(t.loose) == 0 {
		t.plain.Edges = slices.Clip(t.plain.Edges)
	}
}

// closeTrails ends the trails at what is removed, and leads the places of each
// broken leg to whichever of its ends they still reach.
func (t *translation) closeTrails(next *graphstore.Snapshot) {
	b := batch{l: t.Ledger, s: next}
	for _, ends := range t.given.RemoveEdges {
		for side, id := range ends {
			if e, found := t.trails.find(id); found && e.next.To == ends[1-side] {
				b.add(deadEnd(id))
			}
		}
	}
	for _, id := range t.given.RemoveNodes {
		if _, found := t.trails.find(id); found {
			b.add(entry{id: id, erase: true})
		}
	}
	b.flush()
	for _, leg := range t.broken {
		b.addLeg(leg.from, leg.hops, leg.first, leg.last)
	}
	b.flush()
}

// recoverTrails seeks on the legs those places of the update whose trails are lost.
func (t *translation) recoverTrails(next *graphstore.Snapshot) {
	lost := map[graphstore.ID]bool{}
	for _, e := range t.loose {
		for _, ends := range [][2]graphstore.ID{{e.A, e.B}, {e.B, e.A}} {
			if next.Find(ends[0]) == graphstore.None && next.Layer(next.Find(ends[1])) <= graphstore.Places && t.standIn(next, ends[0]) == 0 {
				lost[ends[0]] = true
			}
		}
	}
	if len(lost) == 0 {
		return
	}
	b := batch{l: t.Ledger, s: next}
	eachLeg(next, func(from graphstore.ID, hops []way.Hop) {
		if slices.ContainsFunc(hops, func(h way.Hop) bool { return lost[h.To] }) {
			b.addLeg(from, hops, len(hops)/2, len(hops)/2)
		}
	})
	b.flush()
}

// addStandIns adds to the plain update what stands for the rest, and reports whether there is any.
func (t *translation) addStandIns(next *graphstore.Snapshot) bool {
	for _, o := range t.orphans {
		if n := &t.plain.Nodes[o.node]; n.Layer == graphstore.Objects {
			n.Parent = cmp.Or(t.standIn(next, o.parent), placeAbove(t.s, next, n.ID))
		}
	}
	j := joiner{Ledger: t.Ledger, s: next}
	for _, e := range t.loose {
		j.standFor(e)
	}
	for _, id := range t.returning {
		j.reconnect(id)
	}
	if j.lost && len(t.sent) > 0 {
		j.byRemnants(t.sent)
	}
	t.plain.Edges = append(t.plain.Edges, j.edges...)
	return len(t.orphans)+len(j.edges) > 0
}

// placeAbove returns the place that was an object's parent before, if it still is one.
func placeAbove(before, after *graphstore.Snapshot, object graphstore.ID) graphstore.ID {
	if parent := before.ID(before.Parent(before.Find(object))); after.Layer(after.Find(parent)) == graphstore.Places {
		return parent
	}
	return 0
}
