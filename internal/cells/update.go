package cells

import (
	"cmp"
	"iter"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// IDs yields every id that an update names, some of them often.
func IDs(u graphstore.Update) iter.Seq[id] {
	return func(yield func(id) bool) {
		// The second of a pair may be 0, as for a node without a parent.
		yieldPair := func(a, b id) bool { return yield(a) && (b == 0 || yield(b)) }
		for _, node := range u.RemoveNodes {
			if !yield(node) {
				return
			}
		}
		for _, ends := range u.RemoveEdges {
			if !yieldPair(ends[0], ends[1]) {
				return
			}
		}
		for _, n := range u.Nodes {
			if !yieldPair(n.ID, n.Parent) {
				return
			}
		}
		for _, e := range u.Edges {
			if !yieldPair(e.A, e.B) {
				return
			}
		}
	}
}

func countChanges(u graphstore.Update) int {
	return len(u.RemoveEdges) + len(u.RemoveNodes) + len(u.Nodes) + len(u.Edges)
}

// halveUpdate returns two updates of about equal size that, one after the other, do what u does.
func halveUpdate(u graphstore.Update) (first, second graphstore.Update) {
	// Higher layers go first, so that no parent comes later than its child.
	nodes := slices.Clone(u.Nodes)
	slices.SortStableFunc(nodes, func(a, b graphstore.Node) int { return cmp.Compare(b.Layer, a.Layer) })

	quota := countChanges(u) / 2
	first.RemoveEdges, second.RemoveEdges = take(u.RemoveEdges, &quota)
	first.RemoveNodes, second.RemoveNodes = take(u.RemoveNodes, &quota)
	first.Nodes, second.Nodes = take(nodes, &quota)
	first.Edges, second.Edges = take(u.Edges, &quota)
	second.Pace = u.Pace
	return first, second
}

// take splits off as much of a list as a quota allows, and lowers the quota by that.
func take[T any](list []T, quota *int) (taken, rest []T) {
	n := min(len(list), *quota)
	*quota -= n
	return list[:n], list[n:]
}

// upperPart returns an update without the places and objects that it adds, or their edges. After is a submap to which
// the whole update was applied.
func upperPart(u graphstore.Update, after *snapshot) graphstore.Update {
	inCell := func(node id) bool { return after.Layer(after.Find(node)) <= graphstore.Places }
	isLowerNode := func(n graphstore.Node) bool { return n.Layer <= graphstore.Places }
	isLowerEdge := func(e graphstore.Edge) bool { return inCell(e.A) || inCell(e.B) }
	u.Nodes = slices.DeleteFunc(slices.Clone(u.Nodes), isLowerNode)
	u.Edges = slices.DeleteFunc(slices.Clone(u.Edges), isLowerEdge)
	return u
}
