package floor

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// Assembly is a graph with notes put on it, in the forms that the agent stores.
type Assembly struct {
	Snapshot    *graphstore.Snapshot
	Pins        []graphstore.ID // in order
	Annotations annotation.Set
}

// Assemble moves the graph of an earlier map, which may be empty, into the present frame, and puts notes on it that are
// in that frame already. The graph keeps its ids and its learned factors. It loses its legs, since the grid's builder
// fills the pruned ground again.
func Assemble(earlier *graphstore.Snapshot, a align.Alignment, notes Notes) (Assembly, error) {
	builder := graphstore.NewBuilder()
	if err := addMoved(builder, earlier, a); err != nil {
		return Assembly{}, err
	}
	set := annotation.Set{
		MovedPins: map[graphstore.ID]r3.Vec{},
		Named:     map[graphstore.ID]bool{},
		Headings:  map[graphstore.ID]float64{},
	}
	for _, id := range slices.Sorted(maps.Keys(notes.Objects)) {
		object := notes.Objects[id]
		if err := builder.AddNode(object.Node); err != nil {
			return Assembly{}, err
		}
		if object.FromNode {
			set.Named[id] = true
		}
		if object.Heading != nil {
			set.Headings[id] = *object.Heading
		}
	}
	for _, name := range slices.Sorted(maps.Keys(notes.Zones)) {
		set.Zones = append(set.Zones, notes.Zones[name])
	}
	for _, name := range slices.Sorted(maps.Keys(notes.Rules)) {
		set.Rules = append(set.Rules, notes.Rules[name])
	}
	s, err := builder.Build()
	if err != nil {
		return Assembly{}, err
	}
	assembly := Assembly{Snapshot: s, Annotations: set}
	assembly.putPins(notes.Pins)
	return assembly, nil
}

// addMoved adds the places, rooms and buildings of a map without their names, which are among the notes.
func addMoved(builder *graphstore.Builder, s *graphstore.Snapshot, a align.Alignment) error {
	for i := range s.All() {
		node := s.At(i)
		if node.Layer == graphstore.Objects {
			continue
		}
		node.Name = ""
		node.Pos = a.Near(node.Pos).Apply(node.Pos)
		if err := builder.AddNode(node); err != nil {
			return err
		}
		for edge := range s.EdgesAbove(i) {
			if edge.IsLeg() {
				continue
			}
			if err := builder.AddEdge(edge); err != nil {
				return err
			}
		}
	}
	return builder.SetPace(s.Pace())
}

// putPins keeps each pin's id, unless the graph has that id for a node elsewhere. Such a pin goes to the place that is
// nearest to its position, or else to an id that no node has.
func (a *Assembly) putPins(pins map[graphstore.ID]Pin) {
	const nearMetres = 1.5
	s := a.Snapshot
	isTaken := func(id graphstore.ID) bool { return s.Find(id) != graphstore.None }
	for _, id := range slices.Sorted(maps.Keys(pins)) {
		pin := pins[id]
		nearest := s.Nearest(pin.Pos, nearMetres)
		switch {
		case pin.OnObject || isAt(s, s.Find(id), pin.Pos):
		case isTaken(id) && nearest != graphstore.None:
			id = s.ID(nearest)
		default:
			for isTaken(id) {
				id++
			}
			a.Annotations.MovedPins[id] = pin.Pos
		}
		a.Pins = append(a.Pins, id)
	}
	slices.Sort(a.Pins)
	a.Pins = slices.Compact(a.Pins)
}

// isAt reports whether a node, which may be None, is the place at a position or a room or building around it.
func isAt(s *graphstore.Snapshot, node graphstore.Index, pos r3.Vec) bool {
	const sameMetres = 0.5
	if s.Layer(node) == graphstore.Places {
		return geom.Distance(s.Pos(node), pos) <= sameMetres
	}
	for above := s.Parent(s.Nearest(pos, sameMetres)); above != graphstore.None; above = s.Parent(above) {
		if above == node {
			return true
		}
	}
	return false
}
