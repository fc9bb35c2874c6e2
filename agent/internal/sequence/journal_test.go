package sequence_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/sequence"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestJournal_LaterWordWins(t *testing.T) {
	var tracker sequence.Tracker
	var journal sequence.Journal
	later := &mqtt.Update{
		Boot: "b", Seq: 2, Zones: []mqtt.Zone{{Name: "set"}}, RemoveZones: []string{"removed"},
		Nodes: []mqtt.NodeChange{{ID: 100, Heading: new(90.0)}},
	}
	tracker.Record(later.Boot, later.Seq, true)
	journal.Note(&tracker, later)

	late := &mqtt.Update{
		Boot: "b", Seq: 1,
		Zones:       []mqtt.Zone{{Name: "set"}, {Name: "removed"}, {Name: "other"}},
		RemoveZones: []string{"set", "old"},
		Nodes:       []mqtt.NodeChange{{ID: 100, Heading: new(0.0), Name: new("dock")}},
	}
	var warnings mqtt.Warnings
	journal.Overrule(late, &warnings)
	if len(late.Zones) != 1 || late.Zones[0].Name != "other" || !slices.Equal(late.RemoveZones, []string{"old"}) {
		t.Errorf("the late update still sets %v and removes %v", late.Zones, late.RemoveZones)
	}
	if node := late.Nodes[0]; node.Heading != nil || node.Name == nil {
		t.Errorf("of its node, %+v is left", node)
	}
	if !strings.Contains(string(warnings), `the zone "removed"`) {
		t.Errorf("the warnings are %q", warnings)
	}
}
