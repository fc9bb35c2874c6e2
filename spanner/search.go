package spanner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// aimedTargets is the most targets for which heading for each in turn is
	// faster than spreading evenly.
	aimedTargets = 8

	// pollInterval is the number of places settled between looks at the context.
	pollInterval = 4096
)

// Scope says where a search starts and how far it goes.
type Scope struct {
	Sources []graphstore.Index // places; each way starts at the nearest

	// Targets end the search once all are reached. Which other places are
	// reached by then, beyond those on the cheapest ways, is not defined.
	Targets []graphstore.Index

	Radius uint64 // the greatest cost of a way, as a sum of graphstore.Cost; 0 means no limit
}

// Search finds the cheapest ways over the places of a snapshot. It is a
// workspace: keep it, and later runs allocate nothing and take time in
// proportion to the places that they reach, whatever the size of the map.
// The zero value is ready. It is not safe for concurrent use.
type Search struct {
	snapshot *graphstore.Snapshot
	queue    searchQueue
	radius   uint64 // the greatest cost of a way
	maxKey   uint64 // the greatest cost with its estimate: the radius, if there is only one target
	goal     r3.Vec
	steps    int // places settled, for pollInterval

	costPerMetre float64 // the least that a metre towards goal can cost; 0 for an even spread
}

// SearchBytes bounds the memory of a Search on maps of up to so many slots.
func SearchBytes(slots int) int64 { return searchEntryBytes * int64(searchEntriesFor(slots)) }

// Run searches s, and fails only with the context's error. It is Dijkstra's
// algorithm on Dial's buckets, or A* to each target in turn if there are few. Both take
// O(places + edges) when edges cost between 0.25 m and 250 m.
func (q *Search) Run(ctx context.Context, s *graphstore.Snapshot, scope Scope) error {
	q.snapshot = s
	q.costPerMetre = 0
	q.steps = 0
	q.radius = min(cmp.Or(scope.Radius, maxWayCost), maxWayCost)
	q.maxKey = math.MaxUint64
	if len(scope.Targets) == 1 {
		q.maxKey = q.radius
	}
	q.queue.reset(s.Slots())
	for _, source := range scope.Sources {
		q.queue.lower(source, 0, 0)
	}
	if len(scope.Targets) == 0 {
		return q.reach(ctx, graphstore.None)
	}
	for _, target := range scope.Targets {
		if len(scope.Targets) <= aimedTargets {
			q.aim(target)
		}
		if err := q.reach(ctx, target); err != nil {
			return err
		}
	}
	return nil
}

// aim orders the queue by the least that a way on to target can cost.
func (q *Search) aim(target graphstore.Index) {
	const safety = 0.999 // against rounding, which must never make the estimate too high
	q.goal = q.snapshot.Pos(target)
	q.costPerMetre = safety * float64(min(q.snapshot.LeastFactor(), graphstore.Usual))
	q.queue.reorder(q.estimate)
}

// estimate returns a lower bound on the cost from a place to the goal.
// It is consistent: over an edge it falls by no more than the edge's cost.
func (q *Search) estimate(i graphstore.Index) uint64 {
	if q.costPerMetre == 0 {
		return 0
	}
	const longestEdge = float64(graphstore.MaxCost) / 1000
	metres := geom.Distance(q.snapshot.Pos(i), q.goal)
	if metres > longestEdge {
		metres = longestEdge
	}
	return uint64(int64(metres * q.costPerMetre))
}

// reach empties whole buckets until target is settled. Within a bucket a place
// may be settled too early and then again; between buckets all costs are final.
func (q *Search) reach(ctx context.Context, target graphstore.Index) error {
	b := &q.queue
	for !b.settled(target) && b.advance(q.estimate) {
		for c := b.entries[b.at].next; c != b.at; c = b.entries[c].next {
			if q.steps%pollInterval == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			q.steps++
			q.relax(b.settle(c))
		}
		b.move(b.at, settledList)
	}
	return nil
}

// relax follows the arcs of a place that was settled at a cost.
func (q *Search) relax(i graphstore.Index, cost uint64) {
	places := q.queue.entries[searchLists:]
	label := q.queue.label(cost)
	for _, arc := range q.snapshot.Arcs(i) {
		offered := label + uint64(arc.Cost)<<1 // labels order as their costs do
		if offered >= places[arc.To].label {
			continue
		}
		next := cost + uint64(arc.Cost)
		key := next
		if q.costPerMetre != 0 {
			key += q.estimate(arc.To)
		}
		if next <= q.radius && key <= q.maxKey {
			q.queue.lower(arc.To, next, key)
		}
	}
}

// Cost returns the cost of the cheapest way to a place, if the last run reached it.
func (q *Search) Cost(i graphstore.Index) (cost uint64, reached bool) {
	if !q.queue.settled(i) {
		return 0, false
	}
	return q.queue.cost(i), true
}

// Previous returns the place before i on its cheapest way, or None if i is a
// source or was not reached. Of equals it returns the one with the least id.
func (q *Search) Previous(i graphstore.Index) graphstore.Index {
	cost, reached := q.Cost(i)
	if !reached {
		return graphstore.None
	}
	for _, arc := range q.snapshot.Arcs(i) {
		before, reached := q.Cost(arc.To)
		if reached && before+uint64(arc.Cost) == cost {
			return arc.To
		}
	}
	return graphstore.None
}

// AppendPath appends the places from a source to i, or none if i was not reached.
func (q *Search) AppendPath(path []graphstore.Index, i graphstore.Index) []graphstore.Index {
	if !q.queue.settled(i) {
		return path
	}
	start := len(path)
	for ; i != graphstore.None; i = q.Previous(i) {
		path = append(path, i)
	}
	slices.Reverse(path[start:])
	return path
}

// AppendReached appends the places that the last run reached, in order of cost and then of id.
func (q *Search) AppendReached(places []graphstore.Index) []graphstore.Index {
	start := len(places)
	places = q.queue.appendSettled(places)
	slices.SortFunc(places[start:], func(a, b graphstore.Index) int {
		if order := cmp.Compare(q.queue.cost(a), q.queue.cost(b)); order != 0 {
			return order
		}
		return cmp.Compare(q.snapshot.ID(a), q.snapshot.ID(b))
	})
	return places
}

// Forget drops the last run and its hold on the snapshot, and keeps the memory.
func (q *Search) Forget() {
	q.snapshot = nil
	q.queue.reset(0)
}
