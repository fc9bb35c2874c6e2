package waypoint

import (
	"context"
	"math"
)

// spendNodes places the remaining waypoints, and returns the objective. Most go where the first receiver loses.
// The rest are held back until the other receivers have driven too, for the legs that the first drove well by luck.
func (p *Planner) spendNodes(ctx context.Context) float64 {
	const heldOneIn = 5
	held := (p.maxNodes - p.nodes) / heldOneIn
	p.maxNodes -= held
	objective := p.descend(ctx)
	wantsMore := p.nodes == p.maxNodes
	p.maxNodes += held
	if wantsMore || p.confirm() {
		p.thorough = true
		objective = p.descend(ctx)
		p.thorough = false
	}
	return objective
}

// refine improves the graph and returns its objective.
// An objective below rival is returned only after the legs are confirmed with every sensor range.
func (p *Planner) refine(ctx context.Context, rival float64) float64 {
	objective := p.descend(ctx)
	for objective < rival && ctx.Err() == nil && p.confirm() {
		objective = p.descend(ctx)
	}
	return objective
}

// descend improves the graph in rounds, until a round neither adds a waypoint nor gains much. The loads go stale
// during a round, so a round may do harm. It therefore ends on the best graph seen, and returns its objective.
func (p *Planner) descend(ctx context.Context) float64 {
	const worthwhile = 0.98 // a round must bring the objective below this share of the least so far
	var (
		best          []*leg
		mostNodes     int
		stalledBefore bool
	)
	least := math.Inf(1)
	for ctx.Err() == nil {
		before := p.effort
		objective := p.routeWithinLimit(ctx)
		grown := p.nodes > mostNodes
		gained := objective < least*worthwhile
		if grown || objective < least {
			least = objective
			mostNodes = max(mostNodes, p.nodes)
			best = append(best[:0], p.legs...)
		}
		stalled := !grown && (!gained || p.outOfWork())
		if stalled && stalledBefore {
			break
		}
		if p.nodes == p.maxNodes && (stalled || p.outOfWork()) {
			break
		}
		stalledBefore = stalled
		if stalled {
			// Add one more waypoint and do nothing else, so that no other move can undo it.
			p.addWaypoints(ctx, min(mostNodes+1, p.maxNodes), math.MaxInt)
		} else {
			p.improve(ctx, p.effort-before)
		}
	}
	p.setLegs(best)
	return least
}

// improve makes the moves of one round. Routing afresh after each new waypoint would be best but slow,
// so it adds as many waypoints as take about twice the work of one routing.
func (p *Planner) improve(ctx context.Context, routingWork int) {
	p.priceWaypoints()
	p.bypassLegs(ctx)
	if p.outOfWork() {
		p.addWaypoints(ctx, p.maxNodes, math.MaxInt)
		if p.thorough {
			return // a change of ways could bring losses to light, and no node is left to mend them
		}
	} else {
		p.addWaypoints(ctx, p.maxNodes, 2*routingWork)
	}
	p.priceWaypoints()
	p.dropLegs(ctx)
	p.restoreLegs()
}
