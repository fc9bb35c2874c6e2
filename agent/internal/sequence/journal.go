package sequence

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// maxJournal bounds a Journal, at 16 bytes an entry.
const maxJournal = 1 << 14

// Journal remembers what was changed while an earlier update is still missing,
// so that the later change wins when that one comes. The zero value is empty.
type Journal struct{ entries []entry } // oldest first, so that saving it writes only its end

// entry says that a subject, as a hash, was changed by an update.
type entry struct{ Subject, Seq uint64 }

// What may be changed of a node. An edge's subject is its two ends.
const (
	existence = iota
	removal
	position
	parent
	name
	label
	clearance
)

func subject(boot string, a, b graphstore.ID) uint64 {
	hash := fnv.New64a()
	hash.Write(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte(boot), uint64(min(a, b))), uint64(max(a, b))))
	return hash.Sum64()
}

// attributes returns, for each attribute of a node that a change sets, the way to unset it.
func attributes(n *mqtt.NodeChange) map[graphstore.ID]func() {
	set := map[graphstore.ID]func(){}
	for attribute, a := range map[graphstore.ID]struct {
		given bool
		unset func()
	}{
		position: {n.Pos != nil, func() { n.Pos = nil }}, parent: {n.Parent != nil, func() { n.Parent = nil }},
		name: {n.Name != nil, func() { n.Name = nil }}, label: {n.Label != nil, func() { n.Label = nil }},
		clearance: {n.Clearance != nil, func() { n.Clearance = nil }},
	} {
		if a.given {
			set[attribute] = a.unset
		}
	}
	return set
}

// Note records an update that was applied. When the journal is full, the
// updates that are still missing become TooOld.
func (j *Journal) Note(t *Tracker, u *mqtt.Update) {
	if !t.awaits(u.Boot) {
		if !slices.ContainsFunc(t.boots, func(b boot) bool { return len(b.Holes) > 0 }) {
			j.entries = nil
		}
		return
	}
	note := func(a, b graphstore.ID) { j.entries = append(j.entries, entry{subject(u.Boot, a, b), u.Seq}) }
	for _, id := range u.RemoveNodes {
		note(id, removal)
	}
	for _, n := range u.Nodes {
		note(n.ID, existence)
		for attribute := range attributes(&n) {
			note(n.ID, attribute)
		}
	}
	for _, e := range slices.Concat(u.RemoveEdges, u.Edges) {
		note(e.A, e.B)
	}
	if len(j.entries) > maxJournal {
		j.entries = nil
		t.giveUp()
	}
}

// Overrule takes out of a late update what later ones have changed, and says so.
func (j *Journal) Overrule(u *mqtt.Update, warnings *mqtt.Warnings) {
	later := map[uint64]bool{}
	for _, e := range j.entries {
		later[e.Subject] = later[e.Subject] || e.Seq > u.Seq
	}
	changed := func(a, b graphstore.ID) bool { return later[subject(u.Boot, a, b)] }
	overruled := func(is bool, format string, args ...any) bool {
		if is {
			warnings.Add("ignored the change to %s, since a later update changed it", fmt.Sprintf(format, args...))
		}
		return is
	}
	edge := func(e mqtt.EdgeChange) bool {
		return overruled(changed(e.A, e.B) || changed(e.A, removal) || changed(e.B, removal), "the edge %v-%v", e.A, e.B)
	}
	u.Edges, u.RemoveEdges = slices.DeleteFunc(u.Edges, edge), slices.DeleteFunc(u.RemoveEdges, edge)
	u.RemoveNodes = slices.DeleteFunc(u.RemoveNodes, func(id graphstore.ID) bool { return overruled(changed(id, existence), "%v", id) })
	u.Nodes = slices.DeleteFunc(u.Nodes, func(n mqtt.NodeChange) bool { return overruled(changed(n.ID, removal), "%v", n.ID) })
	for k := range u.Nodes {
		n := &u.Nodes[k]
		for attribute, unset := range attributes(n) {
			if overruled(changed(n.ID, attribute) || attribute == parent && changed(*n.Parent, removal), "a part of %v", n.ID) {
				unset()
			}
		}
	}
}

// Bytes returns the memory that the journal holds.
func (j *Journal) Bytes() int64 { return 16 * int64(cap(j.entries)) }

// MarshalBinary returns the journal, for the store.
func (j *Journal) MarshalBinary() ([]byte, error) {
	return binary.Append(nil, binary.BigEndian, j.entries)
}

// UnmarshalBinary replaces the journal.
func (j *Journal) UnmarshalBinary(data []byte) error {
	j.entries = make([]entry, len(data)/binary.Size(entry{}))
	_, err := binary.Decode(data, binary.BigEndian, j.entries)
	return err
}
