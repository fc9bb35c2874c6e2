package waypoint

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// bypassLegs replaces each leg on which the receiver loses much by two legs through a waypoint beside it.
// Unlike a split, this spends no node.
func (p *Planner) bypassLegs(ctx context.Context) {
	for _, l := range p.sortedLegs(func(l *leg) float64 { return -p.maxGain(l) }) {
		gain := min(-l.rank, p.waypointPrice)
		if gain <= p.legPrice || p.outOfWork() || ctx.Err() != nil {
			return
		}
		if way, found := p.bestBypass(ctx, l); found {
			p.replace(l, way[:])
		}
	}
}

// bestBypass returns the two legs that best replace one, if they gain more than splitting it would.
func (p *Planner) bestBypass(ctx context.Context, l *leg) (best [2]hop, found bool) {
	most := p.splitGain(l)
	limit := l.metres + p.worstLoss(l)
	for _, via := range p.bypasses(l) {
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
			if !h.inGraph() {
				gain -= p.legPrice
			}
		}
		if gain > most {
			best, most = way, gain
			found = true
		}
	}
	return best, found
}

// bypass is a waypoint through which a leg's trips might go instead.
type bypass struct {
	site int32
	loss float64 // a guess at the metres that they would still lose
}

// bypasses returns the few waypoints that promise most for a leg: those close to a good place to split it.
func (p *Planner) bypasses(l *leg) (options []bypass) {
	const (
		maxOptions = 2
		leftAtEnd  = 0.9 // the share of the loss that stays with a waypoint beside an end, which helps only by luck
	)
	loss := p.worstLoss(l)
	for at := range p.waypoints() {
		if at == l.ends[0] || at == l.ends[1] {
			continue
		}
		if p.chord(l.ends[0], at)+p.chord(at, l.ends[1]) > l.metres+loss {
			continue
		}
		step, aside := p.nearestStep(l.path, at)
		left := leftAtEnd
		if step > 0 && step < len(l.path)-1 {
			left = p.riskLeft(l, step) / 2
		}
		guess := float64(aside/2) + float64(loss*left)
		if guess < loss {
			options = append(options, bypass{at, guess})
		}
	}
	p.effort += scanEffort * len(p.legs)
	slices.SortStableFunc(options, func(a, b bypass) int { return cmp.Compare(a.loss, b.loss) })
	return options[:min(len(options), maxOptions)]
}

// nearestStep returns the step of a path that is nearest to a site, and the metres between them.
func (p *Planner) nearestStep(t path, at int32) (nearest int, metres float64) {
	least := math.Inf(1)
	for n, step := range t {
		squared := graphstore.SquaredDistance(p.sites[step.site].pos, p.sites[at].pos)
		if squared < least {
			nearest, least = n, squared
		}
	}
	p.effort += len(t)
	return nearest, math.Sqrt(least)
}

// legBetween returns the cached leg between two waypoints, or else searches the map for one.
// It returns nil if there is no room for a new leg or no work to spare, or if it would cost over limit metres.
func (p *Planner) legBetween(ctx context.Context, a, b int32, limit float64) *leg {
	if l := p.legCache[legKey([2]int32{a, b})]; l != nil {
		return l
	}
	if !p.hasRoomFor(1) {
		return nil
	}
	p.effort += mapSearchEffort(limit)
	t := p.between(ctx, a, b, limit)
	if t == nil {
		return nil
	}
	return p.legAlong(t)
}
