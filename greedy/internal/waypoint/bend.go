package waypoint

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// bend leads legs on which the receiver loses much by way of a waypoint beside them.
func (p *planner) bend(ctx context.Context) {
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
func (p *planner) beside(l *leg) (options []bypass) {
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
func (p *planner) legBetween(ctx context.Context, a, b int32, limit float64) *leg {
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
