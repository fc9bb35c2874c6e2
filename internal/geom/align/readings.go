package align

import (
	"context"
	"slices"
)

// Readings are the ways to read a teammate's copy. The first is the copy as it is.
//
// Some maps have walls so faint that they load as unknown. Such a map has a second reading, in which the whole rim
// of its free floor is wall. That takes a further byte for each cell.
type Readings []*Copy

// ReadingsOf returns two readings if most of the rim of a copy's floor is unknown, and otherwise one.
func ReadingsOf(c *Copy) Readings {
	walled := &Copy{layout: c.layout, cells: slices.Clone(c.cells)}
	var rim [states]int
	for i, state := range c.cells {
		x, y := i%c.width, i/c.width
		besideFloor := c.at(x-1, y) == free || c.at(x+1, y) == free || c.at(x, y-1) == free || c.at(x, y+1) == free
		if state != free && besideFloor {
			rim[state]++
			walled.cells[i] = wall
		}
	}
	if rim[unknown] <= rim[wall] {
		return Readings{c}
	}
	return Readings{c, walled}
}

// Check is [Check] with the readings for b. It agrees if one reading does, and contradicts only if all do.
func (r Readings) Check(a *Copy, t Transform) Report {
	report := Report{Verdict: Contradicts}
	for _, reading := range r {
		next := Check(a, reading, t)
		switch next.Verdict {
		case Agrees:
			return next
		case TooLittle:
			report = next
		}
	}
	return report
}

// Match is [Match] with the readings for b. It takes the first that can be aligned.
func (r Readings) Match(ctx context.Context, a *Copy) (result Result, err error) {
	for _, reading := range r {
		result, err = Match(ctx, a, reading)
		if err != nil || result.Status == OK {
			break
		}
	}
	return result, err
}
