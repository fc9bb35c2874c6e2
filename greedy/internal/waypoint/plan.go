package waypoint

import (
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
)

const (
	// maxLegsPerNode keeps a reply's size in proportion to its nodes.
	maxLegsPerNode = 3

	// legShare is what a leg must gain to be sent, as a share of the cost of all
	// trips. It falls once both the budget and the trips pass ampleNodes, as each
	// leg then carries less.
	legShare, ampleNodes = 2e-4, 150

	// Losses below fineShare of the same call for no exchange.
	fineShare = 0.03

	// The work allowed, in arcs followed and the like, is the greatest of these.
	leastWork, workPerTrip, workPerSite = 1_000_000, 1500, 400

	shapeWork = 100_000 // without test drives
	// A request of up to fewTrips has no others to make up for a bad one. It may
	// take so many times the work.
	fewTrips, fewTripsWork = 64, 8
)

// Planner chooses the waypoints and legs of one request at a time.
type Planner struct {
	sketch
	driver receiver.Robot
	slots  int // the most that its arrays were made for

	maxNodes, maxLegs int
	maxWork           int
	total             float64 // the cost of all trips
	byShape           bool
	driving           bool    // whether losses are found by test drives, or estimated
	basePrice         float64 // what a leg adds to the objective
	legPrice          float64 // what it must gain to be sent: the same, unless squeezed
	squeezed          bool    // whether maxLegs has raised that price
	nodePrice         float64 // what the last waypoint that the budget allows is expected to gain

	order     []*leg
	gains     []float64
	crossings []crossing
	meets     []int32 // by site; 0 between uses
}

// sights returns the metres that the simulated receivers see, given a hint or 0.
// The first drives every leg that is considered, and the rest those that are chosen.
func sights(hint float64) [receiver.Eyes]float64 {
	const least, most = 0.5, 4 // a robot that sees further drives no worse
	if hint == 0 {
		return [...]float64{1, 2, math.Sqrt2}
	}
	hint = min(max(hint, least), most)
	return [...]float64{hint, hint * 0.75, hint * 1.25}
}

// prepare follows trace.
func (p *Planner) prepare(r task.Task) {
	p.known, p.byShape = map[[2]int32]*leg{}, r.ByShape
	p.driver.Enter(p.s, sights(r.Sight))
	for _, t := range p.trips {
		p.total += t.path.metres()
	}
}

// forget keeps only the memory whose size the map decides, and no hold on the map.
func (p *Planner) forget() {
	p.search.Forget()
	p.driver.Forget()
	kept := atlas{search: p.search, Numbering: p.Numbering, found: p.found}
	*p = Planner{sketch: sketch{atlas: kept}, driver: p.driver, slots: p.slots}
}

func (p *Planner) work() int { return p.driver.Work + p.effort }

// spent reports whether to stop looking for better choices. Work is counted
// and not timed, so that every machine stops at the same point.
func (p *Planner) spent() bool { return p.work() > p.maxWork }

// begin empties the sketch and sets the limits of a plan.
func (p *Planner) begin(maxNodes, maxLegs int) {
	trips := len(p.trips)
	p.maxNodes, p.maxLegs, p.maxKnown = maxNodes, maxLegs, maxKnownLegs(maxNodes, trips)
	p.effort, p.driver.Work, p.maxWork = 0, 0, max(leastWork, workPerTrip*trips, workPerSite*len(p.sites))
	if p.byShape {
		p.maxWork = max(shapeWork, workPerTrip*trips)
	} else if trips <= fewTrips {
		p.maxWork *= fewTripsWork
	}
	p.basePrice = p.total * legShare * ampleNodes / float64(max(ampleNodes, min(maxNodes, trips)))
	p.legPrice, p.squeezed, p.driving = p.basePrice, false, false
	if p.reload(nil); !p.canMake(p.maxKnown / 2) {
		clear(p.known)
	}
}

// plan makes the sketch. It places the first waypoints by the shape of the
// paths alone, the rest by test drives, and then tries exchanges.
func (p *Planner) plan(ctx context.Context, maxNodes, maxLegs int) error {
	p.begin(maxNodes, maxLegs)
	p.recut()
	p.route()
	// The more trips, the better their losses average out, and the more a drive of them all costs.
	percent := min(30+len(p.trips)/6, 60)
	p.grow(ctx, p.nodes+(maxNodes-p.nodes)*percent/100, math.MaxInt)
	p.priceNodes()
	p.thin(ctx)

	p.driving = !p.byShape
	p.exchange(ctx, p.refine(ctx, math.Inf(1)))
	return ctx.Err()
}

// recut gives every trip its own cheapest way, cut at the waypoints.
func (p *Planner) recut() {
	p.order = p.order[:0]
	for _, l := range p.known {
		l.passed = false
	}
	for _, t := range p.trips {
		for h := range p.pieces(t.path) {
			if !h.passed {
				h.passed, p.order = true, append(p.order, h.leg)
			}
		}
	}
	p.reload(p.order)
}

// route sends every trip the way that the receiver would choose, loads the
// legs, drops those that no trip takes, and returns the objective.
func (p *Planner) route() (objective float64) {
	for _, l := range p.legs {
		l.load = [2]legLoad{}
	}
	for t, way := range p.ways() {
		shortest, cost, loss := t.path.metres(), 0.0, 0.0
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
func (p *Planner) settle(ctx context.Context) (objective float64) {
	for objective = p.route(); p.tooManyLegs() && ctx.Err() == nil; objective = p.route() {
		for p.squeezed = true; p.tooManyLegs() && ctx.Err() == nil; {
			p.legPrice *= 1.5
			p.thin(ctx)
		}
	}
	return objective
}

func (p *Planner) tooManyLegs() bool { return len(p.legs) > min(p.maxLegs, maxLegsPerNode*p.nodes) }

// priceNodes guesses the gain of the last waypoint from the burden of the last leg that would get one.
func (p *Planner) priceNodes() {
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
