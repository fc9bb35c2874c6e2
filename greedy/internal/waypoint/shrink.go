package waypoint

import (
	"context"
	"maps"
	"math"
)

// Splitting works while a waypoint mends a leg. On long trips it does not: a receiver that is lost on a leg is mostly
// lost on both halves, so no cut looks better than another. This file therefore starts from more waypoints than the
// budget allows, and takes away those that are missed least.

// planByShrinking builds a graph with waypoints to spare, and shrinks it to the limit.
func (p *Planner) planByShrinking(ctx context.Context) {
	p.cutAtRankedSites()
	if p.hasCrossings {
		// Crossings need no test drives, so they are shrunk first. That closes many ways before any work is spent on
		// them, and shows about what a waypoint must gain to have a chance.
		const budgetsKept, shareOfPrice = 2, 0.05
		p.leastGain = float64(shareOfPrice * p.shrink(ctx, budgetsKept*p.maxNodes))
	}
	p.route()
	p.addSpareWaypoints(ctx, p.spareWaypoints())
	p.shrink(ctx, p.maxNodes)
	if ctx.Err() != nil {
		return // The graph may still be over its limit.
	}
	p.priceWaypoints()
	if !p.keepsCosts {
		p.dropLegs(ctx)
	}
	p.routeWithinLimit(ctx)
}

// spareWaypoints returns the share of the budget that falls to the legs that can be test-driven, by their length,
// and a few more for each terminal.
func (p *Planner) spareWaypoints() int {
	const perTerminal = 2
	const cachedLegsEach = 6
	var all, unranked float64
	for _, l := range p.legs {
		all += l.metres
		if !l.ranked {
			unranked += l.metres
		}
	}
	share := int(float64(p.maxNodes) * unranked / max(all, noticedMetres))
	return min(share+perTerminal*len(p.terminals), p.maxCached/cachedLegsEach)
}

// addSpareWaypoints places so many waypoints by shape, as many again where the first receiver loses, and half as many
// where the others do. It stops early once no leg needs one.
func (p *Planner) addSpareWaypoints(ctx context.Context, count int) {
	p.addWaypoints(ctx, p.nodes+count, math.MaxInt)
	p.driving = true
	p.route()
	p.addWaypoints(ctx, max(p.maxNodes, p.nodes+count), math.MaxInt)
	if !p.inHaste() && p.confirm() {
		p.addWaypoints(ctx, max(p.maxNodes, p.nodes+count/2), math.MaxInt)
	}
}

// shrink takes waypoints out of the graph until it has so many nodes: by omitting them from their ways, or by
// closing a way altogether where that is cheaper. It returns the price of the last.
func (p *Planner) shrink(ctx context.Context, nodes int) (price float64) {
	const stepOneIn = 4 // of the waypoints that are too many, one step omits at most one in so many
	for ctx.Err() == nil {
		objective := p.route()
		if p.nodes <= nodes {
			break
		}
		if p.closeCheapest(objective, price) {
			continue
		}
		if !p.hasRoomFor(2 * len(p.legs)) {
			p.forgetUnusedLegs()
		}
		cheapest := p.priceOmissions(price)
		if len(cheapest) == 0 {
			break
		}
		step := 1 + (p.nodes-nodes-1)/stepOneIn
		cheapest = cheapest[:min(len(cheapest), step)]
		price = p.sites[cheapest[len(cheapest)-1]].price
		if !p.closeCheapest(objective, price) {
			p.omit(p.firstApart(cheapest, step), price)
		}
	}
	return max(0, price)
}

// forgetPrices undoes what an earlier plan has left behind in shrinking, apart from the results of test drives.
func (p *Planner) forgetPrices() {
	maps.DeleteFunc(p.legCache, func(_ [2]int32, l *leg) bool { return l.joined })
	for _, l := range p.legCache {
		l.closurePrice = 0
	}
	for n := range p.sites {
		p.sites[n].lastAdded = 0
	}
}
