package waypoint

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	// maxCrossingNodes limits the waypoints of a crossing.
	maxCrossingNodes = 256

	// endMetres is what the end of a crossing is taken to save. It is one of the few ways into a large part of the
	// map, so a receiver that misses it is worse off than one that is lost inside.
	endMetres = 2 * lostMetres
)

// Rank returns the cheapest way between two places as a crossing, or nil if there is none. It places all the
// waypoints that a receiver needs in either direction. Then it omits one after another, and notes what each saved.
func (p *Planner) Rank(ctx context.Context, ground way.Ground, from, to graphstore.Index) (way.Crossing, error) {
	route := p.findCrossing(ground, from, to)
	if len(route) < 2 {
		return nil, nil
	}
	p.prepare(0)
	p.shrinking = true
	p.avoidsZones = true
	p.keepsCosts = true
	p.begin(maxCrossingNodes, maxLegsPerNode*maxCrossingNodes)
	p.maxWork = maxRankWork
	p.cutPaths()
	p.route()
	p.addWaypoints(ctx, maxCrossingNodes/2, math.MaxInt)
	p.driving, p.thorough = true, true
	p.route()
	p.addWaypoints(ctx, maxCrossingNodes, math.MaxInt)

	var steps []int
	for n, step := range route {
		if p.sites[step.site].isWaypoint() {
			steps = append(steps, n)
		}
	}
	crossing := p.crossingAt(route, steps)
	for direction := range len(way.Savings{}) {
		for n, metres := range p.savings(route, steps, direction) {
			crossing[n].Saves[direction] = uint16(min(math.Ceil(100*metres), math.MaxUint16))
		}
	}
	return crossing, ctx.Err()
}

// findCrossing makes two trips of the cheapest way between two places, one in each direction. It returns the first.
func (ps *pathSet) findCrossing(ground way.Ground, from, to graphstore.Index) path {
	const mostSteps = 1 << 13
	ps.s, ps.ground = ground, ground
	ps.roots = 2
	ps.hasClearances = ground.At(from).Clearance > 0
	ps.Reset(ground.Slots())
	ps.found = ground.Between(from, to, maxTripCost)
	if len(ps.found) < 2 {
		return nil
	}
	there := ps.record(ground, mostSteps)
	slices.Reverse(ps.found)
	back := ps.record(ground, mostSteps)
	if there == nil || back == nil {
		return nil
	}
	ps.addTrip(there)
	ps.addTrip(back)
	return there
}

// crossingAt returns the crossing whose waypoints are some steps of a path, without their savings.
func (p *Planner) crossingAt(route path, steps []int) way.Crossing {
	crossing := make(way.Crossing, len(steps))
	for n, step := range steps {
		place := p.s.At(p.Places[route[step].site])
		w := way.Waypoint{ID: place.ID, Pos: place.Pos, Clearance: place.Clearance}
		if n > 0 {
			leg := route[steps[n-1] : step+1]
			w.Cost = leg.cost()
			w.Length = leg.extent()
			w.Narrowest = leg.narrowest()
		}
		crossing[n] = w
	}
	return crossing
}

// savings returns the metres that each of some steps of a path saves a receiver, who drives along the path in the
// direction 0 or against it in the direction 1.
func (p *Planner) savings(route path, steps []int, direction int) []float64 {
	loss := func(from, to int) float64 {
		l := p.legAlong(route[steps[from] : steps[to]+1])
		return p.loss(l, l.side(route[steps[from]].site)^direction)
	}
	saves := slices.Repeat([]float64{endMetres}, len(steps))
	kept := make([]int, len(steps))
	for n := range kept {
		kept[n] = n
	}
	var omitted []int
	for len(kept) > 2 {
		if !p.hasRoomFor(len(kept)) {
			p.forgetUnusedLegs()
		}
		cheapest := 1
		for n := 1; n < len(kept)-1; n++ {
			before, at, after := kept[n-1], kept[n], kept[n+1]
			saves[at] = loss(before, after) - loss(before, at) - loss(at, after)
			if saves[at] < saves[kept[cheapest]] {
				cheapest = n
			}
		}
		omitted = append(omitted, kept[cheapest])
		kept = slices.Delete(kept, cheapest, cheapest+1)
	}

	// Each figure holds only once the waypoints before it are gone, so a query must omit them in the same order.
	const rankMetres = 0.01
	least := rankMetres
	for _, n := range omitted {
		saves[n] = max(saves[n], least)
		least = saves[n] + rankMetres
	}
	return saves
}

// cutAtRankedSites makes the graph of the trips' paths, cut at the waypoints of their crossings. If those are too
// many for the cache, it takes the ones that save most.
func (p *Planner) cutAtRankedSites() {
	const mostBudgets, cachedLegsEach = 5, 4
	var ranked []int32
	for _, t := range p.trips {
		for n, step := range t.path {
			s := &p.sites[step.site]
			if step.saves == (way.Savings{}) {
				continue
			}
			if !s.wanted {
				s.wanted = true
				s.price = 0
				ranked = append(ranked, step.site)
			}
			s.price += float64(step.saves[0])
			if t.path.changesKindAt(n) {
				s.price = math.Inf(1) // A leg cannot be ranked in part.
			}
		}
	}
	slices.SortStableFunc(ranked, func(a, b int32) int { return cmp.Compare(p.sites[b].price, p.sites[a].price) })
	most := min(mostBudgets*p.maxNodes, p.maxCached/cachedLegsEach)
	for n, at := range ranked {
		p.sites[at].wanted = n < most
	}
	p.cutPaths()
	for _, at := range ranked {
		p.sites[at].wanted = false
	}
}
