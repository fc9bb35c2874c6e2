package waypoint

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// refine improves the sketch and returns its objective. One that beats rival is confirmed first.
func (p *Planner) refine(ctx context.Context, rival float64) float64 {
	objective := p.descend(ctx)
	for objective < rival && ctx.Err() == nil && p.confirm() {
		objective = p.descend(ctx)
	}
	return objective
}

// descend works in rounds until one neither adds a waypoint nor gains much. The
// moves of a round go by loads that grow stale, so it ends on the best sketch seen.
func (p *Planner) descend(ctx context.Context) float64 {
	var best []*leg
	least, mostNodes, hadStalled := math.Inf(1), 0, false
	for ctx.Err() == nil {
		before := p.effort
		objective := p.settle(ctx)
		grown, gained := p.nodes > mostNodes, objective < least*0.98
		if grown || objective < least {
			least, mostNodes, best = objective, max(mostNodes, p.nodes), append(best[:0], p.legs...)
		}
		stalled := !grown && (!gained || p.spent())
		if stalled && hadStalled || p.nodes == p.maxNodes && (stalled || p.spent()) {
			break
		}
		if hadStalled = stalled; stalled {
			p.grow(ctx, min(mostNodes+1, p.maxNodes), math.MaxInt) // alone, so that no other move undoes it
		} else {
			p.improve(ctx, p.effort-before)
		}
	}
	p.reload(best)
	return least
}

// improve makes the moves of one round. Routing afresh after each new waypoint
// is best, so it adds only as many as take about twice the work of routing.
func (p *Planner) improve(ctx context.Context, routing int) {
	p.priceNodes()
	p.bend(ctx)
	if !p.spent() {
		p.grow(ctx, p.maxNodes, 2*routing)
	} else {
		// A few waypoints are held back for the losses that the next routing brings to light.
		held := (p.maxNodes - p.nodes) / 8
		if p.grow(ctx, p.maxNodes-held, math.MaxInt); held == 0 {
			return
		}
	}
	p.priceNodes()
	p.thin(ctx)
	p.restore()
}

// exchange gives up each waypoint in turn, the least used first, and keeps the
// result if spending it elsewhere does better. Later passes give up several at once.
func (p *Planner) exchange(ctx context.Context, least float64) {
	const passes = 4
	if p.nodes < p.maxNodes || p.goodEnough(least, 1) {
		return
	}
	best := slices.Clone(p.legs)
	for count := 1; count <= passes; count++ {
		p.route()
		waypoints := p.byTraffic()
		for n := range waypoints {
			if p.goodEnough(least, count) || ctx.Err() != nil {
				return
			}
			ban := func(banned bool) {
				for k := range count {
					p.sites[waypoints[(n+k)%len(waypoints)]].banned = banned
				}
			}
			ban(true)
			p.recut()
			if objective := p.refine(ctx, least); objective < least {
				least, best = objective, append(best[:0], p.legs...)
			}
			ban(false)
			p.reload(best)
		}
	}
}

// goodEnough reports whether to stop exchanging at the sketch's objective. Each pass is content with more.
func (p *Planner) goodEnough(objective float64, pass int) bool {
	if len(p.trips) == 0 {
		return true
	}
	share := (objective - float64(p.basePrice*float64(len(p.legs)))) / p.total
	return p.spent() || share <= fineShare*float64(pass*pass)
}

// byTraffic returns the waypoints that are not terminals, the least used first.
func (p *Planner) byTraffic() []int32 {
	traffic := func(at int32) (sum float64) {
		for h := range p.hopsFrom(at) {
			sum += h.load[0].curve + h.load[1].curve
		}
		return sum
	}
	waypoints := slices.DeleteFunc(slices.Collect(p.waypoints()), func(at int32) bool { return p.sites[at].terminal })
	slices.SortStableFunc(waypoints, func(a, b int32) int { return cmp.Compare(traffic(a), traffic(b)) })
	return waypoints
}
