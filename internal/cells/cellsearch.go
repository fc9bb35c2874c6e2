package cells

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

// unreached is the label of a node that a search has not reached. Adding a few such labels does not overflow.
const unreached = math.MaxUint64 / 4

// lowerBound returns a cost that no path between two points so many metres apart falls below.
func lowerBound(metres, costPerMetre float64) uint64 {
	const roundingMargin = 0.999999
	return uint64(metres * costPerMetre * roundingMargin)
}

// cellSearch is Dijkstra's search within one cell, or A* if it has a goal. A node's label is the least cost found to
// it. The search may start from halo nodes, but never enters one.
//
// It has a loop of its own because the same search on a search.Search makes a query 2 to 3% slower. That type holds
// only a node's key, so each label that is read here would need its estimate taken off again.
type cellSearch struct {
	radius graphstore.Clearance
	c      *content
	labels []uint64
	queue  search.Queue[int32]

	goal         int32
	bound        uint64  // no node with a greater key is queued
	costPerMetre float64 // the cell's if there is a goal, and otherwise 0
}

// reset prepares a search of a cell, without seeds or a goal.
func (s *cellSearch) reset(c *content) {
	s.c = c
	s.costPerMetre = 0
	s.bound = unreached
	s.labels = slices.Grow(s.labels[:0], len(c.ids))[:len(c.ids)]
	for v := range s.labels {
		s.labels[v] = unreached
	}
	s.queue.Reset()
}

// aimAt makes the search end once every cheapest path to a goal is labelled. Bound is a label that the goal
// is known not to exceed, or unreached. It must precede the seeds.
func (s *cellSearch) aimAt(goal int32, bound uint64, costPerMetre float64) {
	s.goal = goal
	s.bound = bound
	s.costPerMetre = costPerMetre
}

func (s *cellSearch) hasGoal() bool        { return s.costPerMetre != 0 }
func (s *cellSearch) label(v int32) uint64 { return s.labels[v] }

// key returns a node's label plus a lower bound on the rest of the way to the goal.
func (s *cellSearch) key(v int32) uint64 {
	if !s.hasGoal() {
		return s.labels[v]
	}
	at, goal := &s.c.pos[v], &s.c.pos[s.goal]
	dx, dy := at.X-goal.X, at.Y-goal.Y
	return s.labels[v] + lowerBound(math.Sqrt(dx*dx+dy*dy), s.costPerMetre)
}

// offer queues a node under a label, if that is less than the one it has.
func (s *cellSearch) offer(v int32, label uint64) {
	if label >= s.labels[v] {
		return
	}
	s.labels[v] = label
	if key := s.key(v); key <= s.bound {
		s.queue.Push(key, v)
	}
}

// run searches from the nodes that were offered.
func (s *cellSearch) run() {
	c := s.c
	for s.queue.Len() > 0 {
		key, v := s.queue.Pop()
		if s.hasGoal() && key > s.labels[s.goal] {
			return
		}
		if key > s.key(v) {
			continue // The node was queued again with a lower label.
		}
		label := s.labels[v]
		for k, a := range c.row(v) {
			next := label + uint64(a.cost)
			if next < s.labels[a.to] && !c.isHalo(a.to) && c.fits(s.radius, v, k) {
				s.offer(a.to, next)
			}
		}
	}
}

// runFrom labels every member that some nodes lead to.
func (s *cellSearch) runFrom(c *content, nodes ...int32) {
	s.reset(c)
	for _, v := range nodes {
		s.offer(v, 0)
	}
	s.run()
}

// arcBack returns the position in row(v) of the neighbour with the least id that a cheapest path to v comes from, or
// -1 if there is none.
func (s *cellSearch) arcBack(v int32) int {
	label := s.label(v)
	for k, a := range s.c.row(v) {
		if s.label(a.to)+uint64(a.cost) == label && s.c.fits(s.radius, v, k) {
			return k
		}
	}
	return -1
}

// narrowestTo returns the least width along the cheapest path to a node that runFrom has reached.
func (s *cellSearch) narrowestTo(v int32) graphstore.Clearance {
	narrowest := Boundless
	for s.label(v) > 0 {
		k := s.arcBack(v)
		narrowest = min(narrowest, s.c.width(v, k))
		v = s.c.row(v)[k].to
	}
	return narrowest
}
