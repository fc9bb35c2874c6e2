package drive

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
)

// Times in the robot's seconds.
const (
	// blockedTime is how long a blockage must last, so that a person can pass.
	blockedTime = 5.0
	// stallTime is how long the robot may stand, or turn, before it gets a goal in plain sight.
	stallTime = 6.0
	// stuckTime is how long it may come no nearer to the end. Nav2 would try for minutes.
	stuckTime = 30.0
)

// Distances in metres.
const (
	// progressMetres is the least that counts as a move.
	progressMetres = 0.25
	// blockedWithin is how near a blockage must be to be believed. Nav2 marks obstacles within 2.5 m.
	blockedWithin = 2.5
)

// blockedError says where the route cannot be driven.
type blockedError struct {
	at   r3.Vec
	seen bool // the costmap shows it; otherwise the robot got stuck there
}

func (e *blockedError) Error() string {
	if e.seen {
		return fmt.Sprintf("the way is blocked at %.1f,%.1f", e.at.X, e.at.Y)
	}
	return fmt.Sprintf("the robot has been stuck before %.1f,%.1f for %.0f s", e.at.X, e.at.Y, stuckTime)
}

// watchdog notices that the robot does not get on along one route. Its times count from the route's start.
type watchdog struct {
	lastOpen float64 // when the route ahead was last open

	leastRemaining float64 // metres
	lastGain       float64 // when that last fell

	stoodAt  r3.Vec
	lastMove float64 // when the robot came there
}

func newWatchdog(start r3.Vec) watchdog {
	return watchdog{leastRemaining: math.Inf(1), stoodAt: start}
}

// excuse forgives the time until now, in which Nav2 had not taken its goal.
func (w *watchdog) excuse(now float64) {
	w.lastGain = now
	w.lastMove = now
}

// check returns a *blockedError if the route must be given up.
func (w *watchdog) check(now float64, view *outlook) error {
	if !view.blocked || view.ahead > blockedWithin {
		w.lastOpen = now
	}
	if now-w.lastOpen >= blockedTime {
		return &blockedError{at: view.blockage, seen: true}
	}

	if view.remaining < w.leastRemaining-progressMetres {
		w.leastRemaining = view.remaining
		w.lastGain = now
	}
	if now-w.lastGain >= stuckTime {
		return &blockedError{at: view.pointAt(standOff + view.radius)}
	}
	return nil
}

// hasStalled reports, once in every stallTime, that the robot has a goal and stands.
func (w *watchdog) hasStalled(now float64, pos r3.Vec, hasGoal bool) bool {
	if !hasGoal || geom.PlanarDistance(pos, w.stoodAt) >= progressMetres {
		w.stoodAt = pos
		w.lastMove = now
	}
	if now-w.lastMove < stallTime {
		return false
	}
	w.lastMove = now
	return true
}
