package waypoint

import "math"

// closeCheapest removes the leg whose trips can best go another way, if that raises the objective by less than price
// for each waypoint that it frees. It reports whether it did.
func (p *Planner) closeCheapest(objective, price float64) bool {
	const leastLegPrices = 5 // while omitting a waypoint costs no more than a few legs do, no closure is worth seeking
	if len(p.trips) == 1 || price <= leastLegPrices*p.basePrice {
		return false
	}
	var cheapest *leg
	// A closure seldom gets cheaper, so only those are priced again that were cheap enough before.
	for _, l := range p.sortedLegs(func(l *leg) float64 { return l.closurePrice }) {
		if l.closurePrice >= price || p.closureWork > maxClosureWork {
			break
		}
		if !p.startsBranch(l) {
			continue
		}
		before := p.effort
		l.closurePrice = p.priceClosure(l, objective)
		p.closureWork += p.effort - before
		p.effort = before
		if l.closurePrice < price {
			cheapest, price = l, l.closurePrice
		}
	}
	if cheapest == nil {
		return false
	}
	p.remove(cheapest)
	return true
}

// startsBranch reports whether a leg is the first of a chain of legs that no other joins or leaves. Closing any leg
// of such a chain has the same effect.
func (p *Planner) startsBranch(l *leg) bool {
	for side, load := range l.load {
		at := l.ends[side]
		if load.slope > 0 && (p.sites[at].terminal || p.degree(at) > 2) {
			return true
		}
	}
	return false
}

// priceClosure returns the rise in the objective for each waypoint that is freed if a leg is left out.
func (p *Planner) priceClosure(closed *leg, objective float64) float64 {
	p.visit++
	inUse := len(p.terminals)
	after := p.priceOfLegs()
	for t, way := range p.waysWithout(closed) {
		var cost, driven float64
		for _, h := range way {
			cost += h.metres
			driven += h.metres + p.expected(h)
			s := &p.sites[h.ends[h.from]]
			if !s.terminal && s.visit != p.visit {
				s.visit = p.visit
				inUse++
			}
		}
		if len(way) == 0 || !p.allowsWay(t, cost) {
			return math.Inf(1)
		}
		_, penalty := tripLoad(t.path.metres(), max(0, driven-t.path.metres()))
		after += penalty
	}
	// A closure that frees no waypoint still makes those at its ends cheaper to omit.
	const leastFreed = 0.5
	freed := float64(min(p.nodes-inUse, p.nodes-p.maxNodes))
	return (after - objective) / max(freed, leastFreed)
}
