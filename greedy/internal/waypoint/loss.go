package waypoint

import (
	"math"

	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
)

const (
	// maxTestSteps is the most places on a leg that is test-driven, unless the plan is made by shrinking.
	// A longer leg is judged by its shape.
	maxTestSteps = 120

	// slightRisk is the risk, in metres, up to which a test drive with one sensor range is enough.
	slightRisk = 0.03

	// riskHedge is the share of a leg's risk that is added to the result of a test drive,
	// since a real receiver may be less lucky than the simulated one.
	riskHedge = 0.3

	// lostMetres is added, when shrinking, to the loss of a leg on which a receiver gave up. On a large map it would
	// go on to search whole wings, however short the leg is.
	lostMetres = 300

	// lostMetresWithDetours takes its place where trips may go round such a leg. Most receivers that give up in a test
	// would soon have found the way, so a detour of hundreds of metres is the greater loss.
	lostMetresWithDetours = 30

	// misleadMetres is the loss of a leg that leads through a zone. It is higher than any other, since the caller
	// would have to mend that leg and plan again.
	misleadMetres = 3000

	// noticedMetres is the least loss that counts. Anything smaller may come from the rounding of costs.
	noticedMetres = 0.02
)

// sensorRanges returns how many metres the simulated receivers see, given the asker's own range or 0.
// The first range drives every leg that is considered. The others confirm the legs that are chosen.
// The last is that of the hopeful receiver, which matters most where places are sparse.
func sensorRanges(hint float64) [receiver.Ranges]float64 {
	const least, most = 0.5, 4 // a robot that sees further than most drives no worse
	if hint == 0 {
		return [...]float64{1, 2, math.Sqrt2}
	}
	hint = min(max(hint, least), most)
	return [...]float64{hint, hint * 0.75, hint * 1.25}
}

// loss returns the metres by which a receiver that enters a leg at one side is expected to exceed the leg's cost.
// It test-drives the leg if the work limit allows, and otherwise goes by its shape.
func (p *Planner) loss(l *leg, side int) float64 {
	if !l.tested[side] && p.driving && !p.farOverWork() {
		l.tested[side] = true
		l.loss[side] = l.risk
		p.driver.Start(0)
		loss, lost, ok := p.testDrive(hop{l, side})
		if ok {
			l.loss[side] = loss
			l.lost[side] = lost
		}
	}
	if p.thorough {
		p.confirmHop(hop{l, side})
	}
	return p.expected(hop{l, side})
}

// expected is loss without driving.
func (p *Planner) expected(h hop) float64 {
	if h.misleads {
		return p.tested(h) + misleadMetres
	}
	return p.tested(h)
}

// tested returns the loss that test drives have found on a hop, or its risk if there were none.
func (p *Planner) tested(h hop) float64 {
	switch {
	case !h.tested[h.from]:
		return h.risk
	case p.shrinking && h.lost[h.from]:
		return h.loss[h.from] + p.lostLoss()
	}
	return h.loss[h.from]
}

// lostLoss returns the metres that are added to the loss of a leg on which a receiver gave up.
func (p *Planner) lostLoss() float64 {
	if p.keepsCosts {
		return lostMetres
	}
	return lostMetresWithDetours
}

// testDrive returns the simulated receiver's loss on a hop, in metres, and whether it gave up on the way.
// It fails if the leg is too large to drive.
func (p *Planner) testDrive(h hop) (loss float64, lost, ok bool) {
	if len(h.path) > maxTestSteps && !p.shrinking {
		return 0, false, false
	}
	if p.shrinking && p.isStraightEdge(h.leg) {
		return 0, false, true // Most such legs join two crossings, and driving one would unpack a cell at each end.
	}
	cost := int64(h.path.cost())
	limit := p.driveLimit(cost)
	driven, ok := p.drive(h, limit)
	if p.groundExhausted() || !ok && !p.shrinking {
		return 0, false, false
	}
	lost = !ok || driven > limit
	if lost {
		driven = 2 * max(driven, limit) // a robot that is still lost has further to go
	}
	return float64(driven-cost)/1000 + float64(riskHedge*h.risk), lost, true
}

// drive is Robot.Drive for a hop.
func (p *Planner) drive(h hop, limit int64) (driven int64, ok bool) {
	if p.shrinking && h.hopeless[h.from] {
		return 0, false
	}
	from, to := p.Places[h.ends[h.from]], p.Places[h.ends[1-h.from]]
	if p.backward {
		from, to = to, from
	}
	return p.driver.Drive(from, to, limit)
}

// isStraightEdge reports whether a leg is one edge of the map that runs along its chord, which no receiver can miss.
func (p *Planner) isStraightEdge(l *leg) bool {
	const roundingMetres = 0.002
	return len(l.path) == 2 && !l.joined && l.path.length() <= p.chord(l.ends[0], l.ends[1])+roundingMetres
}

// driveLimit returns the millimetres after which a receiver counts as lost on a leg of some cost. Shrinking drives
// long legs, on which a lost receiver would take most of the time, so it gives up sooner.
func (p *Planner) driveLimit(cost int64) int64 {
	const shortLegSlack, longLegSlack = 5000, 25_000
	limit := 2*cost + shortLegSlack
	if p.shrinking {
		return min(limit, cost+cost/4+longLegSlack)
	}
	return limit
}

// maxGain returns how far the objective would fall if a leg had no loss at all.
func (p *Planner) maxGain(l *leg) (gain float64) {
	for side, load := range l.load {
		if load.slope > 0 {
			gain += load.gain(p.loss(l, side))
		}
	}
	return gain
}

// worstLoss returns a leg's loss in the worse of the directions that trips take.
func (p *Planner) worstLoss(l *leg) (loss float64) {
	for side, load := range l.load {
		if load.slope > 0 {
			loss = max(loss, p.loss(l, side))
		}
	}
	return loss
}

// confirm drives the graph's legs with the other sensor ranges too, since one robot may have driven a leg well by
// luck. It reports whether any leg proved worse.
func (p *Planner) confirm() (worse bool) {
	p.route()
	for _, l := range p.legs {
		for side, load := range l.load {
			if load.slope > 0 && p.confirmHop(hop{l, side}) {
				worse = true
			}
		}
	}
	return worse
}

// confirmHop drives a hop with the other sensor ranges, unless that is done or needless.
// It reports whether the hop proved worse.
func (p *Planner) confirmHop(h hop) (worse bool) {
	doubtful := h.tested[h.from] && !h.confirmed[h.from] && h.risk > slightRisk
	if !doubtful || p.farOverWork() {
		return false
	}
	before := h.loss[h.from]
	h.loss[h.from] = p.lossOverRanges(h)
	h.confirmed[h.from] = true
	return h.loss[h.from] > before+noticedMetres
}

// lossOverRanges returns a loss halfway between the mean and the worst over all sensor ranges, and notes whether a
// receiver got lost. The hop must have been driven with the first range already.
func (p *Planner) lossOverRanges(h hop) float64 {
	sum := h.loss[h.from]
	worst := sum
	drives := 1.0
	for sensor := 1; sensor < receiver.Ranges; sensor++ {
		if p.shrinking && h.lost[h.from] {
			break // it cannot get much worse
		}
		p.driver.Start(sensor)
		loss, lost, ok := p.testDrive(h)
		if ok {
			h.lost[h.from] = h.lost[h.from] || lost
			sum += loss
			worst = max(worst, loss)
			drives++
		}
	}
	return (worst + sum/drives) / 2
}
