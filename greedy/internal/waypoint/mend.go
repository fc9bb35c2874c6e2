package waypoint

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// twoHops returns the way from end 0 of a leg to its end 1 over two others.
func twoHops(l, first, second *leg) [2]hop {
	return [2]hop{{first, first.side(l.ends[0])}, {second, 1 - second.side(l.ends[1])}}
}

// saving returns the metres that a way from end 0 of a leg to its end 1 saves
// in each direction, and the gain in the objective.
func (p *Planner) saving(l *leg, way []hop) (saved [2]float64, gain float64) {
	for side, load := range l.load {
		if load.slope == 0 {
			continue
		}
		saved[side] = l.metres + p.loss(l, side)
		for _, h := range way {
			saved[side] -= h.metres + p.loss(h.leg, h.from^side)
		}
		gain += load.gain(saved[side])
	}
	return saved, gain
}

// replace moves the trips of a leg to such a way.
func (p *Planner) replace(l *leg, way []hop) {
	saved, _ := p.saving(l, way)
	for _, h := range way {
		p.add(h.leg)
		for side, load := range l.load {
			h.load[h.from^side] = h.load[h.from^side].plus(load.after(saved[side]))
		}
	}
	p.remove(l)
}

// splitGain returns what a waypoint on a leg should gain beyond its price, which any other move must beat.
func (p *Planner) splitGain(l *leg) float64 { return max(0, p.burden(l)-p.nodePrice) }

// ranked returns the legs by rising rank. The next call reuses the slice.
func (p *Planner) ranked(rank func(*leg) float64) []*leg {
	for _, l := range p.legs {
		l.rank = rank(l)
	}
	p.order = append(p.order[:0], p.legs...)
	slices.SortFunc(p.order, func(a, b *leg) int { return cmp.Or(cmp.Compare(a.rank, b.rank), int(a.at-b.at)) })
	p.effort += 20 * len(p.legs)
	return p.order
}

// thin removes the legs that gain less than their price over the receiver's next best way.
func (p *Planner) thin(ctx context.Context) {
	const rounding = 0.05 // of costs to centimetres
	forced := p.tooManyLegs() && p.squeezed
	for _, l := range p.ranked(func(l *leg) float64 { return l.slope() / l.metres }) {
		if ctx.Err() != nil || forced && !p.tooManyLegs() {
			return
		}
		limit := l.metres + (p.legPrice+min(p.burden(l), p.nodePrice))/l.slope() + rounding
		if !p.walk(l.ends[0], l.ends[1], l, limit) {
			continue
		}
		way := p.wayTo(l.ends[1])
		if _, gain := p.saving(l, way); gain+p.legPrice > p.splitGain(l) {
			p.replace(l, way)
		}
	}
}

// restore gives back its own way to each trip that the legs of others lead too far round.
func (p *Planner) restore() {
	price := p.legPrice + p.legPrice // so that thin does not take it straight back
	for _, t := range p.trips {
		_, gain := tripLoad(t.path.metres(), t.detour)
		if gain <= price || !p.canMake(len(t.path)) {
			continue
		}
		p.way = slices.AppendSeq(p.way[:0], p.pieces(t.path))
		for _, h := range p.way {
			if h.at < 0 {
				gain -= price + min(h.expected(h.from), p.nodePrice)
			}
		}
		for _, h := range p.way {
			if gain > 0 {
				p.add(h.leg)
			}
		}
	}
}

// bend leads legs on which the receiver loses much by way of a waypoint beside them.
func (p *Planner) bend(ctx context.Context) {
	for _, l := range p.ranked(func(l *leg) float64 { return -p.burden(l) }) {
		if min(-l.rank, p.nodePrice) <= p.legPrice || p.spent() || ctx.Err() != nil {
			return
		}
		var best [2]hop
		most, limit := p.splitGain(l), l.metres+p.worstLoss(l)
		for _, via := range p.beside(l) {
			first := p.legBetween(ctx, l.ends[0], via.site, limit-p.chord(via.site, l.ends[1]))
			if first == nil {
				continue
			}
			second := p.legBetween(ctx, via.site, l.ends[1], limit-first.metres)
			if second == nil {
				continue
			}
			way := twoHops(l, first, second)
			_, gain := p.saving(l, way[:])
			gain += p.legPrice
			for _, h := range way {
				if h.at < 0 {
					gain -= p.legPrice
				}
			}
			if gain > most {
				best, most = way, gain
			}
		}
		if best[0].leg != nil {
			p.replace(l, best[:])
		}
	}
}

// bypass is a waypoint that a leg might be led by, and a guess at the loss that would be left.
type bypass struct {
	site int32
	loss float64
}

// beside returns the few waypoints that promise most for a leg: those that lie
// close to a place at which it would be well cut.
func (p *Planner) beside(l *leg) (options []bypass) {
	const maxOptions = 2
	loss := p.worstLoss(l)
	for at := range p.waypoints() {
		if at == l.ends[0] || at == l.ends[1] || p.chord(l.ends[0], at)+p.chord(at, l.ends[1]) > l.metres+loss {
			continue
		}
		near, least := 0, math.Inf(1)
		for n, step := range l.path {
			if d := graphstore.SquaredDistance(p.sites[step.site].pos, p.sites[at].pos); d < least {
				near, least = n, d
			}
		}
		p.effort += len(l.path)
		left := 0.9 // beside an end, it helps only by luck
		if near > 0 && near < len(l.path)-1 {
			left = p.riskLeft(l, near) / 2
		}
		if guess := float64(math.Sqrt(least)/2) + float64(loss*left); guess < loss {
			options = append(options, bypass{at, guess})
		}
	}
	p.effort += 2 * len(p.legs)
	slices.SortStableFunc(options, func(a, b bypass) int { return cmp.Compare(a.loss, b.loss) })
	return options[:min(len(options), maxOptions)]
}

// legBetween returns the leg between two waypoints, or nil if it costs over limit metres or there is no room for it.
func (p *Planner) legBetween(ctx context.Context, a, b int32, limit float64) *leg {
	if l := p.known[legKey([2]int32{a, b})]; l != nil || !p.canMake(1) {
		return l
	}
	// The search's own count would depend on past updates; it covers an area.
	p.effort += 200 + int(min(limit*limit*10, 1e6))
	if t := p.between(ctx, a, b, limit); t != nil {
		return p.legAlong(t)
	}
	return nil
}
