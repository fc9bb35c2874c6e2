package graphstore

import "unique"

// editor derives one snapshot from another. It writes only to pages that it
// has copied, so dropping it undoes everything.
type editor struct {
	Snapshot
	oldSlots Index   // slots from here up are new
	touched  []Index // old slots whose room may have changed
	freed    []Index // reused only after commit, so that within an edit a slot is one node
	changed  bool
}

func newEditor(base *Snapshot) *editor {
	return &editor{Snapshot: *base, oldSlots: base.lastSlot + 1}
}

func (e *editor) touch(i Index) {
	if i < e.oldSlots {
		e.touched = append(e.touched, i)
	}
}

// putNode adds or rewrites a node, all but its parent.
func (e *editor) putNode(n Node) error {
	if err := n.validate(); err != nil {
		return err
	}
	i := e.Find(n.ID)
	switch {
	case i == None && e.firstFree == None && e.lastSlot >= MaxNodes:
		return invalid("node %v: the map would have %d nodes, over the limit of %d", n.ID, MaxNodes+1, MaxNodes)
	case i == None:
		i = e.addNode(n)
	case e.Layer(i) != n.Layer:
		return invalid("node %v is in layer %d, not %d: remove it to change its layer", n.ID, e.Layer(i), n.Layer)
	case e.Pos(i) != n.Pos:
		e.moveNode(i, n)
	}
	r := e.records.at(i)
	r.clearance = n.Clearance
	if n.Factor != 0 {
		r.factor = n.Factor
	}
	if e.records.set(i, r) {
		e.changed = true
	}
	e.setTags(i, tags{n.Name, n.Label})
	return nil
}

func (e *editor) addNode(n Node) Index {
	i := e.firstFree
	if i != None {
		e.firstFree = e.Parent(i)
	} else {
		e.lastSlot++
		i = e.lastSlot
	}
	e.records.set(i, record{id: n.ID, layer: n.Layer, factor: Usual})
	e.positions.set(i, n.Pos)
	e.byID.put(i, e.idKey)
	e.enterSquare(i)
	e.nodeCount[n.Layer]++
	e.touch(i)
	e.changed = true
	return i
}

func (e *editor) moveNode(i Index, n Node) {
	e.leaveSquare(i)
	e.positions.set(i, n.Pos)
	e.enterSquare(i)
	for k, arc := range e.Arcs(i) {
		e.writeEdge(i, arc.To, e.detail(i, k))
	}
	e.changed = true
}

func (e *editor) setTags(i Index, t tags) {
	old := e.tagsAt(i)
	if old == t {
		return
	}
	var handle unique.Handle[tags]
	if t != (tags{}) {
		handle = unique.Make(t)
	}
	e.tags.set(i, handle)
	e.tagBytes += t.bytes() - old.bytes()
	e.changed = true
}

// bytes charges tags in full, though nodes with equal ones share them.
func (t tags) bytes() int64 {
	const handleBytes, internedBytes = 8, 128
	if t == (tags{}) {
		return 0
	}
	return handleBytes + internedBytes + int64(len(t.name)+len(t.label))
}

// setParent puts child under parent, which may be None.
func (e *editor) setParent(child, parent Index) {
	old := e.Parent(child)
	if old == parent {
		return
	}
	if old != None {
		if link := e.siblings.unlink(child); link.prev == None {
			e.firstChild.set(old, link.next)
		}
	}
	if parent != None {
		e.siblings.push(child, e.firstChild.at(parent))
		e.firstChild.set(parent, child)
	}
	e.records.edit(child).parent = parent
	e.touch(child)
	e.changed = true
}

func (e *editor) removeNode(i Index) {
	for len(e.Arcs(i)) > 0 {
		e.unlink(i, e.Arcs(i)[0].To)
	}
	for e.firstChild.at(i) != None {
		e.setParent(e.firstChild.at(i), None)
	}
	e.setParent(i, None)
	e.setTags(i, tags{})
	e.leaveSquare(i)
	e.byID.remove(e.idKey(i), e.idKey)
	e.nodeCount[e.Layer(i)]--
	e.records.set(i, record{})
	e.rooms.set(i, roomLabel{})
	e.freed = append(e.freed, i)
	e.changed = true
}

// lowerFirst orders two nodes by layer.
func (s *Snapshot) lowerFirst(a, b Index) (lower, higher Index) {
	if s.Layer(a) > s.Layer(b) {
		return b, a
	}
	return a, b
}

// commit brings the derived state up to date and ends the edit.
func (e *editor) commit(revision uint64) *Snapshot {
	e.relabelRooms()
	for _, i := range e.freed {
		e.records.edit(i).parent = e.firstFree
		e.firstFree = i
	}
	for _, table := range []interface{ freeze() }{
		&e.records, &e.positions, &e.tags, &e.arcs, &e.byID.buckets, &e.bySquare.buckets,
		&e.squaremates, &e.firstChild, &e.siblings, &e.rooms,
	} {
		table.freeze()
	}
	next := e.Snapshot
	next.revision = revision
	return &next
}
