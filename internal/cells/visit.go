package cells

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// HasLegs reports whether any edge lists the pruned places that it passes. It unpacks nothing.
func (m *Map) HasLegs() bool {
	return slices.ContainsFunc(m.cells, func(cell *Cell) bool { return cell.hasLegs }) || len(legsOf(m.top)) > 0
}

// AllLegs returns the edges that list the pruned places that they pass.
func (m *Map) AllLegs() ([]graphstore.Edge, error) {
	legs := legsOf(m.top)
	for _, cell := range m.cellsWhere(func(cell *Cell) bool { return cell.hasLegs }) {
		c, err := m.open(cell)
		if err != nil {
			return nil, err
		}
		legs = c.appendLegs(legs)
	}
	return legs, nil
}

func legsOf(s *snapshot) (legs []graphstore.Edge) {
	for i := range s.All() {
		for e := range s.EdgesAbove(i) {
			if way.ListsPlaces(e) {
				legs = append(legs, e)
			}
		}
	}
	return legs
}

// appendLegs appends those of AllLegs whose lesser end is a member.
func (c *content) appendLegs(legs []graphstore.Edge) []graphstore.Edge {
	for v := range c.size() {
		for k, a := range c.row(v) {
			if a.to < v || c.isHalo(v) {
				continue
			}
			if e := c.edge(v, k); way.ListsPlaces(e) {
				legs = append(legs, e)
			}
		}
	}
	return legs
}

// lineVisitor takes the two ends of a line and its cost, and returns whether to go on.
type lineVisitor = func(a, b graphstore.Node, cost graphstore.Cost) bool

// EachLine visits each edge between places, and each place as a line from itself to itself, until visit returns false.
func (m *Map) EachLine(visit func(a, b graphstore.Node, cost graphstore.Cost) bool) error {
	if !eachLineOf(m.top, visit) {
		return nil
	}
	for _, cell := range m.cells {
		c, err := m.open(cell)
		if err != nil {
			return err
		}
		if !c.eachLine(visit) {
			return nil
		}
	}
	return nil
}

// eachLineOf is EachLine for a snapshot. It returns false as soon as visit does.
func eachLineOf(s *snapshot, visit lineVisitor) bool {
	for i := range s.All() {
		place := s.At(i)
		if place.Layer != graphstore.Places {
			continue
		}
		if !visit(place, place, 0) {
			return false
		}
		for _, a := range s.Arcs(i) {
			if a.To > i && !visit(place, s.At(a.To), a.Cost) {
				return false
			}
		}
	}
	return true
}

// eachLine is EachLine for the members of a cell. It returns false as soon as visit does.
func (c *content) eachLine(visit lineVisitor) bool {
	for v := range c.size() {
		if c.isHalo(v) || !c.isPlace(v) {
			continue
		}
		place := c.node(v)
		if !visit(place, place, 0) {
			return false
		}
		for _, a := range c.row(v) {
			if a.to > v && !visit(place, c.node(a.to), a.cost) {
				return false
			}
		}
	}
	return true
}
