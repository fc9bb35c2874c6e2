package waypoint

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// exchange gives up each waypoint in turn, the least used first, and keeps the result if spending the node elsewhere
// lowers the objective, which is least to begin with. Pass n gives up n waypoints at once.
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
					at := waypoints[(n+k)%len(waypoints)]
					p.sites[at].banned = banned
				}
			}
			ban(true)
			p.cutPaths()
			objective := p.refine(ctx, least)
			if objective < least {
				least = objective
				best = append(best[:0], p.legs...)
			}
			ban(false)
			p.setLegs(best)
		}
	}
}

// goodEnough reports whether to stop exchanging at an objective. Each pass tolerates more loss than the one before.
func (p *Planner) goodEnough(objective float64, pass int) bool {
	const toleratedShare = 0.03 // of the cost of all trips, in the first pass
	if len(p.trips) == 0 || p.outOfWork() {
		return true
	}
	share := (objective - p.priceOfLegs()) / p.total
	return share <= toleratedShare*float64(pass*pass)
}

// byTraffic returns the waypoints that are not terminals, the least used first.
func (p *Planner) byTraffic() []int32 {
	traffic := func(at int32) (sum float64) {
		for h := range p.hopsFrom(at) {
			sum += h.load[0].curve + h.load[1].curve
		}
		return sum
	}
	waypoints := slices.Collect(p.waypoints())
	waypoints = slices.DeleteFunc(waypoints, func(at int32) bool { return p.sites[at].terminal })
	slices.SortStableFunc(waypoints, func(a, b int32) int { return cmp.Compare(traffic(a), traffic(b)) })
	return waypoints
}

// trade is exchange for so many trips that the work runs out before the nodes do. Some waypoints were then placed in
// haste, while a few trips are still driven badly. So it mends those trips with waypoints beyond the limit, and then
// omits the ones that are missed least.
func (p *Planner) trade(ctx context.Context) {
	const extraOneIn = 10
	if p.nodes < p.maxNodes {
		return
	}
	before := p.route()
	legs := slices.Clone(p.legs)
	p.maxWork = max(p.maxWork, p.work()-1) // out of work, but not so far that shortcuts go untested
	p.restoreLegs()
	if len(p.legs) > len(legs) {
		p.route()
	}
	p.thorough = true
	p.addWaypoints(ctx, p.nodes+1+p.nodes/extraOneIn, math.MaxInt)
	p.thorough = false
	for p.nodes > p.maxNodes && ctx.Err() == nil {
		cheapest := p.priceOmissions(math.Inf(1))
		if p.nodes <= p.maxNodes {
			break // No trip passed some of the waypoints.
		}
		cheapest = p.firstApart(cheapest, p.nodes-p.maxNodes)
		p.omit(cheapest, p.sites[cheapest[len(cheapest)-1]].price)
	}
	after := p.routeWithinLimit(ctx)
	if after >= before {
		p.setLegs(legs)
	}
}
