package graphstore

import "math"

// Update is a change to a map. Removals apply first, then nodes, then edges.
// Removing what is not there does nothing. A removed node takes its edges with
// it and leaves its children without a parent.
type Update struct {
	RemoveNodes []ID
	RemoveEdges [][2]ID
	Nodes       []Node  // added, or replaced whole: moved, renamed, re-parented
	Edges       []Edge  // added, or replaced whole
	Pace        float64 // metres a second; 0 keeps the present one
}

// Empty reports whether the update holds nothing.
func (u Update) Empty() bool {
	return len(u.RemoveNodes)+len(u.RemoveEdges)+len(u.Nodes)+len(u.Edges) == 0 && u.Pace == 0
}

// Apply returns the map after an update, or s itself if that changes nothing.
// An update applies whole or fails with ErrInvalid. The time taken is in
// proportion to the update, and to the places whose nearest room it changes.
func (s *Snapshot) Apply(u Update) (*Snapshot, error) {
	e := newEditor(s)
	for _, ends := range u.RemoveEdges {
		e.removeEdge(e.Find(ends[0]), e.Find(ends[1]))
	}
	for _, id := range u.RemoveNodes {
		if i := e.Find(id); i != None {
			e.removeNode(i)
		}
	}
	if err := e.putNodes(u.Nodes); err != nil {
		return nil, err
	}
	for _, edge := range u.Edges {
		if err := e.putEdge(edge); err != nil {
			return nil, err
		}
	}
	if err := e.setPace(u.Pace); err != nil {
		return nil, err
	}
	if !e.changed {
		return s, nil
	}
	return e.commit(s.revision + 1), nil
}

func (e *editor) removeEdge(a, b Index) {
	lower, higher := e.lowerFirst(a, b)
	switch {
	case lower == None:
	case e.Parent(lower) == higher:
		e.setParent(lower, None)
	default:
		e.unlink(a, b)
	}
}

// putNodes sets parents last, so that a child may come before its parent.
func (e *editor) putNodes(nodes []Node) error {
	for _, n := range nodes {
		if err := e.putNode(n); err != nil {
			return err
		}
	}
	for _, n := range nodes {
		parent := e.Find(n.Parent)
		switch {
		case n.Parent == 0:
		case parent == None:
			return invalid("node %v: its parent %v is not in the map", n.ID, n.Parent)
		case e.Layer(parent) <= n.Layer:
			return invalid("node %v: its parent %v is not in a higher layer", n.ID, n.Parent)
		}
		e.setParent(e.Find(n.ID), parent)
	}
	return nil
}

func (e *editor) putEdge(edge Edge) error {
	if err := edge.validate(); err != nil {
		return err
	}
	a, b := e.Find(edge.A), e.Find(edge.B)
	switch {
	case a == None:
		return invalid("edge %v-%v: %v is not in the map", edge.A, edge.B, edge.A)
	case b == None:
		return invalid("edge %v-%v: %v is not in the map", edge.A, edge.B, edge.B)
	case e.Layer(a) == e.Layer(b):
		return e.link(a, b, edge)
	}
	e.setParent(e.lowerFirst(a, b))
	return nil
}

func (e *editor) setPace(pace float64) error {
	if !(pace >= 0) || math.IsInf(pace, 0) {
		return invalid("a pace of %g m/s is not a speed", pace)
	}
	if pace != 0 && pace != e.pace {
		e.pace = pace
		e.changed = true
	}
	return nil
}

// ApplyBytes bounds the memory that the result of Apply holds beside s: the
// pages that it copies, which are at most all of them, and what it adds.
func (s *Snapshot) ApplyBytes(u Update) int64 {
	const (
		perPage       = 24 << 10
		perNode       = 160 // with room for the indexes to grow
		perEdge       = 64  // likewise
		perIndexEntry = 4 << 10
	)
	pages := map[Index]struct{}{}
	touch := func(id ID) (i Index) {
		i = s.Find(id)
		pages[i>>pageBits] = struct{}{}
		return i
	}
	touchAround := func(id ID) {
		i := touch(id)
		for _, arc := range s.Arcs(i) {
			pages[arc.To>>pageBits] = struct{}{}
		}
		for c := s.firstChild.at(i); c != None; c = s.siblings.at(c).next {
			pages[c>>pageBits] = struct{}{}
		}
	}
	var added int64
	var scattered int64 // the copied pages of hash tables and lists, which may be anywhere
	for _, id := range u.RemoveNodes {
		touchAround(id)
		scattered += perIndexEntry
	}
	for _, ends := range u.RemoveEdges {
		touch(ends[0])
		touch(ends[1])
	}
	for _, n := range u.Nodes {
		if s.Find(n.ID) == None {
			added += perNode
		}
		touchAround(n.ID)
		added += tags{n.Name, n.Label}.bytes()
		scattered += perIndexEntry
	}
	for _, edge := range u.Edges {
		a, b := touch(edge.A), touch(edge.B)
		if _, found := s.ArcTo(a, b); !found {
			added += perEdge
		}
		added += wayBytes(edge.Way)
	}
	copied := scattered + perPage*int64(len(pages)+2)
	return added + perPage + min(s.Bytes(), copied)
}
