// Package waypoint is the default compression; docs/waypoint.md explains it.
package waypoint

import (
	"cmp"
	"context"
	"sync/atomic"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/spanner"
)

const (
	// maxWaypointNodes limits a reply whose budgets allow more.
	maxWaypointNodes = 2048

	// maxByteFittings limits the plans that are made and measured to meet a byte budget.
	maxByteFittings = 5
)

// Pool keeps one planner between requests, for its memory alone.
type Pool struct{ idle atomic.Pointer[Planner] }

// With lends a planner for one request on a map, and its search.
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

// Release drops the planner.
func (w *Pool) Release() { w.idle.Store(nil) }

// Compress returns the places where the routes turn, joined by legs with the
// true cost. It takes one search for each terminal of the smaller side, and
// then an amount of work that depends on the routes and not on the map.
func (p *Planner) Compress(ctx context.Context, s *graphstore.Snapshot, r task.Task) (*task.Map, error) {
	unrouted, err := p.trace(ctx, s, r)
	if err != nil {
		return nil, err
	}
	p.prepare(r)
	draw := func() *task.Map { return p.draw(&task.Map{Unrouted: unrouted}) }
	maxNodes := min(cmp.Or(r.MaxNodes, maxWaypointNodes), maxWaypointNodes)
	if r.MaxBytes == 0 && len(p.terminals) <= maxNodes {
		if err := p.plan(ctx, maxNodes, maxLegsPerNode*maxNodes); err != nil {
			return nil, err
		}
		return draw(), nil
	}
	p.spanningForest()
	if len(p.terminals) > maxNodes {
		return nil, task.BudgetError{Smallest: draw()}
	}
	return p.fitBytes(ctx, r, maxNodes, draw)
}

// fitBytes returns the best plan within the byte budget, starting from the
// smallest sketch. It seeks by the secant method how many units to add to that,
// a unit being a waypoint and the legs that it tends to bring.
func (p *Planner) fitBytes(ctx context.Context, r task.Task, maxNodes int, draw func() *task.Map) (*task.Map, error) {
	const firstGuessBytes = 8
	best := draw()
	nodes, legs, base := len(best.Nodes), len(best.Edges), r.Size(best)
	if base > r.MaxBytes {
		return nil, task.BudgetError{Smallest: best}
	}
	halfLegs := min(2+p.roots/2, 5) // the ways from one root form a tree; those from many cross
	fitting, tooMany := 0, 2*maxLegsPerNode*maxNodes/halfLegs+1
	units := (r.MaxBytes - base) / firstGuessBytes
	for range maxByteFittings {
		if units = min(max(units, fitting+1), tooMany-1); units == fitting {
			break
		}
		if err := p.plan(ctx, min(nodes+units, maxNodes), legs+units*halfLegs/2); err != nil {
			return nil, err
		}
		m := draw()
		size := r.Size(m)
		used := min(units, max(1, len(m.Nodes)-nodes, 2*(len(m.Edges)-legs)/halfLegs))
		next := int(min(int64(used)*int64(r.MaxBytes-base)/int64(max(1, size-base)), int64(tooMany)))
		if size > r.MaxBytes {
			tooMany, units = used, next-next/32
			continue
		}
		best, fitting = m, units
		if sated := !p.squeezed && (p.nodes < p.maxNodes || p.nodes == maxNodes); sated || next <= used+used/32 {
			break
		}
		units += next - used
	}
	return best, nil
}

// Footprint counts every buffer of a planner at its limit, with the
// quarter that append may add. Shared is the part that an idle planner keeps.
func Footprint(s *graphstore.Snapshot, r task.Task) (working, shared int64) {
	const (
		perSlot = 2*4*9/8 + 5 // two Numberings and a path
		perSite = 80 + 5 + 5  // with its number and its meet
		perStep = 16 + 20     // with a crossing
		perLeg  = 144 + 146   // with its entries in the map, four lists, the queue and a reply
		perPair = 80          // a trip and its copy, or an unrouted pair
		perNode = 300         // in two replies
	)
	slots, pairs := task.RoomySlots(s.Slots()), len(r.Sources)*len(r.Targets)
	shared = spanner.SearchBytes(slots) + perSlot*int64(slots) + int64(receiver.Bytes(slots))

	steps, nodes := maxPathSteps(s, pairs), min(cmp.Or(r.MaxNodes, maxWaypointNodes), maxWaypointNodes)
	sites, legs := min(steps, slots, maxSites+2*task.MaxTerminals), maxKnownLegs(nodes, pairs)+pairs
	return shared + int64(perSite*sites+perStep*steps+perLeg*legs+perPair*pairs+perNode*nodes), shared
}
