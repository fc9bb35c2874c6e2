package greedy

import (
	"context"
	"math"
	"slices"
)

const (
	// maxLegsPerNode keeps a reply's size in proportion to its nodes.
	maxLegsPerNode = 3

	// legShare is what a leg must gain to be sent, as a share of the cost of all
	// trips. It falls as both the budget and the trips pass ampleNodes, since each leg then carries less.
	legShare, ampleNodes = 2e-4, 150

	// Losses below fineShare of the same call for no exchange, and below fairShare for only a few.
	fineShare, fairShare = 0.005, 0.04

	// The work allowed, in arcs followed and the like, is the greatest of these.
	leastWork, workPerTrip, workPerSite = 1_000_000, 1500, 400

	// A request of up to fewTrips has no others to make up for a bad one. It may
	// take so many times the work, and its trips are driven whole as well as leg by leg.
	fewTrips, fewTripsWork = 64, 4
)

// planner chooses the waypoints and legs of one request at a time.
type planner struct {
	sketch
	driver driver
	slots  int // the most that its arrays were made for

	maxNodes, maxLegs int
	maxWork           int
	total             float64 // the cost of all trips
	driving           bool    // whether losses are found by test drives, or estimated
	basePrice         float64 // what a leg adds to the objective
	legPrice          float64 // what it must gain to be sent: the same, unless squeezed
	squeezed          bool    // whether maxLegs has raised that price
	nodePrice         float64 // what the last waypoint that the budget allows is expected to gain
	banned            int32   // a site that may not become a waypoint

	order     []*leg
	gains     []float64
	crossings []crossing
	meets     []int32 // by site; 0 between uses
}

// prepare follows trace.
func (p *planner) prepare() {
	p.slots, p.known = max(p.slots, p.s.Slots()), map[[2]int32]*leg{}
	p.driver.reset(p.s)
	for _, t := range p.trips {
		p.total += t.trail.metres()
	}
}

// forget keeps only the memory whose size the map decides, and no hold on the map.
func (p *planner) forget() {
	p.search.Forget()
	p.driver.s = nil
	kept := atlas{search: p.search, placeNumbers: placeNumbers{numbers: p.numbers}, path: p.path}
	*p = planner{sketch: sketch{atlas: kept}, driver: p.driver, slots: p.slots}
}

func (p *planner) work() int { return p.driver.work + p.effort }

// spent reports whether to stop looking for better choices. Work is counted
// and not timed, so that every machine stops at the same point.
func (p *planner) spent() bool { return p.work() > p.maxWork }

// plan makes the sketch. It places the first waypoints by the shape of the
// trails alone, the rest by test drives, and then tries exchanges.
func (p *planner) plan(ctx context.Context, maxNodes, maxLegs int) error {
	p.effort, p.driver.work = 0, 0
	p.maxNodes, p.maxLegs, p.maxWork = maxNodes, maxLegs, max(leastWork, workPerTrip*len(p.trips), workPerSite*len(p.sites))
	if len(p.trips) <= fewTrips {
		p.maxWork *= fewTripsWork
	}
	p.basePrice = p.total * legShare * ampleNodes / float64(max(ampleNodes, min(maxNodes, len(p.trips))))
	p.legPrice, p.squeezed, p.driving, p.banned = p.basePrice, false, false, noSite
	if p.reload(nil); !p.canMake(maxWaypointNodes + len(p.trips)) {
		clear(p.known)
	}
	p.recut(noSite)
	p.route()
	// The more trips, the better their losses average out, and the more a drive of them all costs.
	percent := min(30+len(p.trips)/6, 60)
	p.grow(ctx, p.nodes+(maxNodes-p.nodes)*percent/100, math.MaxInt)
	p.priceNodes()
	p.thin(ctx)

	p.driving = true
	p.exchange(ctx, p.refine(ctx, math.Inf(1)))
	return ctx.Err()
}

// recut gives every trip its own cheapest way, cut at each waypoint but one.
func (p *planner) recut(skip int32) {
	p.order = p.order[:0]
	for _, l := range p.known {
		l.passed = false
	}
	for _, t := range p.trips {
		for h := range p.pieces(t.trail, skip) {
			if !h.passed {
				h.passed, p.order = true, append(p.order, h.leg)
			}
		}
	}
	p.reload(p.order)
}

