package hydra

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Update returns the smallest update that makes the stored map match the frame.
// It is empty for an unchanged frame.
//
// What the frame lacks is removed. That includes legs, once the pruned places
// that they stand for are back. Learned factors are left alone. An edge with an
// end that is not in the frame is ignored. Of several parents, a node takes the
// one that a graphstore.Builder would. After a restart the stored ids mean
// nothing, so the update is one for an empty map.
func (d *Differ) Update() graphstore.Update {
	d.finish()
	return d.update
}

// finish works out the update, once the whole frame has been given.
func (d *Differ) finish() {
	if d.finished {
		return
	}
	d.finished = true
	d.restartReason = d.whyRestarted()
	restarted := d.restartReason != ""
	d.replaceWhere(func(i graphstore.Index) bool {
		return restarted || d.layerOf(d.old.ID(i)) != d.old.Layer(i)
	})
	d.resolveEdges()
	for i := range d.old.All() {
		if d.seen.has(int(i)) {
			d.reviseSurvivor(i)
		} else if !restarted && !d.old.At(i).IsMarker() {
			d.update.RemoveNodes = append(d.update.RemoveNodes, d.old.ID(i))
		}
	}
	// The order of slots depends on past updates, and the result must not.
	slices.Sort(d.update.RemoveNodes)
	slices.SortFunc(d.update.RemoveEdges, func(a, b [2]graphstore.ID) int { return slices.Compare(a[:], b[:]) })
	d.update.Nodes = d.nodes
	d.update.Edges = d.edges
	if !restarted {
		d.update.Edges = append(d.edges, d.toHidden...)
	}
}

// layerOf returns a node's layer in the frame, or 0 if it is not there.
func (d *Differ) layerOf(id graphstore.ID) graphstore.Layer {
	if at, changed := d.nodeAt[id]; changed {
		return d.nodes[at].Layer
	}
	if i := d.old.Find(id); d.seen.has(int(i)) {
		return d.old.Layer(i)
	}
	return 0
}

// replaceWhere makes the update remove and add again each stored node of the
// frame that replace picks. Afterwards seen holds only the survivors: the
// stored nodes that are neither gone nor replaced.
func (d *Differ) replaceWhere(replace func(graphstore.Index) bool) {
	s := d.old
	replaced := newBitset(s.Slots())
	some := false
	for i := range s.All() {
		if !d.seen.has(int(i)) || !replace(i) {
			continue
		}
		if !d.isChanged(s.ID(i)) && !d.deferredNodes.has(int(i)) {
			d.putNode(s.At(i))
		}
		d.seen.remove(int(i))
		replaced.add(int(i))
		some = true
	}
	if some {
		d.restoreEdges(replaced)
	}
}

// restoreEdges adds the unchanged edges of replaced nodes to the update, since
// removing a node removes its edges.
func (d *Differ) restoreEdges(replaced bitset) {
	s := d.old
	for i := range s.All() {
		id := s.ID(i)
		losesEdgeTo := func(other graphstore.Index) bool { return replaced.has(int(i)) || replaced.has(int(other)) }
		if parent := s.Parent(i); d.keptParent.has(int(i)) && losesEdgeTo(parent) {
			d.edges = append(d.edges, graphstore.Edge{A: min(id, s.ID(parent)), B: max(id, s.ID(parent))})
		}
		for k, arc := range s.Arcs(i) {
			if losesEdgeTo(arc.To) && d.keptEdges.has(i, k) {
				d.edges = append(d.edges, graphstore.Edge{A: id, B: s.ID(arc.To), Clearance: s.ArcEdge(i, k).Clearance})
			}
		}
	}
}

