package floor_test

import (
	"maps"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/agent/internal/floor"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// names returns notes with a name at each x.
func names(xs map[string]float64) floor.Notes {
	n := floor.Notes{Objects: map[graphstore.ID]floor.Object{}}
	for name, x := range xs {
		marker := graphstore.NewMarker(name, graphstore.SpotLabel, r3.Vec{X: x})
		n.Objects[marker.ID] = floor.Object{Node: marker}
	}
	return n
}

func TestNotes_ExchangeKeepsWhatPeopleDid(t *testing.T) {
	borrowed := names(map[string]float64{"untouched": 1, "moved": 2, "removed": 3})
	present := names(map[string]float64{"untouched": 1, "moved": 20, "own": 4})

	// What was borrowed is compared after it has been through the store.
	record := floor.Record{Searching: true, Recall: &floor.Recall{Notes: borrowed}}
	must(0, record.UnmarshalBinary(must(record.MarshalBinary())))
	borrowed = record.Revoke()

	refitted := present.Exchange(borrowed, borrowed.Moved(align.Alignment{Transform: align.Transform{X: 0.5}}))
	want := names(map[string]float64{"untouched": 1.5, "moved": 20, "own": 4})
	if !maps.Equal(refitted.Objects, want.Objects) {
		t.Errorf("after a refit: %v", refitted.Objects)
	}
	revoked := present.Exchange(borrowed, floor.Notes{})
	want = names(map[string]float64{"moved": 20, "own": 4})
	if !maps.Equal(revoked.Objects, want.Objects) {
		t.Errorf("after taking back: %v", revoked.Objects)
	}
}

func TestAssemble_APinGoesByPositionIfItsIDIsTaken(t *testing.T) {
	p := func(n uint64) graphstore.ID { return graphstore.NewID('p', n) }
	earlier := must(new(graphstore.Snapshot).Apply(graphstore.Update{Nodes: []graphstore.Node{
		{ID: p(1), Layer: graphstore.Places, Name: "dock"},
		{ID: p(2), Layer: graphstore.Places, Pos: r3.Vec{X: 10}},
		{ID: p(3), Layer: graphstore.Places, Pos: r3.Vec{X: 20}},
	}}))
	a := align.Alignment{Transform: align.Transform{Y: 5}}
	notes := must(floor.NotesOf(earlier, []graphstore.ID{p(1)}, new(annotation.Set))).Moved(a)
	notes.Pins[p(2)] = floor.Pin{Pos: r3.Vec{X: 20, Y: 5}}
	notes.Pins[p(3)] = floor.Pin{Pos: r3.Vec{X: 50}}

	assembly := must(floor.Assemble(earlier, a, notes))
	if want := []graphstore.ID{p(1), p(3), p(4)}; !slices.Equal(assembly.Pins, want) {
		t.Errorf("the pins are %v, want %v", assembly.Pins, want)
	}
	if moved := assembly.Annotations.MovedPins; len(moved) != 1 || moved[p(4)] != (r3.Vec{X: 50}) {
		t.Errorf("the pins without a node are %v", moved)
	}
	s := assembly.Snapshot
	if dock := s.At(s.InLayer(graphstore.Objects)[0]); dock.Name != "dock" || dock.Pos != (r3.Vec{Y: 5}) {
		t.Errorf("the place's name has become %+v", dock)
	}
}
