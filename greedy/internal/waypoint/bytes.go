package waypoint

import (
	"context"

	"github.com/cairn-robotics/cairn/greedy/internal/task"
)

// fitBytes returns the best plan that it finds within the byte budget.
//
// A plan is limited in nodes and legs, and its size is known only once it is encoded. So fitBytes starts from the
// smallest graph, and seeks by the secant method how many units to add. A unit is a waypoint with the legs that
// one tends to bring.
func (p *Planner) fitBytes(ctx context.Context, r task.Task, unrouted [][2]int) (*task.Map, error) {
	const (
		maxPlans        = 5
		firstGuessBytes = 8  // for a unit
		tolerance       = 32 // a step of up to one unit in so many is not worth another plan
	)
	p.spanningForest()
	best := p.toMap(unrouted)
	baseNodes, baseLegs := len(best.Nodes), len(best.Edges)
	baseBytes := r.Size(best)
	if baseBytes > r.MaxBytes {
		return nil, task.BudgetError{Smallest: best}
	}
	spareBytes := r.MaxBytes - baseBytes
	maxNodes := nodeLimit(r)

	// The paths from one root form a tree, with a leg for each waypoint. Those from many roots cross, and need more.
	legsPerTwoUnits := min(2+p.roots/2, 5)

	// The answer is at least fitting units, and less than tooMany.
	fitting := 0
	tooMany := 2*maxLegsPerNode*maxNodes/legsPerTwoUnits + 1
	units := spareBytes / firstGuessBytes
	for range maxPlans {
		units = min(max(units, fitting+1), tooMany-1)
		if units == fitting {
			break
		}
		if err := p.plan(ctx, min(baseNodes+units, maxNodes), baseLegs+units*legsPerTwoUnits/2); err != nil {
			return nil, err
		}
		m := p.toMap(unrouted)
		size := r.Size(m)
		usedByNodes := len(m.Nodes) - baseNodes
		usedByLegs := 2 * (len(m.Edges) - baseLegs) / legsPerTwoUnits
		used := min(units, max(1, usedByNodes, usedByLegs))
		affordable := int64(used) * int64(spareBytes) / int64(max(1, size-baseBytes))
		next := int(min(affordable, int64(tooMany)))
		if size > r.MaxBytes {
			tooMany = used
			units = next - next/tolerance
			continue
		}
		best, fitting = m, units
		wantsNodes := p.nodes >= p.maxNodes && p.nodes != maxNodes
		wantsMore := wantsNodes || p.legPriceRaised
		if !wantsMore || next <= used+used/tolerance {
			break
		}
		units += next - used
	}
	return best, nil
}
