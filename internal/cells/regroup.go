package cells

import "github.com/cairn-robotics/cairn/graphstore"

// regrouping decides which cells the nodes of an edited excerpt belong to.
type regrouping struct {
	m             *Map
	before, after *snapshot
	cells         []*Cell // those of the excerpt
	thinned       *Cell

	owner       []int32 // by index of after: 1 + a position in cells, or one of the below
	dirty, grew []bool  // by owner
}

const (
	unowned = 0
	foreign = -1 // a ghost
)

// group is the members of a cell to be.
type group struct {
	history
	members []graphstore.Index
	heirOf  *Cell // nil if it was cut anew
}

// regroup returns the groups that replace some of the cells. New nodes join the
// cells next to them, and cells that outgrow their size are cut anew together.
func (r *regrouping) regroup(ghosts []id, addedEdges int) (groups []group, replaced []*Cell) {
	r.findOwners(ghosts)
	r.markChanges()
	loose := r.adopt()
	members := make([][]graphstore.Index, len(r.cells)+1)
	for i := range r.after.All() {
		if r.owner[i] > 0 {
			members[r.owner[i]] = append(members[r.owner[i]], i)
		}
	}
	limit, overgrown, changedNodes := r.m.cellPlaces(), len(loose) > 0, 0
	for o := range members {
		if r.dirty[o] {
			overgrown, changedNodes = overgrown || r.grew[o] && len(anchors(r.after, members[o])) > limit, changedNodes+len(members[o])
		}
	}
	rewired := 2*addedEdges > changedNodes && r.after.EdgeCount(graphstore.Places) > r.before.EdgeCount(graphstore.Places)+changedNodes/2
	for n, cell := range r.cells {
		o, h := n+1, cell.history
		if !r.dirty[o] {
			continue
		}
		if replaced = append(replaced, cell); r.grew[o] {
			h = history{born: r.m.revision + 1}
		}
		switch h.thin += bit(cell == r.thinned); {
		case rewired || overgrown && r.grew[o] || len(cell.borders) > 2*mostBorders:
			loose = append(loose, members[o]...)
		case len(members[o]) > 0:
			groups = append(groups, group{h, members[o], cell})
		}
	}
	for _, members := range cut(r.after, loose, limit) {
		groups = append(groups, group{history: history{born: r.m.revision + 1}, members: members})
	}
	return groups, replaced
}

func (r *regrouping) findOwners(ghosts []id) {
	r.owner, r.dirty, r.grew = make([]int32, r.after.Slots()), make([]bool, len(r.cells)+1), make([]bool, len(r.cells)+1)
	for n, cell := range r.cells {
		r.dirty[n+1] = cell == r.thinned
		for node := range cell.members.all {
			if i := r.after.Find(node); i == graphstore.None || r.after.Layer(i) > graphstore.Places {
				r.dirty[n+1] = true
			} else {
				r.owner[i] = int32(n + 1)
			}
		}
	}
	for _, node := range ghosts {
		r.owner[r.after.Find(node)] = foreign
	}
	r.owner[graphstore.None] = foreign
}

func (r *regrouping) mark(i graphstore.Index) {
	if r.owner[i] > 0 {
		r.dirty[r.owner[i]] = true
	}
}

func (r *regrouping) markChanges() {
	for node := range r.after.ChangedSince(r.before) {
		i := r.after.Find(node)
		if r.mark(i); i == graphstore.None {
			continue
		}
		if was, is := r.before.At(r.before.Find(node)), r.after.At(i); was.Pos != is.Pos || was.Clearance != is.Clearance || was.Layer != is.Layer {
			for _, a := range r.after.Arcs(i) { // their cells have its ghost
				r.mark(a.To)
			}
		}
	}
}

// adopt gives new nodes the owner nearest along the edges, and objects that of
// their place. It returns those that are to make cells of their own.
func (r *regrouping) adopt() (loose []graphstore.Index) {
	s := r.after
	give := func(i graphstore.Index, o int32) { r.owner[i], r.dirty[o], r.grew[o] = o, true, true }
	var queue, objects []graphstore.Index
	for i := range s.All() {
		if s.Layer(s.Parent(i)) == graphstore.Places {
			objects = append(objects, i)
		} else if r.owner[i] > 0 {
			queue = append(queue, i)
		}
	}
	for n := 0; n < len(queue); n++ {
		for _, a := range s.Arcs(queue[n]) {
			if r.owner[a.To] == unowned && s.Layer(s.Parent(a.To)) != graphstore.Places {
				give(a.To, r.owner[queue[n]])
				queue = append(queue, a.To)
			}
		}
	}
	for i := range s.All() {
		if r.owner[i] == unowned && s.Layer(i) <= graphstore.Places && s.Layer(s.Parent(i)) != graphstore.Places {
			loose = append(loose, i)
		}
	}
	if len(r.cells) > 0 && len(loose) < r.m.cellPlaces()/4+1 {
		for _, i := range loose {
			give(i, int32(nearestOf(r.cells, s.Pos(i))+1))
		}
		loose = nil
	}
	for _, i := range objects {
		switch o := r.owner[s.Parent(i)]; {
		case o == r.owner[i] && o != unowned:
		case o == unowned:
			r.mark(i)
			r.owner[i], loose = unowned, append(loose, i)
		default:
			r.mark(i)
			r.owner[i], r.dirty[o] = o, true
		}
	}
	return loose
}
