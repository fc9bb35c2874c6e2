package align

import (
	"cmp"
	"context"
	"fmt"
	"slices"
)

// Status says whether two maps were aligned. Its values are also the codes that commands print.
type Status string

// The results of Match.
const (
	OK        Status = "ok"
	NoOverlap Status = "no_overlap" // no pose makes the maps agree
	Ambiguous Status = "ambiguous"  // some pose does, but the maps do not single it out
)

// WorkingBytes bounds the memory that Match or Check allocates, whatever the copies hold.
const WorkingBytes = 16 << 20

// maxCellSize is the largest cell, in metres, that still shows doors and corridors.
const maxCellSize = 1.0

// The rule for accepting a fit. Lengths are metres of wall, as evidence counts them.
const (
	// Any fit must outscore every other pose by minLead, in cells of up to leadCell metres. Larger cells
	// match more by chance, so the lead grows with them.
	minLead  = 5.0
	leadCell = 0.25

	// A clean fit has hardly any conflict for its detail. It needs only minHold.
	cleanConflict = 0.12
	minHold       = 4.0

	// Maps that were built apart, or refurnished, conflict more. So does a similar wing of the same building.
	// Such a fit needs twice the hold, and more than straight walls. No other pose may come near it.
	maxObjection  = 1.35 // for its detail
	minShape      = 4.0
	maxRivalShare = 0.4 // of its score

	// Two fits are the same pose if they are nearer than this, in metres.
	samePose = 1.0
)

// Result is what Match found.
type Result struct {
	Status    Status
	Reason    string    // why not, unless the status is OK
	Alignment Alignment // only if the status is OK
}

// Match finds where the frame of b lies in that of a. It refuses rather than guess. Its only error is the context's.
func Match(ctx context.Context, a, b *Copy) (Result, error) {
	cell := max(a.CellSize(), b.CellSize())
	if cell > maxCellSize {
		return refuse(Ambiguous, "cells of %.2f m are too coarse; the limit is %g m", cell, maxCellSize), nil
	}
	m := newMatcher(a, b)
	if len(m.moving.facets) == 0 {
		return refuse(NoOverlap, "one of the maps has no walls"), nil
	}
	candidates, err := m.search(ctx)
	if err != nil {
		return Result{}, err
	}
	fits := make([]*fit, len(candidates))
	for i, c := range candidates {
		err = ctx.Err()
		if err != nil {
			return Result{}, err
		}
		fits[i] = m.refine(c.pose)
	}
	return m.decide(fits), nil
}

func refuse(status Status, format string, args ...any) Result {
	return Result{Status: status, Reason: fmt.Sprintf(format, args...)}
}

// strongestRival returns the best score of any other pose. The cleaner the winner, the less can noise excuse a
// rival's conflict, which then costs up to twice as much.
func strongestRival(winner *fit, fits []*fit) float64 {
	cleanness := max(0, 1-winner.conflict/(cleanConflict*winner.detail))
	strongest := 0.0
	for _, other := range fits {
		if winner.distanceFrom(other.bend.apply) > samePose {
			strongest = max(strongest, other.score()-float64(cleanness*other.conflict/2))
		}
	}
	return strongest
}

// decide accepts the best fit, or says why not.
func (m *matcher) decide(fits []*fit) Result {
	disagree := refuse(NoOverlap, "at no pose do enough of the walls agree")
	if len(fits) == 0 {
		return disagree
	}
	winner := m.polish(slices.MaxFunc(fits, func(a, b *fit) int { return cmp.Compare(a.score(), b.score()) }))
	lead := float64(minLead * max(1, m.cell/leadCell))
	if winner.score() < lead || winner.objection() > maxObjection*winner.detail {
		return disagree
	}

	rivalScore := strongestRival(winner, fits)
	hold, shape := minHold, 0.0
	allowed := winner.score() - lead
	if winner.conflict > cleanConflict*winner.detail {
		hold, shape = 2*minHold, minShape
		allowed = min(allowed, maxRivalShare*winner.score())
	}
	switch {
	case rivalScore > allowed:
		return refuse(Ambiguous, "a second pose fits too: it scores %.0f, and the best %.0f", rivalScore, winner.score())
	case winner.hold < hold:
		return refuse(Ambiguous, "the walls that agree run nearly all one way, so the maps could slide along them")
	case winner.shape() < shape:
		return refuse(Ambiguous, "the walls that agree are too plain to outweigh those that do not")
	}
	return Result{Status: OK, Alignment: m.alignment(winner)}
}
