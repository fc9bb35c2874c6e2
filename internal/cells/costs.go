package cells

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// overlayCostsAmong is CostsAmong for a paged map. It unpacks only the cells of the places, and any whose stored matrix
// has a path that is too narrow.
func (m *Map) overlayCostsAmong(ctx context.Context, places []id, radius graphstore.Clearance) ([][]uint64, error) {
	s := m.newOverlaySearch(radius)
	defer s.close()
	terminals := s.terminals(places)
	table := make([][]uint64, len(terminals))
	for b := 1; b < len(terminals); b++ {
		table[b] = s.run(ctx, terminals[b], terminals[:b])
	}
	return table, s.err
}

// locatedPlace is a place and the number of its cell, which is noCell if the map lacks it.
type locatedPlace struct {
	cell int
	id   id
}

// terminal is a source or a target of a search.
type terminal struct {
	locatedPlace
	v          int32 // its number in the cell's content
	pos        r3.Vec
	clearance  graphstore.Clearance
	toBoundary []uint64 // by rank, the cost within the cell to each boundary place
}

// terminals joins places to the overlay, by one search of each one's cell. It returns nil if a cell cannot be read.
func (s *overlaySearch) terminals(places []id) []terminal {
	terminals := make([]terminal, len(places))
	for n, place := range places {
		t := &terminals[n]
		t.locatedPlace = locatedPlace{s.m.locate(place), place}
		if t.cell == noCell {
			continue
		}
		c := s.open(t.cell)
		if c == nil {
			return nil
		}
		t.v = c.index(place)
		t.pos = c.pos[t.v]
		t.clearance = c.clearances[t.v]
		s.local.runFrom(c, t.v)
		t.toBoundary = make([]uint64, len(c.boundary))
		for rank, v := range c.boundary {
			t.toBoundary[rank] = s.local.label(v)
		}
	}
	return terminals
}

// run returns the cost from a source to each target, or unreached. It leaves an exact label on the overlay's nodes
// along every cheapest route, not just along one, so that tracing can break ties by id.
func (s *overlaySearch) run(ctx context.Context, source terminal, targets []terminal) []uint64 {
	const nodesPerContextCheck = 1024
	costs := slices.Repeat([]uint64{unreached}, len(targets))
	if source.cell == noCell || s.err != nil {
		return costs
	}
	targetsIn := map[int][]int{} // by cell, positions in targets
	for t, target := range targets {
		targetsIn[target.cell] = append(targetsIn[target.cell], t)
	}
	if beside := targetsIn[source.cell]; len(beside) > 0 {
		// The cheapest route to a target in the source's own cell may touch no boundary place.
		c := s.open(source.cell)
		if c == nil {
			return costs
		}
		s.local.runFrom(c, source.v)
		for _, t := range beside {
			costs[t] = s.local.label(targets[t].v)
		}
	}

	s.start(source, targets)
	bound := greatestCost(targets, costs)
	for settled := 0; s.hasNext(); settled++ {
		node, key := s.next()
		if key > bound {
			break
		}
		if settled%nodesPerContextCheck == 0 {
			s.check(ctx.Err())
		}
		for _, t := range targetsIn[node.cell] {
			if cost := s.label(node) + targets[t].toBoundary[node.rank]; cost < costs[t] {
				costs[t] = cost
				bound = greatestCost(targets, costs)
			}
		}
		s.expand(node)
	}
	return costs
}

// start forgets the last search, aims at the targets, and queues the boundary of the source's cell.
func (s *overlaySearch) start(source terminal, targets []terminal) {
	const mostGoals = 8 // With more targets, estimating takes longer than it saves.
	s.goals = nil
	s.hasTerminals = map[*level2View]bool{s.viewAround(source): true}
	for _, target := range targets {
		if target.cell == noCell {
			continue
		}
		s.hasTerminals[s.viewAround(target)] = true
		if len(targets) <= mostGoals {
			s.goals = append(s.goals, target.pos)
		}
	}
	s.forget(0, s.m.overlaySize())
	for rank, cost := range source.toBoundary {
		s.offer(overlayNode{source.cell, int32(rank)}, cost, false)
	}
}

// viewAround returns the level-2 cell that a terminal is in, or nil if it leads to no boundary place.
func (s *overlaySearch) viewAround(t terminal) *level2View {
	rank := slices.IndexFunc(t.toBoundary, func(cost uint64) bool { return cost < unreached })
	if rank < 0 {
		return nil
	}
	return s.partition.viewOf(overlayNode{t.cell, int32(rank)})
}

// greatestCost returns the greatest cost of a target that the map has. No node beyond it can improve any target.
func greatestCost(targets []terminal, costs []uint64) uint64 {
	var greatest uint64
	for t, cost := range costs {
		if targets[t].cell != noCell {
			greatest = max(greatest, cost)
		}
	}
	return greatest
}