// route sends every trip the way that the receiver would choose, loads the
// legs, drops those that no trip takes, and returns the objective.
func (p *planner) route() (objective float64) {
	for _, l := range p.legs {
		l.load = [2]legLoad{}
	}
	for t, way := range p.ways() {
		shortest, cost, loss := t.trail.metres(), 0.0, 0.0
		for _, h := range way {
			cost, loss = cost+h.metres, loss+p.loss(h.leg, h.from)
		}
		t.detour = cost - shortest
		load, penalty := tripLoad(shortest, max(0, t.detour+loss))
		for _, h := range way {
			h.load[h.from] = h.load[h.from].plus(load)
		}
		objective += penalty
	}
	for _, l := range slices.Backward(p.legs) {
		if l.slope() == 0 {
			p.remove(l)
		}
	}
	return objective + float64(p.basePrice*float64(len(p.legs)))
}

// settle is route, after raising the price of legs until few enough are worth it.
func (p *planner) settle(ctx context.Context) (objective float64) {
	for objective = p.route(); p.tooManyLegs() && ctx.Err() == nil; objective = p.route() {
		for p.squeezed = true; p.tooManyLegs() && ctx.Err() == nil; {
			p.legPrice *= 1.5
			p.thin(ctx)
		}
	}
	return objective
}

func (p *planner) tooManyLegs() bool { return len(p.legs) > min(p.maxLegs, maxLegsPerNode*p.nodes) }

// refine improves the sketch and returns its objective. One that beats rival is rehearsed first.
func (p *planner) refine(ctx context.Context, rival float64) float64 {
	objective := p.descend(ctx)
	for objective < rival && ctx.Err() == nil && p.rehearse() {
		objective = p.descend(ctx)
	}
	return objective
}

// descend works in rounds until one neither adds a waypoint nor gains much. The
// moves of a round go by loads that grow stale, so it ends on the best sketch seen.
func (p *planner) descend(ctx context.Context) float64 {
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
func (p *planner) improve(ctx context.Context, routing int) {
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
// result if spending it elsewhere does better.
func (p *planner) exchange(ctx context.Context, least float64) {
	if p.nodes < p.maxNodes || p.nodes == len(p.terminals) {
		return
	}
	best := slices.Clone(p.legs)
	for !p.spent() && ctx.Err() == nil {
		share := (least - float64(p.basePrice*float64(len(best)))) / p.total
		if share <= fineShare || share <= fairShare && p.work() > leastWork {
			return
		}
		p.route()
		weakest := p.weakest()
		if weakest == noSite {
			return
		}
		p.banned, p.sites[weakest].tried = weakest, true
		p.recut(weakest)
		if objective := p.refine(ctx, least); objective < least {
			least, best = objective, append(best[:0], p.legs...)
		}
		p.reload(best)
	}
}

// weakest returns the least used waypoint that exchange has yet to try, or noSite.
func (p *planner) weakest() int32 {
	weakest, lightest := int32(noSite), math.Inf(1)
	for at := range p.waypoints() {
		var traffic float64
		for h := range p.hopsFrom(at) {
			traffic += h.load[0].curve + h.load[1].curve
		}
		if s := &p.sites[at]; traffic < lightest && !s.terminal && !s.tried {
			weakest, lightest = at, traffic
		}
	}
	return weakest
}

// priceNodes guesses the gain of the last waypoint from the burden of the last leg that would get one.
func (p *planner) priceNodes() {
	switch spare := p.maxNodes - p.nodes; {
	case spare == 0:
		p.nodePrice = math.Inf(1)
	case spare > len(p.legs):
		p.nodePrice = 0
	default:
		p.gains = p.gains[:0]
		for _, l := range p.legs {
			p.gains = append(p.gains, p.burden(l))
		}
		slices.Sort(p.gains)
		p.nodePrice = float64(p.gains[len(p.gains)-spare] / 2)
		p.effort += 12 * len(p.legs)
	}
}
