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

	tested [2]bool // loss holds a result
	passed bool    // scratch for grow and recut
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
	blind := length - receiver.SensingMetres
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
