package waypoint

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// maxBulgeMetres is how far a leg may stray from a straight line while there are nodes to spare.
// It is a margin for receivers that plan differently from the simulated one.
const maxBulgeMetres = 1.0

// passage says that a leg passes a site of the leg that is being split. A waypoint there would split both.
type passage struct {
	leg  *leg
	step int32 // the site's position on leg's path
	cut  int32 // its position on the path of the leg being split
}

// addWaypoints splits one leg after another, each time the one with most to gain. It stops at so many nodes,
// when no leg needs a waypoint, or when it has added at least one and done so much work.
func (p *Planner) addWaypoints(ctx context.Context, nodes, work int) {
	for _, l := range p.legs {
		l.handled = false
	}
	nodesBefore := p.nodes
	workBefore := p.work()
	for p.nodes < nodes {
		didEnough := p.nodes != nodesBefore && p.work()-workBefore >= work
		if didEnough || ctx.Err() != nil {
			return
		}
		worst := p.worstLeg()
		if worst == nil {
			return
		}
		worst.handled = true
		p.split(worst)
	}
}

// worstLeg returns the leg with most to gain from a waypoint, among those not yet handled, or nil.
func (p *Planner) worstLeg() (worst *leg) {
	most := p.leastGain
	for _, l := range p.legs {
		if l.handled {
			continue
		}
		if gain := p.maxGain(l); gain > most {
			if p.needsWaypoint(l) {
				worst, most = l, gain
			} else {
				l.handled = true
			}
		}
	}
	p.effort += scanEffort * len(p.legs)
	return worst
}

// needsWaypoint reports whether a leg lost metres in a test drive, or is too bent to be trusted.
func (p *Planner) needsWaypoint(l *leg) bool {
	if l.ranked {
		return false // its waypoints were chosen with the crossing
	}
	if l.misleads {
		return true
	}
	tolerated := float64(riskHedge*l.risk) + noticedMetres
	for side, load := range l.load {
		if load.slope > 0 && l.tested[side] && l.loss[side] > tolerated {
			return true
		}
	}
	if p.hasClearances {
		return !p.chordIsFree(l)
	}
	return way.Bulge(l.path.length(), p.chord(l.ends[0], l.ends[1])) > maxBulgeMetres
}

// chordIsFree reports whether the straight line between a leg's ends stays in the free space around its edges.
func (p *Planner) chordIsFree(l *leg) bool {
	const (
		bodyMetres    = 0.2 // the radius of a small robot
		unknownMetres = 0.5 // the clearance assumed for an edge that states none
		leastShare    = 0.6 // of a clearance, which the line may use however narrow the edge is
		longMetres    = 8
		tightMetres   = 0.4
	)
	p.effort += len(l.path)

	// A robot turns for the next waypoint before it reaches this one. Close to a wall, that can put a distant
	// waypoint on the wall's other side.
	endClearance := min(l.path[1].clearance, l.path[len(l.path)-1].clearance)
	if l.path.length() > longMetres && endClearance.Metres() < tightMetres {
		return false
	}
	from, to := p.sites[l.ends[0]].pos, p.sites[l.ends[1]].pos
	asideBefore := 0.0
	for _, step := range l.path[1:] {
		aside := geom.ToSegment(p.sites[step.site].pos, from, to)
		clearance := cmp.Or(step.clearance.Metres(), unknownMetres)
		allowed := max(clearance-bodyMetres, clearance*leastShare)
		if max(asideBefore, aside) > allowed {
			return false
		}
		asideBefore = aside
	}
	return true
}

// split makes a waypoint of the site on a leg where that gains most, counting every leg that passes the site.
func (p *Planner) split(worst *leg) {
	p.findPassages(worst)
	p.gains = append(p.gains[:0], make([]float64, len(worst.path))...)
	for _, pass := range p.passages {
		cured := 1 - p.riskLeft(pass.leg, int(pass.step))
		for side, load := range pass.leg.load {
			if load.slope > 0 {
				p.gains[pass.cut] += load.gain(p.loss(pass.leg, side) * cured)
			}
		}
	}
	p.effort += passageEffort * len(p.passages)
	cut := p.bestCut()
	for _, pass := range p.passages {
		if pass.cut == cut && p.hasRoomFor(2) {
			halves := p.halves(pass)
			p.replace(pass.leg, halves[:])
		}
	}
}

