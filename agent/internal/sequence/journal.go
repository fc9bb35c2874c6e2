package sequence

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	maxJournal = 1 << 14 // entries
	entryBytes = 16
)

// Journal remembers what was changed while an earlier update is still missing,
// so that the later change wins when that one comes. The zero value is empty.
type Journal struct {
	entries []entry // oldest first, so that saving the journal writes only its end
}

// entry says that the update numbered Seq changed a subject: an edge, a zone, or one aspect of a node.
type entry struct{ Subject, Seq uint64 }

// These are the aspects of a node that an update may change. They are hashed
// into the stored journal, so their values must stay.
const (
	existence = iota
	removal
	position
	parent
	name
	label
	clearance
	heading
)

// attributes are the aspects that a NodeChange may set or leave alone.
var attributes = [...]graphstore.ID{position, parent, name, label, clearance, heading}

// subject hashes what was changed within a boot: the two ends of an edge, or a node and one of its aspects.
func subject(boot string, a, b graphstore.ID) uint64 {
	key := []byte(boot)
	key = binary.BigEndian.AppendUint64(key, uint64(min(a, b)))
	key = binary.BigEndian.AppendUint64(key, uint64(max(a, b)))
	hash := fnv.New64a()
	hash.Write(key)
	return hash.Sum64()
}

// zoneSubject hashes the name of a zone within a boot.
func zoneSubject(boot, zone string) uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "zone %q %q", boot, zone)
	return hash.Sum64()
}

// sets reports whether a change sets an attribute.
func sets(n *mqtt.NodeChange, attribute graphstore.ID) bool {
	switch attribute {
	case position:
		return n.Pos != nil
	case parent:
		return n.Parent != nil
	case name:
		return n.Name != nil
	case label:
		return n.Label != nil
	case clearance:
		return n.Clearance != nil
	case heading:
		return n.Heading != nil
	}
	return false
}

// unset makes a change leave an attribute alone.
func unset(n *mqtt.NodeChange, attribute graphstore.ID) {
	switch attribute {
	case position:
		n.Pos = nil
	case parent:
		n.Parent = nil
	case name:
		n.Name = nil
	case label:
		n.Label = nil
	case clearance:
		n.Clearance = nil
	case heading:
		n.Heading = nil
	}
}

// Note records an update that was applied. When the journal is full, the
// updates that are still missing become TooOld.
func (j *Journal) Note(t *Tracker, u *mqtt.Update) {
	if !t.awaits(u.Boot) {
		if !t.awaitsAny() {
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
		for _, attribute := range attributes {
			if sets(&n, attribute) {
				note(n.ID, attribute)
			}
		}
	}
	for _, e := range slices.Concat(u.RemoveEdges, u.Edges) {
		note(e.A, e.B)
	}
	noteZone := func(zone string) { j.entries = append(j.entries, entry{zoneSubject(u.Boot, zone), u.Seq}) }
	for _, zone := range u.RemoveZones {
		noteZone(zone)
	}
	for _, zone := range u.Zones {
		noteZone(zone.Name)
	}
	if len(j.entries) > maxJournal {
		j.entries = nil
		t.giveUp()
	}
}

// Overrule takes out of a late update whatever later ones have changed, with a warning for each part.
func (j *Journal) Overrule(u *mqtt.Update, warnings *mqtt.Warnings) {
	later := map[uint64]bool{}
	for _, e := range j.entries {
		later[e.Subject] = later[e.Subject] || e.Seq > u.Seq
	}
	changed := func(a, b graphstore.ID) bool { return later[subject(u.Boot, a, b)] }
	warn := func(format string, args ...any) {
		warnings.Add("ignored the change to %s, since a later update changed it", fmt.Sprintf(format, args...))
	}

	zoneOverruled := func(zone string) bool {
		overruled := later[zoneSubject(u.Boot, zone)]
		if overruled {
			warn("the zone %q", zone)
		}
		return overruled
	}
	u.Zones = slices.DeleteFunc(u.Zones, func(z mqtt.Zone) bool { return zoneOverruled(z.Name) })
	u.RemoveZones = slices.DeleteFunc(u.RemoveZones, zoneOverruled)

	edgeOverruled := func(e mqtt.EdgeChange) bool {
		overruled := changed(e.A, e.B) || changed(e.A, removal) || changed(e.B, removal)
		if overruled {
			warn("the edge %v-%v", e.A, e.B)
		}
		return overruled
	}
	u.Edges = slices.DeleteFunc(u.Edges, edgeOverruled)
	u.RemoveEdges = slices.DeleteFunc(u.RemoveEdges, edgeOverruled)

	nodeOverruled := func(id, aspect graphstore.ID) bool {
		overruled := changed(id, aspect)
		if overruled {
			warn("%v", id)
		}
		return overruled
	}
	u.RemoveNodes = slices.DeleteFunc(u.RemoveNodes, func(id graphstore.ID) bool { return nodeOverruled(id, existence) })
	u.Nodes = slices.DeleteFunc(u.Nodes, func(n mqtt.NodeChange) bool { return nodeOverruled(n.ID, removal) })

	for k := range u.Nodes {
		n := &u.Nodes[k]
		for _, attribute := range attributes {
			if !sets(n, attribute) {
				continue
			}
			parentRemoved := attribute == parent && changed(*n.Parent, removal)
			if parentRemoved || changed(n.ID, attribute) {
				warn("a part of %v", n.ID)
				unset(n, attribute)
			}
		}
	}
}

// Bytes returns the memory that the journal holds.
func (j *Journal) Bytes() int64 { return entryBytes * int64(cap(j.entries)) }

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
