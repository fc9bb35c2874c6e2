package waypoint

import (
	"cmp"
	"context"
	"slices"
)

// twoHops returns the way from side 0 of a leg to its side 1 over two other legs.
func twoHops(l, first, second *leg) [2]hop {
	return [2]hop{{first, first.side(l.ends[0])}, {second, 1 - second.side(l.ends[1])}}
}

// saving compares a leg with another way from its side 0 to its side 1.
// It returns the metres that the way saves in each direction, and the fall in the objective.
func (p *Planner) saving(l *leg, way []hop) (saved [2]float64, gain float64) {
	for side, load := range l.load {
		if load.slope == 0 {
			continue
		}
		saved[side] = l.metres + p.loss(l, side)
		for _, h := range way {
			entry := h.from ^ side // a trip from side 1 takes each hop backwards
			saved[side] -= h.metres + p.loss(h.leg, entry)
		}
		gain += load.gain(saved[side])
	}
	return saved, gain
}

// replace removes a leg, and moves its trips to another way from its side 0 to its side 1.
func (p *Planner) replace(l *leg, way []hop) {
	saved, _ := p.saving(l, way)
	for _, h := range way {
		p.add(h.leg)
		for side, load := range l.load {
			entry := h.from ^ side
			h.load[entry] = h.load[entry].plus(load.after(saved[side]))
		}
	}
	p.remove(l)
}

// splitGain returns what a new waypoint on a leg may gain beyond its price. Any other change to the leg must beat that.
func (p *Planner) splitGain(l *leg) float64 { return max(0, p.maxGain(l)-p.waypointPrice) }

// sortedLegs returns the legs by rising rank. The next call reuses the slice.
func (p *Planner) sortedLegs(rank func(*leg) float64) []*leg {
	for _, l := range p.legs {
		l.rank = rank(l)
	}
	p.order = append(p.order[:0], p.legs...)
	slices.SortFunc(p.order, func(a, b *leg) int { return cmp.Or(cmp.Compare(a.rank, b.rank), int(a.at-b.at)) })
	p.effort += rankEffort * len(p.legs)
	return p.order
}

// dropLegs removes the legs that gain less than their price over the receiver's next best way.
// If it was called to meet the limit on legs, it stops as soon as that is met.
func (p *Planner) dropLegs(ctx context.Context) {
	const roundingMetres = 0.05 // allows for costs that are rounded to centimetres
	forced := p.tooManyLegs() && p.legPriceRaised
	for _, l := range p.sortedLegs(func(l *leg) float64 { return l.slope() / l.metres }) {
		if ctx.Err() != nil {
			return
		}
		if forced && !p.tooManyLegs() {
			return
		}
		mostSaved := p.legPrice + min(p.maxGain(l), p.waypointPrice)
		limit := l.metres + mostSaved/l.slope() + roundingMetres
		if !p.findWays(l.ends[0], l.ends[1], l, limit) {
			continue
		}
		way := p.wayTo(l.ends[1])
		_, gain := p.saving(l, way)
		if gain+p.legPrice > p.splitGain(l) {
			p.replace(l, way)
		}
	}
}

// restoreLegs adds the legs along a trip's own path, wherever the trip's detour is worse than their price.
func (p *Planner) restoreLegs() {
	price := p.legPrice + p.legPrice // doubled, so that dropLegs does not remove them again at once
	for _, t := range p.trips {
		_, gain := tripLoad(t.path.metres(), t.detour)
		if gain <= price || !p.hasRoomFor(len(t.path)) {
			continue
		}
		p.way = slices.AppendSeq(p.way[:0], p.segments(t.path))
		for _, h := range p.way {
			if !h.inGraph() {
				gain -= price + min(p.expected(h), p.waypointPrice)
			}
		}
		if gain > 0 {
			for _, h := range p.way {
				p.add(h.leg)
			}
		}
	}
}