// riskLeft returns the share of a leg's risk that remains if it is cut at a step.
func (p *Planner) riskLeft(l *leg, step int) float64 {
	// A little risk for each squared metre makes the middle the best cut of a straight leg, which has no other risk.
	const perSquaredMetre = 1e-3
	before, after := l.path[:step+1], l.path[step:]
	x, y := before.length(), after.length()
	squares := float64(x*x) + float64(y*y)
	left := p.riskOf(before) + p.riskOf(after) + float64(perSquaredMetre*squares)
	whole := l.risk + float64(perSquaredMetre*(x+y)*(x+y))
	return left / whole
}

// bestCut returns the step at which to split, or -1 if none gains. It starts from the estimates in p.gains.
// If test drives are allowed, it tries a few steps that promise much and lie apart, and goes by what they really gain.
func (p *Planner) bestCut() int32 {
	const tries = 5
	enough := 0.8 // the share of the possible gain at which no other step is tried
	if p.outOfWork() {
		enough = 0.3
	}
	best, most := -1, 0.0
	for range tries {
		cut := slices.Index(p.gains, slices.Max(p.gains))
		if p.gains[cut] <= 0 {
			break
		}
		byEstimate := !p.driving || p.farOverWork() || p.inHaste()
		if best < 0 && byEstimate {
			return int32(cut)
		}
		gain, possible := p.tryCut(cut)
		if best < 0 || gain > most {
			best, most = cut, gain
		}
		if gain >= possible*enough {
			break
		}
		p.discourage(cut)
	}
	return int32(best)
}

// tryCut test-drives the halves of every leg that passes a step.
// It returns what the cut gains, and what it would gain if the halves had no loss.
func (p *Planner) tryCut(cut int) (gain, possible float64) {
	for _, pass := range p.passages {
		if int(pass.cut) == cut && p.hasRoomFor(2) {
			halves := p.halves(pass)
			_, more := p.saving(pass.leg, halves[:])
			gain += more
			possible += p.maxGain(pass.leg)
		}
	}
	return gain, possible
}

// discourage rules out a step that was tried, and halves the estimates within a twelfth of the leg on either side.
func (p *Planner) discourage(cut int) {
	reach := 1 + len(p.gains)/12
	end := min(len(p.gains), cut+reach+1)
	for n := max(0, cut-reach); n < end; n++ {
		p.gains[n] /= 2
	}
	p.gains[cut] = 0
}

// halves returns the two legs into which a passage's site cuts its leg.
func (p *Planner) halves(pass passage) [2]hop {
	first := p.legAlong(pass.leg.path[:pass.step+1])
	second := p.legAlong(pass.leg.path[pass.step:])
	return twoHops(pass.leg, first, second)
}

// findPassages lists where the graph's legs, worst among them, pass the inner sites of worst.
func (p *Planner) findPassages(worst *leg) {
	p.cutAt = append(p.cutAt, make([]int32, len(p.sites)-len(p.cutAt))...)
	cutAt := p.cutAt
	inner := worst.path[1 : len(worst.path)-1]
	for n, step := range inner {
		if !p.sites[step.site].banned {
			cutAt[step.site] = int32(n + 1)
		}
	}
	p.passages = p.passages[:0]
	for _, l := range p.legs {
		for n, step := range l.path[1 : len(l.path)-1] {
			if cut := cutAt[step.site]; cut != 0 {
				p.passages = append(p.passages, passage{leg: l, step: int32(n + 1), cut: cut})
			}
		}
		p.effort += 1 + len(l.path)/4
	}
	for _, step := range inner {
		cutAt[step.site] = 0
	}
}
