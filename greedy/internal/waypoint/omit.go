package waypoint

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/internal/way"
)

// turn is a passage through a waypoint that some trip makes.
type turn struct {
	in, out  hop
	shortcut hop // does without the waypoint
}

func (t turn) site() int32 { return t.out.ends[t.out.from] }

// priceOmissions routes the trips, and sets the price of each waypoint. That is the rise in the objective if the trips
// that pass it went straight on to their next. It lists the turns, and returns the waypoints that may go, the cheapest
// first. Price is that of the last ones that went.
func (p *Planner) priceOmissions(price float64) []int32 {
	for at := range p.waypoints() {
		p.sites[at].price = 0
	}
	p.turns = slices.Grow(p.turns[:0], p.nodes)
	if p.addedAt == nil {
		p.addedAt = make(map[[2]hop]float64, p.nodes)
	}
	clear(p.addedAt)
	p.routeEach(func(t *trip, way []hop) { p.priceTurns(t, way, price) })

	waypoints := slices.AppendSeq(make([]int32, 0, p.nodes), p.waypoints())
	waypoints = slices.DeleteFunc(waypoints, p.mustStay)
	slices.SortFunc(waypoints, func(a, b int32) int {
		if order := cmp.Compare(p.sites[a].price, p.sites[b].price); order != 0 {
			return order
		}
		return int(a - b)
	})
	return waypoints
}

// priceTurns adds what one trip would lose to the price of each waypoint on its way.
func (p *Planner) priceTurns(t *trip, way []hop, price float64) {
	_, before := tripLoad(t.path.metres(), t.excess)
	for n := 1; n < len(way); n++ {
		in, out := way[n], way[n-1]
		site := out.ends[out.from]
		if p.mustStay(site) {
			continue
		}
		metres, known := p.addedAt[[2]hop{in, out}]
		if !known {
			at := turn{in, out, p.shortcut(in, out)}
			p.turns = append(p.turns, at)
			metres = p.guessAdded(at, price)
			p.addedAt[[2]hop{in, out}] = metres
		}
		_, after := tripLoad(t.path.metres(), max(0, t.excess+metres))
		p.sites[site].price += after - before
	}
}

// mustStay reports whether a waypoint is a terminal, or has a leg that is yet to be split and test-driven.
func (p *Planner) mustStay(at int32) bool {
	if p.driving {
		return p.sites[at].terminal
	}
	for h := range p.hopsFrom(at) {
		if !h.ranked {
			return true
		}
	}
	return p.sites[at].terminal
}

// guessAdded is added before the shortcut is confirmed. The first receiver drives it while there is work to spare,
// unless its shape alone would make it much dearer than the going price.
func (p *Planner) guessAdded(t turn, price float64) float64 {
	const margin = 4
	least := float64(riskHedge*t.shortcut.risk) - p.expected(t.in) - p.expected(t.out)
	if !p.outOfWork() && least <= margin*price {
		p.loss(t.shortcut.leg, t.shortcut.from)
	}
	return p.added(t)
}

// added returns the metres that a turn's shortcut is expected to add to a trip. One that was not driven is taken to
// add at least as much as the last of its waypoint did.
func (p *Planner) added(t turn) float64 {
	s := &p.sites[t.site()]
	driven := func(h hop) float64 { return h.metres + p.expected(h) }
	metres := driven(t.shortcut) - driven(t.in) - driven(t.out)
	if t.shortcut.tested[t.shortcut.from] {
		s.lastAdded = metres
		return metres
	}
	return max(metres, s.lastAdded, 0)
}

// shortcut returns the hop that does without the waypoint between two.
// A new one lists only its ends, so it cannot be split.
func (p *Planner) shortcut(in, out hop) hop {
	from, to := in.ends[in.from], out.ends[1-out.from]
	p.effort += lookUpEffort
	cost := min(in.path.cost(), maxTripCost-out.path.cost()) + out.path.cost()
	if l := p.legCache[legKey([2]int32{from, to})]; l != nil {
		if l.joined && cost < l.path.cost() {
			l.lowerCost(cost) // It was joined along a dearer way.
		}
		return hop{l, l.side(from)}
	}
	first, last := in.start(), out.end()
	first.cost, first.length = 0, 0
	last.cost = cost
	last.length = min(in.path.extent(), maxTripCost-out.path.extent()) + out.path.extent()
	losses := p.rankedLosses(in, out)
	last.ranked = in.ranked && out.ranked
	if in.ranked != out.ranked {
		last.ranked = losses[0] >= lostMetres // Otherwise only a test drive can tell.
	}
	l := p.newLeg(path{first, last})
	l.joined = true
	l.hopeless[0] = in.lost[in.from] || out.lost[out.from]
	if l.ranked {
		l.loss = losses
	}
	if p.hasRoomFor(1) {
		p.legCache[legKey(l.ends)] = l
	}
	return hop{l, 0}
}

// rankedLosses returns, for each direction, what the ranks say that a receiver loses on the shortcut of two hops.
func (p *Planner) rankedLosses(in, out hop) (losses [2]float64) {
	savings := in.end().saves.Max(out.start().saves)
	for side := range losses {
		saves := float64(savings[side]) / 100
		if savings == (way.Savings{}) {
			saves = endMetres // nothing has tested the way without this waypoint
		}
		losses[side] = saves + p.tested(in.turned(side)) + p.tested(out.turned(side))
	}
	return losses
}

// firstApart returns up to so many of some waypoints, in their order. It passes over those beside one that it has
// taken, since omitting that one changes their price.
func (p *Planner) firstApart(waypoints []int32, most int) (apart []int32) {
	p.visit++
	for _, at := range waypoints {
		if len(apart) == most {
			break
		}
		if p.sites[at].visit == p.visit {
			continue
		}
		apart = append(apart, at)
		for h := range p.hopsFrom(at) {
			p.sites[h.ends[1-h.from]].visit = p.visit
		}
	}
	return apart
}

// omit takes some waypoints out of the graph, no two of which have a leg between them, and joins their neighbours.
// It leaves those that test drives show to cost much more than limit.
func (p *Planner) omit(waypoints []int32, limit float64) {
	const tolerance = 1.5
	for _, at := range waypoints {
		p.sites[at].banned = true
	}
	limit = float64(tolerance*max(0, limit)) + p.basePrice
	for _, t := range p.turns {
		if s := &p.sites[t.site()]; s.banned {
			s.price += p.confirmTurn(t)
			s.banned = s.price <= limit
		}
	}

	legs := slices.DeleteFunc(slices.Clone(p.legs), func(l *leg) bool {
		return p.sites[l.ends[0]].banned || p.sites[l.ends[1]].banned
	})
	listed := map[[2]int32]bool{}
	for _, t := range p.turns {
		key := legKey(t.shortcut.ends)
		if p.sites[t.site()].banned && !t.shortcut.inGraph() && !listed[key] {
			listed[key] = true
			legs = append(legs, t.shortcut.leg)
		}
	}
	p.setLegs(legs)
	for _, at := range waypoints {
		p.sites[at].banned = false
	}
}

// confirmTurn drives a turn's shortcut with every receiver, and returns about how much that raises its price.
func (p *Planner) confirmTurn(t turn) float64 {
	before := p.added(t)
	p.loss(t.shortcut.leg, t.shortcut.from)
	p.confirmHop(t.shortcut)
	slope := min(t.in.load[t.in.from].slope, t.out.load[t.out.from].slope)
	return float64(slope * max(0, p.added(t)-before))
}