// resolveEdges reduces the noted edges to those of the update: each edge within
// a layer once, and for each node the edge to its best new parent.
func (d *Differ) resolveEdges() {
	for _, e := range d.edges {
		if d.leadsToHidden(e) { // It came before its ends.
			d.toHidden = append(d.toHidden, e)
		}
	}
	d.edges = slices.DeleteFunc(d.edges, func(e graphstore.Edge) bool {
		return d.layerOf(e.A) == 0 || d.layerOf(e.B) == 0
	})
	within, upward := d.partitionEdges()

	// A changed edge of a replaced node is listed twice. The frame's version comes first, and stays.
	slices.SortStableFunc(within, compareEnds)
	d.edges = slices.CompactFunc(within, func(x, y graphstore.Edge) bool { return compareEnds(x, y) == 0 })

	slices.SortFunc(upward, func(x, y graphstore.Edge) int {
		if x.A != y.A {
			return cmp.Compare(x.A, y.A)
		}
		return d.compareParents(x.B, y.B)
	})
	bestParents := slices.CompactFunc(upward, func(x, y graphstore.Edge) bool { return x.A == y.A })
	for _, e := range bestParents {
		d.setParent(e.A, e.B)
	}
}

// partitionEdges splits the noted edges, in place, into those within a layer
// and those across layers. The latter then lead from the child A to the parent B.
func (d *Differ) partitionEdges() (within, upward []graphstore.Edge) {
	count := 0
	for n, e := range d.edges {
		layerA, layerB := d.layerOf(e.A), d.layerOf(e.B)
		switch {
		case layerA == layerB:
			d.edges[n], d.edges[count] = d.edges[count], d.edges[n]
			count++
		case layerA > layerB:
			d.edges[n] = graphstore.Edge{A: e.B, B: e.A}
		}
	}
	return d.edges[:count], d.edges[count:]
}

// setParent gives a node a new parent, unless the one that it keeps is better.
// A node that is in the update carries its parent. For any other, such as a
// place whose room was renumbered, an edge to the parent is enough.
func (d *Differ) setParent(child, parent graphstore.ID) {
	i := d.old.Find(child)
	if kept := d.survivingParent(i); kept != 0 && d.compareParents(kept, parent) <= 0 {
		return
	}
	if at, changed := d.nodeAt[child]; changed {
		d.nodes[at].Parent = parent
		return
	}
	d.edges = append(d.edges, graphstore.Edge{A: child, B: parent})
	d.keptParent.add(int(i)) // The new parent displaces the old one, which so needs no removal.
}

func compareEnds(x, y graphstore.Edge) int {
	return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B))
}

// compareParents puts the better parent first: the one in the lower layer, then the one with the lesser id.
func (d *Differ) compareParents(a, b graphstore.ID) int {
	return cmp.Or(cmp.Compare(d.layerOf(a), d.layerOf(b)), cmp.Compare(a, b))
}

// survivingParent returns a node's stored parent if the frame keeps it and both survive, or else 0.
func (d *Differ) survivingParent(i graphstore.Index) graphstore.ID {
	if parent := d.old.Parent(i); d.keptParent.has(int(i)) && d.seen.has(int(i)) && d.seen.has(int(parent)) {
		return d.old.ID(parent)
	}
	return 0
}

// reviseSurvivor removes the parent and the edges that a surviving node has lost.
func (d *Differ) reviseSurvivor(i graphstore.Index) {
	s := d.old
	id := s.ID(i)
	remove := func(other graphstore.Index) {
		d.update.RemoveEdges = append(d.update.RemoveEdges, [2]graphstore.ID{id, s.ID(other)})
	}
	if at, changed := d.nodeAt[id]; changed {
		d.nodes[at].Parent = cmp.Or(d.nodes[at].Parent, d.survivingParent(i))
	} else if parent := s.Parent(i); d.seen.has(int(parent)) && !d.keptParent.has(int(i)) {
		remove(parent)
	}
	for k, arc := range s.Arcs(i) {
		lost := s.ID(arc.To) > id && d.seen.has(int(arc.To)) && !d.keptEdges.has(i, k)
		if !lost || d.stays(s.ArcEdge(i, k)) {
			continue
		}
		// While changes are deferred, the places that a leg stands for may not be back yet.
		if d.deferred == 0 || !s.ArcEdge(i, k).IsLeg() {
			remove(arc.To)
		}
	}
}
