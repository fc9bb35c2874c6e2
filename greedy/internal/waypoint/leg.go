package waypoint

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
)

// leg is an edge that the reply may have: a path between two waypoints.
//
// Its ends are its sides 0 and 1. What depends on the direction of travel is indexed by the side at which a trip
// enters the leg on its way from root to leaf.
type leg struct {
	ends        [2]int32
	next        [2]*leg // the next leg in the list of each end
	centimetres uint32  // its cost as rounded in a reply, by which the receiver chooses its way
	at          int32   // its position in waypointGraph.legs, or notInGraph

	path   path
	metres float64    // its cost
	risk   float64    // the loss that its shape suggests, in metres
	loss   [2]float64 // the loss that test drives found, in metres
	load   [2]legLoad // of the trips that take it
	rank   float64    // scratch for sortedLegs

	closurePrice float64 // what leaving it out would have cost, when that was last worked out

	joined    bool    // it was made of two others, and its path lists only its ends
	ranked    bool    // it runs along a crossing, so its loss comes from there and it is never test-driven
	misleads  bool    // its straight line leads through a zone that its path goes round
	tested    [2]bool // loss holds a result
	lost      [2]bool // a receiver gave up
	hopeless  [2]bool // a receiver gave up on a part of it, and so would on the whole
	confirmed [2]bool // loss covers every sensor range
	handled   bool    // scratch for addWaypoints and cutPaths
}

const notInGraph = -1

func (l *leg) inGraph() bool { return l.at != notInGraph }

// side returns the side at which one of the leg's ends lies.
func (l *leg) side(end int32) int {
	if l.ends[0] == end {
		return 0
	}
	return 1
}

// lowerCost gives a joined leg the cost of a cheaper way between its ends. Receivers drive it as they did before.
func (l *leg) lowerCost(cost graphstore.Cost) {
	saved := l.metres - cost.Metres()
	l.path[1].cost = cost
	l.metres = cost.Metres()
	l.centimetres = centimetresOf(cost)
	for side := range l.loss {
		l.loss[side] += saved
	}
}

// centimetresOf rounds a cost as a reply does.
func centimetresOf(cost graphstore.Cost) uint32 { return uint32(max(1, (int64(cost)+5)/10)) }

// slope returns how fast the objective rises for each metre lost on the leg. It is 0 if no trip takes the leg.
func (l *leg) slope() float64 { return l.load[0].slope + l.load[1].slope }

// hop is a leg entered at one side.
type hop struct {
	*leg
	from int
}

// turned returns the hop itself for the side 0, and the same leg in the other direction for the side 1.
func (h hop) turned(side int) hop { return hop{h.leg, h.from ^ side} }

// start returns the step at which a hop enters its leg, with the savings in the hop's direction first.
func (h hop) start() pathStep { return h.stepAt(h.from) }

// end is start for the step at which the hop leaves.
func (h hop) end() pathStep { return h.stepAt(1 - h.from) }

func (h hop) stepAt(side int) pathStep {
	step := h.path[side*(len(h.path)-1)]
	if h.from == 1 {
		step.saves = step.saves.Reversed()
	}
	return step
}

// legRisk estimates the metres that a robot without the map loses on a path of some length, whose ends are a chord
// apart. The robot loses nothing within its sensor range, or on a straight line. Otherwise it loses a multiple of
// the path's excess over the chord, which grows with the metres that are out of range: 1 at 17.5 m, and never over 5.
// The curve is a rough fit to drives on real and generated maps.
func legRisk(length, chord float64) float64 {
	const scaleMetres, saturation = 14, 0.2
	blind := length - receiver.UsualRange
	if blind <= 0 || length <= chord {
		return 0
	}
	return (length - chord) * blind / (scaleMetres + float64(blind*saturation))
}
