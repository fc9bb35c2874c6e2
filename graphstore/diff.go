package graphstore

import (
	"iter"
	"slices"
)

// ChangedSince yields the ids of the nodes that were added, removed or changed
// since old, or whose edges were. It may yield an id twice, or one that only
// moved to another slot. It skips the pages that the two share, so between
// related snapshots it costs little more than the changes.
func (s *Snapshot) ChangedSince(old *Snapshot) iter.Seq[ID] {
	return func(yield func(ID) bool) {
		for first := Index(0); first <= max(s.lastSlot, old.lastSlot); first += pageSize {
			if s.sharesPage(old, first) {
				continue
			}
			for i := first; i < first+pageSize; i++ {
				was, is := old.ID(i), s.ID(i)
				if was != 0 && was != is && !yield(was) {
					return
				}
				if is != 0 && !s.sameSlot(old, i) && !yield(is) {
					return
				}
			}
		}
	}
}

// sharesPage reports whether two snapshots hold all the nodes and edges of the page of slot i in the same memory.
func (s *Snapshot) sharesPage(old *Snapshot, i Index) bool {
	return s.records.page(i) == old.records.page(i) &&
		s.positions.page(i) == old.positions.page(i) &&
		s.tags.page(i) == old.tags.page(i) &&
		s.arcs.page(i) == old.arcs.page(i)
}

func (s *Snapshot) sameSlot(old *Snapshot, i Index) bool {
	if s.ID(i) != old.ID(i) || s.At(i) != old.At(i) || len(s.Arcs(i)) != len(old.Arcs(i)) {
		return false
	}
	for k := range s.Arcs(i) {
		if s.ArcEdge(i, k) != old.ArcEdge(i, k) {
			return false
		}
	}
	return true
}

// Diff returns the update that turns one map into another, in order of id.
// It is empty if they hold the same. A pace cannot be unset.
func Diff(from, to *Snapshot) Update {
	var u Update
	if to.pace != from.pace {
		u.Pace = to.pace
	}
	// A node that changes its layer is removed and added anew.
	survivor := func(id ID) Index {
		if i := from.Find(id); from.Layer(i) == to.Layer(to.Find(id)) {
			return i
		}
		return None
	}
	ids := slices.Collect(to.ChangedSince(from))
	for _, id := range ids {
		if survivor(id) == None && from.Find(id) != None {
			ids = to.appendDependents(ids, to.Find(id))
		}
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		was, is := survivor(id), to.Find(id)
		if was == None && from.Find(id) != None {
			u.RemoveNodes = append(u.RemoveNodes, id)
		}
		if is == None {
			continue
		}
		n := to.At(is)
		parentIsNew := n.Parent != 0 && survivor(n.Parent) == None
		if was == None || from.At(was) != n || parentIsNew {
			u.Nodes = append(u.Nodes, n)
		}
		for edge := range from.EdgesAbove(was) {
			if _, kept := to.ArcTo(is, to.Find(edge.B)); !kept && survivor(edge.B) != None {
				u.RemoveEdges = append(u.RemoveEdges, [2]ID{edge.A, edge.B})
			}
		}
		for edge := range to.EdgesAbove(is) {
			if k, had := from.ArcTo(was, survivor(edge.B)); !had || from.ArcEdge(was, k) != edge {
				u.Edges = append(u.Edges, edge)
			}
		}
	}
	return u
}

// appendDependents appends the children of i, which removing it would orphan.
func (s *Snapshot) appendDependents(ids []ID, i Index) []ID {
	for _, child := range s.Children(i) {
		ids = append(ids, s.ID(child))
	}
	return ids
}
