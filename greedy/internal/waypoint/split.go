package waypoint

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// maxBulgeMetres is how far a leg may stray from a straight line while there are
// nodes to spare. It is the margin for receivers that plan otherwise than ours.
const maxBulgeMetres = 1.0

// crossing says that a leg passes, at one of its steps, the step meet of the leg in hand.
type crossing struct {
	leg        *leg
	step, meet int32
}

// grow adds waypoints, each on the leg that is then the greatest burden, until
// there are so many nodes, so much work is done, or all legs are sound.
func (p *Planner) grow(ctx context.Context, nodes, work int) {
	for _, l := range p.legs {
		l.passed = false
	}
	for had, start := p.nodes, p.work(); p.nodes < nodes && (p.nodes == had || p.work()-start < work) && ctx.Err() == nil; {
		var worst *leg
		most := 0.0
		for _, l := range p.legs {
			if l.passed {
				continue
			}
			if burden := p.burden(l); burden > most {
				if l.passed = p.sound(l); !l.passed {
					worst, most = l, burden
				}
			}
		}
		p.effort += 2 * len(p.legs)
		if worst == nil {
			return
		}
		worst.passed = true
		p.split(worst)
	}
}

// sound reports whether a leg is as good as more waypoints would make it.
func (p *Planner) sound(l *leg) bool {
	for side, load := range l.load {
		if load.slope > 0 && l.tested[side] && l.loss[side] > float64(riskHedge*l.risk)+noticedMetres {
			return false
		}
	}
	if p.cleared {
		return p.open(l)
	}
	return legBulge(l.path.length(), p.chord(l.ends[0], l.ends[1])) <= maxBulgeMetres
}

// open reports whether the straight line between a leg's ends stays in the free space around its edges.
func (p *Planner) open(l *leg) bool {
	const bodyMetres, unknownMetres = 0.2, 0.5 // of a small robot; taken for an edge that has no clearance
	from, to, before := p.sites[l.ends[0]].pos, p.sites[l.ends[1]].pos, 0.0
	p.effort += len(l.path)
	// A robot turns before it reaches a waypoint. Next to a wall, that can put a far one on the wall's other side.
	const farMetres, tightMetres = 8, 0.4
	if l.path.length() > farMetres && min(l.path[1].clearance, l.path[len(l.path)-1].clearance).Metres() < tightMetres {
		return false
	}
	for _, step := range l.path[1:] {
		off, room := geom.ToSegment(p.sites[step.site].pos, from, to), cmp.Or(step.clearance.Metres(), unknownMetres)
		if max(before, off) > max(room-bodyMetres, room*0.6) {
			return false
		}
		before = off
	}
	return true
}

// split makes a waypoint of the place on a leg where that gains most, counting all legs that pass it.
func (p *Planner) split(worst *leg) {
	p.findCrossings(worst)
	p.gains = append(p.gains[:0], make([]float64, len(worst.path))...)
	for _, c := range p.crossings {
		cured := 1 - p.riskLeft(c.leg, int(c.step))
		for side, load := range c.leg.load {
			if load.slope > 0 {
				p.gains[c.meet] += load.gain(p.loss(c.leg, side) * cured)
			}
		}
	}
	p.effort += 8 * len(p.crossings)
	meet := p.bestCut()
	for _, c := range p.crossings {
		if c.meet == meet && p.canMake(2) {
			way := p.halves(c)
			p.replace(c.leg, way[:])
		}
	}
}

// riskLeft returns the share of a leg's risk that a cut at a step leaves. On a straight leg it is least in the middle.
func (p *Planner) riskLeft(l *leg, step int) float64 {
	const floor = 1e-3
	before, after := l.path[:step+1], l.path[step:]
	x, y := before.length(), after.length()
	left := p.riskOf(before) + p.riskOf(after) + float64(floor*(float64(x*x)+float64(y*y)))
	return left / (l.risk + float64(floor*(x+y)*(x+y)))
}

// bestCut returns the step with the greatest gain. If there is time, it tests
// a few that promise much and lie apart, and goes by what they really gain.
func (p *Planner) bestCut() int32 {
	const tries = 5
	enough := 0.8 // of the most that a cut could gain
	if p.spent() {
		enough = 0.3
	}
	best, most := -1, 0.0
	for range tries {
		meet := slices.Index(p.gains, slices.Max(p.gains))
		if p.gains[meet] <= 0 {
			break
		}
		if best < 0 && (!p.driving || p.overrun()) {
			return int32(meet)
		}
		var gain, bound float64
		for _, c := range p.crossings {
			if int(c.meet) == meet && p.canMake(2) {
				way := p.halves(c)
				_, more := p.saving(c.leg, way[:])
				gain, bound = gain+more, bound+p.burden(c.leg)
			}
		}
		if best < 0 || gain > most {
			best, most = meet, gain
		}
		if gain >= bound*enough {
			break
		}
		reach := 1 + len(p.gains)/12
		for n := max(0, meet-reach); n < min(len(p.gains), meet+reach+1); n++ {
			p.gains[n] /= 2
		}
		p.gains[meet] = 0
	}
	return int32(best)
}

func (p *Planner) halves(c crossing) [2]hop {
	return twoHops(c.leg, p.legAlong(c.leg.path[:c.step+1]), p.legAlong(c.leg.path[c.step:]))
}

func (p *Planner) findCrossings(worst *leg) {
	p.meets = append(p.meets, make([]int32, len(p.sites)-len(p.meets))...)
	meets, inner := p.meets, worst.path[1:len(worst.path)-1]
	for n, step := range inner {
		if !p.sites[step.site].banned {
			meets[step.site] = int32(n + 1)
		}
	}
	p.crossings = p.crossings[:0]
	for _, l := range p.legs {
		for n, step := range l.path[1 : len(l.path)-1] {
			if meet := meets[step.site]; meet != 0 {
				p.crossings = append(p.crossings, crossing{l, int32(n + 1), meet})
			}
		}
		p.effort += 1 + len(l.path)/4
	}
	for _, step := range inner {
		meets[step.site] = 0
	}
}
