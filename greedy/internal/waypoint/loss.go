package waypoint

import (
	"math"

	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
)

const (
	// maxTestSteps is the most places on a leg that is test-driven. A longer leg is judged by its shape.
	maxTestSteps = 120

	// slightRisk is the risk, in metres, up to which a test drive with one sensor range is enough.
	slightRisk = 0.03

	// riskHedge is the share of a leg's risk that is added to the result of a test drive,
	// since a real receiver may be less lucky than the simulated one.
	riskHedge = 0.3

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
		if loss, ok := p.testDrive(hop{l, side}); ok {
			l.loss[side] = loss
		}
	}
	if p.thorough {
		p.confirmHop(hop{l, side})
	}
	return l.expected(side)
}

// testDrive returns the simulated receiver's loss on a hop, in metres. It fails if the leg is too large to drive.
func (p *Planner) testDrive(h hop) (loss float64, ok bool) {
	const lostMillimetres = 5000 // a robot is lost once it has driven this much more than twice the cost
	if len(h.path) > maxTestSteps {
		return 0, false
	}
	from, to := p.Places[h.ends[h.from]], p.Places[h.ends[1-h.from]]
	if p.backward {
		from, to = to, from
	}
	cost := int64(h.path.cost())
	limit := 2*cost + lostMillimetres
	driven, ok := p.driver.Drive(from, to, limit)
	if p.groundExhausted() {
		return 0, false
	}
	if driven > limit {
		driven *= 2 // a robot that is still lost has further to go
	}
	return float64(driven-cost)/1000 + float64(riskHedge*h.risk), ok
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

// lossOverRanges returns a loss halfway between the mean and the worst over all sensor ranges.
// The hop must have been driven with the first range already.
func (p *Planner) lossOverRanges(h hop) float64 {
	sum := h.loss[h.from]
	worst := sum
	drives := 1.0
	for sensor := 1; sensor < receiver.Ranges; sensor++ {
		p.driver.Start(sensor)
		if loss, ok := p.testDrive(h); ok {
			sum += loss
			worst = max(worst, loss)
			drives++
		}
	}
	return (worst + sum/drives) / 2
}
