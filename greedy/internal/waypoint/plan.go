package waypoint

import (
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
)

const (
	// maxLegsPerNode keeps a reply's size in proportion to its nodes.
	maxLegsPerNode = 3

	// legShare is the price of a leg, as a share of the cost of all trips.
	legShare = 2e-4

	// The price falls once there are more than ampleNodes of both nodes and trips, as each leg then carries less.
	ampleNodes = 150
)

// Planner chooses the waypoints and legs of one request at a time. Borrow one from a Pool.
type Planner struct {
	waypointGraph
	driver receiver.Robot
	slots  int // of the largest map that its arrays were made for

	maxNodes, maxLegs int
	maxWork           int
	total             float64 // the cost of all trips, in metres
	closureWork       int     // the work of pricing closures, which has a limit of its own
	shrinking         bool    // the plan starts from more waypoints than it may keep
	keepsCosts        bool    // no trip may make more than a slight detour
	driving           bool    // the plan has reached the stage of test drives
	thorough          bool    // each test drive is confirmed at once

	// Prices are in the units of the objective.
	basePrice      float64 // what each leg adds to the objective
	legPrice       float64 // what a leg must gain to be sent
	legPriceRaised bool    // legPrice is above basePrice, to meet maxLegs
	leastGain      float64 // what a leg must have to gain to be split
	waypointPrice  float64 // what the last waypoint that the budget allows is expected to gain

	// Scratch.
	order    []*leg
	addedAt  map[[2]hop]float64 // by turn, the metres that its shortcut adds
	turns    []turn
	gains    []float64
	passages []passage
	cutAt    []int32 // by site: its step on the leg being split; all 0 between splits
}

// prepare readies the planner for the trips that findTrips has found.
func (p *Planner) prepare(sight float64) {
	p.legCache = map[[2]int32]*leg{}
	p.avoidsZones = p.hasCrossings
	p.driver.Enter(p.s, sensorRanges(sight))
	for _, t := range p.trips {
		p.total += t.path.metres()
	}
}

// forget drops the request and the hold on the map. It keeps only the arrays whose size the map decides.
func (p *Planner) forget() {
	p.search.Forget()
	p.driver.Forget()
	kept := pathSet{search: p.search, Numbering: p.Numbering, found: p.found}
	*p = Planner{waypointGraph: waypointGraph{pathSet: kept}, driver: p.driver, slots: p.slots}
}

// begin empties the graph, and sets the limits and prices of a new plan.
func (p *Planner) begin(maxNodes, maxLegs int) {
	trips := len(p.trips)
	p.maxNodes, p.maxLegs = maxNodes, maxLegs
	p.maxCached = maxCachedLegs(maxNodes, trips)

	p.maxWork = p.workLimit()
	p.effort = 0
	p.closureWork = 0
	p.driver.Work = 0
	p.driving = false

	size := max(ampleNodes, min(maxNodes, trips))
	p.basePrice = p.total * legShare * ampleNodes / float64(size)
	p.legPrice = p.basePrice
	p.legPriceRaised = false
	p.leastGain = 0

	p.setLegs(nil)
	if !p.hasRoomFor(p.maxCached / 2) {
		clear(p.legCache)
	}
}

// plan builds the waypoint graph: by shrinking if the trips are long, and otherwise by splitting.
func (p *Planner) plan(ctx context.Context, maxNodes, maxLegs int) error {
	p.forgetPrices()
	p.shrinking = p.hasCrossings || p.tripPlaces > maxTestSteps*len(p.trips)
	p.begin(maxNodes, maxLegs)
	p.keepsCosts = !p.detoursPay()
	if p.shrinking {
		p.planByShrinking(ctx)
	} else {
		p.planBySplitting(ctx)
	}
	return ctx.Err()
}

// planBySplitting places the first waypoints by the shape of the paths alone and the rest by test drives, and then
// tries to move some.
func (p *Planner) planBySplitting(ctx context.Context) {
	p.cutPaths()
	p.route()
	byShape := (p.maxNodes - p.nodes) * percentByShape(len(p.trips)) / 100
	p.addWaypoints(ctx, p.nodes+byShape, math.MaxInt)
	p.priceWaypoints()
	p.dropLegs(ctx)

	p.driving = true
	objective := p.spendNodes(ctx)
	if len(p.trips) > fewTrips {
		p.trade(ctx)
	} else {
		p.exchange(ctx, objective)
	}
}

// percentByShape returns the percentage of the spare nodes that are placed before any test drive.
// The more trips there are, the better their losses average out, and the more it costs to drive them all.
func percentByShape(trips int) int {
	const least, most, tripsPerPercent = 30, 60, 6
	return min(least+trips/tripsPerPercent, most)
}

// cutPaths replaces the graph's legs by the trips' own paths, cut at the present waypoints.
func (p *Planner) cutPaths() {
	p.order = p.order[:0]
	for _, l := range p.legCache {
		l.handled = false
	}
	for _, t := range p.trips {
		for h := range p.segments(t.path) {
			if !h.handled {
				h.handled = true
				p.order = append(p.order, h.leg)
			}
		}
	}
	p.setLegs(p.order)
}

// routeWithinLimit is route, but raises the price of legs until few enough are worth it.
func (p *Planner) routeWithinLimit(ctx context.Context) float64 {
	const priceStep = 1.5
	objective := p.route()
	for p.tooManyLegs() && ctx.Err() == nil {
		p.legPriceRaised = true
		for p.tooManyLegs() && ctx.Err() == nil {
			p.legPrice *= priceStep
			p.dropLegs(ctx)
		}
		objective = p.route()
	}
	return objective
}

func (p *Planner) tooManyLegs() bool { return len(p.legs) > min(p.maxLegs, maxLegsPerNode*p.nodes) }

// priceWaypoints sets waypointPrice. If the spare nodes went one each to the legs with most to gain, the last of
// those legs would decide the price. A waypoint is taken to remove half of a leg's loss.
func (p *Planner) priceWaypoints() {
	spare := p.maxNodes - p.nodes
	switch {
	case spare <= 0:
		p.waypointPrice = math.Inf(1)
	case spare > len(p.legs):
		p.waypointPrice = 0
	default:
		p.gains = p.gains[:0]
		for _, l := range p.legs {
			p.gains = append(p.gains, p.maxGain(l))
		}
		slices.Sort(p.gains)
		p.waypointPrice = float64(p.gains[len(p.gains)-spare] / 2)
		p.effort += priceEffort * len(p.legs)
	}
}
