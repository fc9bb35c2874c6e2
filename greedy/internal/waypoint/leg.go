package waypoint

import (
	"math"

	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
)

// leg is an edge that the reply may have. What differs by direction is held
// under the side, 0 or 1, of the end at which a way from a root enters it.
type leg struct {
	ends        [2]int32
	next        [2]*leg // in the lists of its ends
	centimetres uint32  // its cost as the receiver gets it, which may settle a close choice
	at          int32   // its position in the sketch, or -1

	path   path
	metres float64 // its cost
	risk   float64 // the loss to be expected of a leg of its shape
	loss   [2]float64
	load   [2]legLoad
	rank   float64 // scratch for sorting

	tested    [2]bool // loss holds a result
	confirmed [2]bool // by the other eyes
	passed    bool    // scratch for grow and recut
}

func (l *leg) side(end int32) int {
	if l.ends[0] == end {
		return 0
	}
	return 1
}

func (l *leg) slope() float64 { return l.load[0].slope + l.load[1].slope }

// expected returns the loss from one side as far as it is known.
func (l *leg) expected(side int) float64 {
	if l.tested[side] {
		return l.loss[side]
	}
	return l.risk
}

// hop is a leg entered at one side.
type hop struct {
	*leg
	from int
}

// legRisk estimates the metres that a robot without the map loses on a way of
// some length between places a chord apart. It loses nothing within its sensing
// range or on a straight line, and otherwise more of the slack the longer the
// way: all of it when 17 m are out of sight, and never over five times that.
// The curve is a rough fit to drives on real and generated maps.
func legRisk(length, chord float64) float64 {
	blind := length - receiver.UsualSight
	if blind <= 0 || length <= chord {
		return 0
	}
	return (length - chord) * blind / (14 + float64(blind*0.2))
}

// legBulge bounds how far a way of some length strays from the line through its ends.
func legBulge(length, chord float64) float64 {
	return float64(math.Sqrt(max(0, (length-chord)*(length+chord))) / 2)
}

// legLoad sums up the trips that take a leg in one direction.
//
// The planner's objective is the sum over all trips of e + (20·e/d)², for a trip
// of d metres that is driven e too far. The square keeps one trip from paying
// for the rest, and as it is only a square, two sums give the effect of any
// change to the leg.
type legLoad struct{ slope, curve float64 }

// tripLoad returns one trip's load and its term of the objective.
func tripLoad(shortest, excess float64) (load legLoad, penalty float64) {
	const weight, shortTrip = 20 * 20, 5.0 // a shorter trip's ratio says little
	shortest = max(shortest, shortTrip)
	curve := weight / (shortest * shortest)
	bend := float64(curve * excess)
	return legLoad{1 + bend + bend, curve}, float64(excess * (1 + bend))
}

func (l legLoad) plus(m legLoad) legLoad { return legLoad{l.slope + m.slope, l.curve + m.curve} }

// gain returns the fall in the objective if the leg is driven in so many metres less.
func (l legLoad) gain(saved float64) float64 {
	return float64(saved * max(l.slope-float64(l.curve*saved), min(l.slope, 1)))
}

// after returns the load once the metres are saved.
func (l legLoad) after(saved float64) legLoad {
	return legLoad{max(l.slope-float64(2*l.curve*saved), min(l.slope, 1)), l.curve}
}

const (
	// maxTestSteps is the most places on a leg that is worth a test drive.
	maxTestSteps = 120
	// slightRisk is the metres of risk up to which one test drive is enough.
	slightRisk = 0.03

	// riskHedge is the share of its risk that a leg keeps after a test drive, for
	// the receivers that would not be as lucky as ours.
	riskHedge = 0.3
	// Over edges of sparseMetres ours learns of walls sooner than a real robot, so its drive says less.
	// Edges of laneMetres are lanes, which a real robot follows as ours does.
	sparseMetres, laneMetres, sparseHedge = 0.8, 4, 1.0

	// noticedMetres is the least loss that counts as one, above the rounding of costs.
	noticedMetres = 0.02
)

// loss returns the metres by which a receiver that enters a leg at one side is
// expected to exceed its cost: by a test drive if there is time, else by its shape.
func (p *Planner) loss(l *leg, side int) float64 {
	if !l.tested[side] && p.driving && !p.overrun() {
		l.tested[side], l.loss[side] = true, l.risk
		p.driver.Start(0)
		if loss, ok := p.testDrive(hop{l, side}); ok {
			l.loss[side] = loss
		}
	}
	return l.expected(side)
}

// overrun reports whether to stop even the drives that check choices already made.
func (p *Planner) overrun() bool { return p.work() > 3*p.maxWork }

// testDrive returns the loss on a hop for the driver, with what it has sensed so far.
func (p *Planner) testDrive(h hop) (loss float64, ok bool) {
	const lostMillimetres = 5000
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
	if driven > limit {
		driven *= 2 // a robot that is still lost has more to come
	}
	hedge := riskHedge
	if edge := h.metres / float64(len(h.path)-1); sparseMetres < edge && edge < laneMetres {
		hedge = sparseHedge
	}
	return float64(driven-cost)/1000 + float64(hedge*h.risk), ok
}

// burden returns the most that the objective could fall by mending a leg.
func (p *Planner) burden(l *leg) (gain float64) {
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

// confirm drives the sketch's legs with the other eyes too, since a leg that one
// robot drives well may be its luck. It reports whether one proved worse.
func (p *Planner) confirm() (worse bool) {
	p.route()
	for _, l := range p.legs {
		for side, load := range l.load {
			if load.slope == 0 || !l.tested[side] || l.confirmed[side] || l.risk <= slightRisk || p.overrun() {
				continue
			}
			sum, most, count := l.loss[side], l.loss[side], 1.0
			for eye := 1; eye < receiver.Eyes; eye++ {
				p.driver.Start(eye)
				if loss, ok := p.testDrive(hop{l, side}); ok {
					sum, most, count = sum+loss, max(most, loss), count+1
				}
			}
			loss := (most + sum/count) / 2
			worse = worse || loss > l.loss[side]+noticedMetres
			l.loss[side], l.confirmed[side] = loss, true
		}
	}
	return worse
}
