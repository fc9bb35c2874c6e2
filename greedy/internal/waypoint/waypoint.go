package waypoint

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/spanner"
)

// maxWaypointNodes limits a reply whose budgets allow more.
const maxWaypointNodes = 2048

// Pool keeps one planner between requests, so that its arrays need not be allocated again.
// The zero value is ready and safe for concurrent use.
type Pool struct{ idle atomic.Pointer[Planner] }

// With lends a planner for one request on a map. It lends the planner's search too, for use before Compress.
func (w *Pool) With(s *graphstore.Snapshot, use func(*Planner, *spanner.Search)) {
	p := w.idle.Swap(nil)
	if p == nil || p.slots > task.RoomySlots(s.Slots()) {
		p = new(Planner)
	}
	p.slots = max(p.slots, s.Slots())
	use(p, &p.search)
	p.forget()
	w.idle.Store(p)
}

// passing holds the planners for grounds. Their memory is counted only while they work, so the collector may take it.
var passing = sync.Pool{New: func() any { return new(Planner) }}

// WithPassing is Pool.With for a request on the ground of a paged map, or for ranking a crossing of one.
func WithPassing(use func(*Planner, *spanner.Search)) {
	p := passing.Get().(*Planner)
	use(p, &p.search)
	p.forget()
	passing.Put(p)
}

// Release drops the planner.
func (w *Pool) Release() { w.idle.Store(nil) }

// Compress returns the places where the routes turn, joined by legs with the
// true cost. It takes one search for each terminal of the smaller side, and
// then an amount of work that depends on the routes and not on the map.
func (p *Planner) Compress(ctx context.Context, s *graphstore.Snapshot, r task.Task) (*task.Map, error) {
	unrouted, err := p.findTrips(ctx, s, r)
	if err != nil {
		return nil, err
	}
	p.prepare(r.Sight)
	maxNodes := nodeLimit(r)
	if len(p.terminals) > maxNodes {
		p.spanningForest()
		return nil, task.BudgetError{Smallest: p.toMap(unrouted)}
	}
	if r.MaxBytes != 0 {
		return p.fitBytes(ctx, r, unrouted)
	}
	if err := p.plan(ctx, maxNodes, maxLegsPerNode*maxNodes); err != nil {
		return nil, err
	}
	return p.toMap(unrouted), nil
}

// nodeLimit returns the most nodes that the reply may have.
func nodeLimit(r task.Task) int {
	if r.MaxNodes == 0 {
		return maxWaypointNodes
	}
	return min(r.MaxNodes, maxWaypointNodes)
}

// Footprint bounds the memory of a request, in bytes. It counts every buffer of a planner at its limit, with the
// quarter that append may add. Shared is the part that an idle planner keeps.
func Footprint(s *graphstore.Snapshot, r task.Task) (working, shared int64) {
	const (
		perSlot = 2*4*9/8 + 5     // two Numberings and a path
		perSite = 70 + 25 + 5 + 5 // with its entries in waySearch, the Numbering and cutAt
		perStep = 20 + 20         // with a passage
		perLeg  = 160 + 48 + 146  // with its entries in the cache, four lists, the queue and a reply
		perPair = 80              // a trip and its copy, or an unrouted pair
		perNode = 300             // in two replies
	)
	slots := task.RoomySlots(s.Slots())
	shared = spanner.SearchBytes(slots) + perSlot*int64(slots) + int64(receiver.Bytes(slots))

	pairs := len(r.Sources) * len(r.Targets)
	steps := maxPathSteps(s, pairs)
	nodes := nodeLimit(r)
	sites := min(steps, slots, maxSites+2*task.MaxTerminals)
	legs := maxCachedLegs(nodes, pairs) + pairs
	return shared + int64(perSite*sites+perStep*steps+perLeg*legs+perPair*pairs+perNode*nodes), shared
}
