package floor

import (
	"maps"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Notes are what people have said about a map while the agent ran, by position alone, so that they can be put on
// another graph. The config's names and zones are not among them; see Placements.
type Notes struct {
	Objects map[graphstore.ID]Object       `json:"objects,omitempty"`
	Pins    map[graphstore.ID]Pin          `json:"pins,omitempty"`
	Zones   map[string]annotation.Zone     `json:"zones,omitempty"`
	Rules   map[string]annotation.EdgeRule `json:"rules,omitempty"`
}

// Object is a marker, or another object that an update has added.
type Object struct {
	graphstore.Node
	Heading  *float64 `json:"heading,omitempty"`   // degrees
	FromNode bool     `json:"from_node,omitempty"` // it is a name that was given to a place or a room
}

// Pin is where a pinned node lies.
type Pin struct {
	Pos      r3.Vec `json:"pos"`
	OnObject bool   `json:"on_object,omitempty"` // an object keeps its id, so the pin needs no position
}

// NotesOf collects the notes of a map that was built from a grid.
func NotesOf(s *graphstore.Snapshot, pins []graphstore.ID, set *annotation.Set) (Notes, error) {
	// If a mapper removed every named or pinned node, the annotations would keep them all by position.
	var removal graphstore.Update
	var objects []graphstore.Node
	for i := range s.All() {
		node := s.At(i)
		if node.Layer == graphstore.Objects {
			objects = append(objects, node)
		} else if node.Name != "" || slices.Contains(pins, node.ID) {
			removal.RemoveNodes = append(removal.RemoveNodes, node.ID)
		}
	}
	slices.Sort(removal.RemoveNodes)
	edit := set.Edit(cells.New(s, nil), annotation.Grid, time.Time{}, new(mqtt.Warnings))
	withMarkers, err := edit.Follow(removal, pins, true)
	if err != nil {
		return Notes{}, err
	}

	n := emptyNotes()
	for _, node := range append(objects, withMarkers.Nodes...) {
		node.Parent = 0
		object := Object{Node: node, FromNode: edit.Named[node.ID]}
		if heading, has := edit.Headings[node.ID]; has {
			object.Heading = &heading
		}
		if !annotation.IsConfigMarker(node) {
			n.Objects[node.ID] = object
		}
	}
	for _, id := range pins {
		pos, located := edit.MovedPins[id]
		n.Pins[id] = Pin{Pos: pos, OnObject: !located}
	}
	for _, zone := range edit.Zones {
		if !zone.FromConfig {
			n.Zones[zone.Name] = zone
		}
	}
	for _, rule := range edit.Rules {
		n.Rules[rule.Ends[0].String()+"-"+rule.Ends[1].String()] = rule
	}
	return n, nil
}

func emptyNotes() Notes {
	return Notes{
		Objects: map[graphstore.ID]Object{},
		Pins:    map[graphstore.ID]Pin{},
		Zones:   map[string]annotation.Zone{},
		Rules:   map[string]annotation.EdgeRule{},
	}
}

// Count returns the number of notes.
func (n Notes) Count() int { return len(n.Objects) + len(n.Pins) + len(n.Zones) + len(n.Rules) }

// Moved returns the notes in another frame, each moved by the fit that holds near it.
func (n Notes) Moved(a align.Alignment) Notes {
	moved := emptyNotes()
	for id, object := range n.Objects {
		t := a.Near(object.Pos)
		object.Pos = t.Apply(object.Pos)
		if object.Heading != nil {
			object.Heading = new(annotation.Turned(*object.Heading, t))
		}
		moved.Objects[id] = object
	}
	for id, pin := range n.Pins {
		pin.Pos = a.Near(pin.Pos).Apply(pin.Pos)
		moved.Pins[id] = pin
	}
	for name, zone := range n.Zones {
		zone.Area = annotation.MovedArea(zone.Area, a.Near(annotation.MeanCorner(zone.Area)))
		moved.Zones[name] = zone
	}
	for name, rule := range n.Rules {
		moved.Rules[name] = rule.Moved(a.Near(rule.Line[0]))
	}
	return moved
}

// Exchange returns the notes with those that were borrowed replaced by the next. Either may be empty. What people have
// set, changed or removed on this map stays as they left it.
func (n Notes) Exchange(borrowed, next Notes) Notes {
	samePin := func(Pin, Pin) bool { return true }
	sameRule := func(a, b annotation.EdgeRule) bool { return a.Cost == b.Cost && a.For == b.For }
	return Notes{
		Objects: exchange(n.Objects, borrowed.Objects, next.Objects, sameObject),
		Pins:    exchange(n.Pins, borrowed.Pins, next.Pins, samePin),
		Zones:   exchange(n.Zones, borrowed.Zones, next.Zones, sameZone),
		Rules:   exchange(n.Rules, borrowed.Rules, next.Rules, sameRule),
	}
}

func exchange[K comparable, V any](present, borrowed, next map[K]V, same func(a, b V) bool) map[K]V {
	result := map[K]V{}
	maps.Copy(result, next)
	for key := range borrowed {
		if _, kept := present[key]; !kept {
			delete(result, key)
		}
	}
	for key, note := range present {
		original, wasBorrowed := borrowed[key]
		if !wasBorrowed || !same(note, original) {
			result[key] = note
		}
	}
	return result
}

func sameObject(a, b Object) bool {
	const roundingMetres = 0.01
	sameHeading := a.Heading == b.Heading || a.Heading != nil && b.Heading != nil && *a.Heading == *b.Heading
	return sameHeading && a.Name == b.Name && a.Label == b.Label && geom.Distance(a.Pos, b.Pos) < roundingMetres
}

func sameZone(a, b annotation.Zone) bool {
	return slices.Equal(a.Area, b.Area) && a.Closed == b.Closed && a.Factor == b.Factor && a.For == b.For
}
