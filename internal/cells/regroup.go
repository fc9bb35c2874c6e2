package cells

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// regrouping decides which cells the nodes of an edited submap belong to.
type regrouping struct {
	editStep
	m             *Map
	before, after *snapshot // the submap of the step's cells

	owner   []owner // by index in after
	changed []bool  // by owner, whether the cell must be packed again
	grew    []bool  // by owner, whether the cell gained a node
}

// owner names one of the step's cells by 1 plus its position among them, or is one of the constants below.
type owner int32

const (
	unowned owner = 0  // a new node, or an upper one
	foreign owner = -1 // a halo node, whose cell is not part of the step
)

func ownerAt(position int) owner { return owner(position + 1) }
func (o owner) isCell() bool     { return o > 0 }

// group is the members of a cell that is yet to be packed.
type group struct {
	history
	members  []graphstore.Index
	replaces *Cell // nil if the group was cut anew
}

// regroup returns the groups that replace some of the step's cells. New nodes join the cells next to them, and the
// cells that outgrow their size are cut anew together.
func (r *regrouping) regroup(halo []id) (groups []group, replaced []*Cell) {
	r.findOwners(halo)
	r.markChanges()
	toCut := r.adoptNewNodes()
	members := r.membersByOwner()
	overgrown := len(toCut) > 0 || r.anyOvergrown(members)
	rewired := r.rewired(members)
	newborn := history{born: r.m.revision + 1}

	var toMerge []graphstore.Index
	for n, cell := range r.cells {
		o := ownerAt(n)
		if !r.changed[o] {
			continue
		}
		replaced = append(replaced, cell)
		h := cell.history
		if r.grew[o] {
			h = newborn
		}
		tooLarge := overgrown && r.grew[o]
		boundaryTooLong := len(cell.boundary) > 2*mostBoundaryPlaces
		switch {
		case slices.Contains(r.merged, cell):
			toMerge = append(toMerge, members[o]...)
		case rewired || tooLarge || boundaryTooLong:
			toCut = append(toCut, members[o]...)
		case len(members[o]) > 0:
			groups = append(groups, group{history: h, members: members[o], replaces: cell})
		}
	}
	for _, nodes := range cut(r.after, toCut, r.m.cellPlaces()) {
		groups = append(groups, group{history: newborn, members: nodes})
	}
	for _, nodes := range cut(r.after, toMerge, r.m.cellPlaces()) {
		groups = append(groups, group{history: r.history, members: nodes})
	}
	return groups, replaced
}

// findOwners gives the nodes that were there before their old owners, and marks the cells that lost a member.
func (r *regrouping) findOwners(halo []id) {
	r.owner = make([]owner, r.after.Slots())
	r.changed = make([]bool, len(r.cells)+1)
	r.grew = make([]bool, len(r.cells)+1)
	for n, cell := range r.cells {
		o := ownerAt(n)
		r.changed[o] = slices.Contains(r.merged, cell)
		for node := range cell.members.all {
			i := r.after.Find(node)
			if i == graphstore.None || r.after.Layer(i) > graphstore.Places {
				r.changed[o] = true
			} else {
				r.owner[i] = o
			}
		}
	}
	for _, node := range halo {
		r.owner[r.after.Find(node)] = foreign
	}
	r.owner[graphstore.None] = foreign
}

// markCellOf notes that a node's cell has changed, if it is one of the step's.
func (r *regrouping) markCellOf(i graphstore.Index) {
	if o := r.owner[i]; o.isCell() {
		r.changed[o] = true
	}
}

// markChanges marks the cells in which a member or a halo node has changed.
func (r *regrouping) markChanges() {
	for node := range r.after.ChangedSince(r.before) {
		i := r.after.Find(node)
		if i == graphstore.None {
			continue
		}
		r.markCellOf(i)
		was := r.before.At(r.before.Find(node))
		is := r.after.At(i)
		haloCopyChanged := was.Pos != is.Pos || was.Clearance != is.Clearance || was.Layer != is.Layer
		if haloCopyChanged {
			for _, a := range r.after.Arcs(i) {
				r.markCellOf(a.To)
			}
		}
	}
}

// adoptNewNodes finds owners for the new nodes. It returns those that are to make cells of their own.
func (r *regrouping) adoptNewNodes() (unadopted []graphstore.Index) {
	s := r.after
	var owned, objectsOfPlaces []graphstore.Index
	for i := range s.All() {
		if belongsToPlace(s, i) {
			objectsOfPlaces = append(objectsOfPlaces, i)
		} else if r.owner[i].isCell() {
			owned = append(owned, i)
		}
	}
	r.adoptAlongEdges(owned)

	for i := range s.All() {
		if r.owner[i] == unowned && s.Layer(i) <= graphstore.Places && !belongsToPlace(s, i) {
			unadopted = append(unadopted, i)
		}
	}
	if len(r.cells) > 0 && r.m.tooFewForCell(len(unadopted)) {
		for _, i := range unadopted {
			r.adopt(i, ownerAt(nearestOf(r.cells, s.Pos(i))))
		}
		unadopted = nil
	}

	// An object goes wherever its place is.
	for _, i := range objectsOfPlaces {
		o := r.owner[s.Parent(i)]
		if o != unowned && o == r.owner[i] {
			continue
		}
		r.markCellOf(i)
		r.owner[i] = o
		if o == unowned {
			unadopted = append(unadopted, i)
		} else {
			r.changed[o] = true
		}
	}
	return unadopted
}

// adoptAlongEdges spreads breadth first from the queued nodes, and gives each new node the owner that reaches it first.
func (r *regrouping) adoptAlongEdges(queue []graphstore.Index) {
	for n := 0; n < len(queue); n++ {
		i := queue[n]
		for _, a := range r.after.Arcs(i) {
			if r.owner[a.To] == unowned && !belongsToPlace(r.after, a.To) {
				r.adopt(a.To, r.owner[i])
				queue = append(queue, a.To)
			}
		}
	}
}

func (r *regrouping) adopt(i graphstore.Index, o owner) {
	r.owner[i] = o
	r.changed[o] = true
	r.grew[o] = true
}

func (r *regrouping) membersByOwner() [][]graphstore.Index {
	members := make([][]graphstore.Index, len(r.cells)+1)
	for i := range r.after.All() {
		if o := r.owner[i]; o.isCell() {
			members[o] = append(members[o], i)
		}
	}
	return members
}

// anyOvergrown reports whether a cell has grown past the size of a new one.
func (r *regrouping) anyOvergrown(members [][]graphstore.Index) bool {
	for o, nodes := range members {
		if r.grew[o] && len(independentNodes(r.after, nodes)) > r.m.cellPlaces() {
			return true
		}
	}
	return false
}

// rewired reports whether the changed cells gained over one edge for every two nodes, as when a mapper sends places
// first and their edges later. The old cuts were then chosen without knowing those edges.
func (r *regrouping) rewired(members [][]graphstore.Index) bool {
	nodes := 0
	for o := range members {
		if r.changed[o] {
			nodes += len(members[o])
		}
	}
	gained := r.after.EdgeCount(graphstore.Places) - r.before.EdgeCount(graphstore.Places)
	return len(r.update.Edges) > nodes/2 && gained > nodes/2
}
