package waypoint

import "slices"

const (
	// maxTestMetres is the longest leg that is worth a test drive.
	maxTestMetres = 60

	// riskHedge is the share of its risk that a leg keeps after a test drive, for
	// the receivers that would not be as lucky as ours.
	riskHedge = 0.1

	// noticedMetres is the least loss that counts as one, above the rounding of costs.
	noticedMetres = 0.02
)

// loss returns the metres by which a receiver that enters a leg at one side is
// expected to exceed its cost: by a test drive if there is time, else by its shape.
func (p *planner) loss(l *leg, side int) float64 {
	if !l.tested[side] && p.driving && !p.overrun() {
		l.tested[side], l.loss[side] = true, l.risk
		p.driver.Start()
		if loss, ok := p.testDrive(hop{l, side}); ok {
			l.loss[side] = loss
		}
	}
	return l.expected(side)
}

// overrun reports whether to stop even the drives that check choices already made.
func (p *planner) overrun() bool { return p.work() > 3*p.maxWork }

// testDrive returns the loss on a hop for the driver, with what it has sensed so far.
func (p *planner) testDrive(h hop) (loss float64, ok bool) {
	const lostMillimetres = 5000
	if h.path.length() > maxTestMetres {
		return 0, false
	}
	from, to := p.Places[h.ends[h.from]], p.Places[h.ends[1-h.from]]
	if p.backward {
		from, to = to, from
	}
	cost := int64(h.path.cost())
	limit := 2*cost + lostMillimetres
	driven, ok := p.driver.Drive(from, to, limit)
	if driven > limit {
		driven *= 2 // a robot that is still lost has more to come
	}
	return float64(driven-cost)/1000 + float64(riskHedge*h.risk), ok
}

// burden returns the most that the objective could fall by mending a leg.
func (p *planner) burden(l *leg) (gain float64) {
	for side, load := range l.load {
		if load.slope > 0 {
			gain += load.gain(p.loss(l, side))
		}
	}
	return gain
}

// worstLoss returns a leg's loss in the worse of the directions that trips take.
func (p *planner) worstLoss(l *leg) (loss float64) {
	for side, load := range l.load {
		if load.slope > 0 {
			loss = max(loss, p.loss(l, side))
		}
	}
	return loss
}

// rehearse drives whole trips, since what a robot has sensed on one leg can
// turn it the wrong way on the next. It reports whether a leg proved worse than was thought.
func (p *planner) rehearse() (worse bool) {
	const slightRisk = 0.3 // metres; legs at the end of a trip with less are not driven
	if len(p.trips) > fewTrips {
		return false
	}
	for t, way := range p.ways() {
		if !p.backward {
			slices.Reverse(way)
		}
		for len(way) > 1 && way[len(way)-1].risk < slightRisk {
			way = way[:len(way)-1]
		}
		var hash uint64
		for _, h := range way {
			hash = hash*1_000_003 + uint64(h.ends[1-h.from]) + 1
		}
		if len(way) == 1 || hash == t.rehearsed || p.overrun() {
			continue
		}
		t.rehearsed = hash
		p.driver.Start()
		for _, h := range way {
			loss, ok := p.testDrive(h)
			if !ok {
				break
			}
			if h.tested[h.from] && loss > h.loss[h.from]+noticedMetres {
				h.loss[h.from], worse = loss, true
			}
		}
	}
	return worse
}
