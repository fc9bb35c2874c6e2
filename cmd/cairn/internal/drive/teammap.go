package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// gridBytes is the budget for a teammate's grid, unless the user has set one for replies.
	gridBytes = 16000
	// leastGridBytes is about what a floor takes in cells that still show its doors.
	leastGridBytes = 1000
)

// teamMap is the coarse grid of a teammate, in the team's frame.
//
// Some maps have walls so faint that they load as unknown. Such a map has a
// second reading, in which the whole rim of its free floor is wall.
type teamMap struct {
	readings []*align.Copy
}

// askForMaps returns the grids of the teammates that have one, and the name of the team's frame.
func (t *trip) askForMaps(ctx context.Context) (maps []teamMap, frame string, err error) {
	// A route from the goal to itself names the frame. It also shows a mistake in the goal before the robot moves.
	q := t.Query
	q.Sources = q.Targets
	reply, err := t.askTeammate(ctx, q)
	if err != nil {
		return nil, "", err
	}
	frame = reply.Frame
	budget := cmp.Or(q.MaxBytes, gridBytes)
	if budget < leastGridBytes {
		t.say("In %d bytes the teammate's grid may be too coarse to check the frame; that takes about %d.",
			budget, leastGridBytes)
	}
	answers, err := t.askForGrids(ctx, mqtt.Query{Grid: true, Frame: frame, MaxBytes: budget})
	if err != nil {
		return nil, "", fmt.Errorf("asking for the teammate's grid: %w", err)
	}
	for _, answer := range answers {
		if answer.Grid == nil {
			continue
		}
		m, err := decodeTeamMap(answer.Grid)
		if err != nil {
			return nil, "", fmt.Errorf("the grid of %s: %w", answer.Robot, err)
		}
		maps = append(maps, m)
	}
	return maps, frame, nil
}

// askForGrids takes a refusal for no error, since a robot may have no grid or be of an earlier release.
func (t *trip) askForGrids(ctx context.Context, q mqtt.Query) ([]mqtt.Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, t.Wait)
	defer cancel()
	if t.Teammate == mqtt.All {
		answers, _, err := t.Client.AskAll(ctx, q)
		return answers, err
	}
	answer, err := t.Client.Ask(ctx, t.Teammate, q)
	if refusal, isRefusal := errors.AsType[*mqtt.Error](err); isRefusal && refusal.Code != mqtt.Busy {
		return nil, nil
	}
	return []mqtt.Answer{answer}, err
}

func decodeTeamMap(data []byte) (teamMap, error) {
	c, err := align.Decode(data)
	if err != nil {
		return teamMap{}, err
	}
	m := teamMap{readings: []*align.Copy{c}}
	walled, unknownShare := wallIn(c.Grid())
	if unknownShare < 0.5 {
		return m, nil
	}
	second, err := align.NewCopy(walled)
	m.readings = append(m.readings, second)
	return m, err
}

// wallIn returns a grid with walls all round its free floor, and the share of that rim that was unknown.
func wallIn(g *grid.Grid) (walled *grid.Grid, unknownShare float64) {
	walled = new(*g)
	walled.Cells = slices.Clone(g.Cells)
	isFree := func(x, y int) bool {
		return x >= 0 && y >= 0 && x < g.Width && y < g.Height && g.IsFree(g.Cells[y*g.Width+x])
	}
	var rim, unknown float64
	for n, value := range g.Cells {
		x, y := n%g.Width, n/g.Width
		besideFloor := isFree(x-1, y) || isFree(x+1, y) || isFree(x, y-1) || isFree(x, y+1)
		if !besideFloor || isFree(x, y) {
			continue
		}
		rim++
		if value == grid.Unknown {
			unknown++
			walled.Cells[n] = grid.Occupied
		}
	}
	return walled, unknown / max(1, rim)
}

// check agrees if one reading does, and contradicts only if all do.
func (m teamMap) check(own *align.Copy, teamInOwn align.Transform) align.Report {
	report := align.Report{Verdict: align.Contradicts}
	for _, reading := range m.readings {
		next := align.Check(own, reading, teamInOwn)
		switch next.Verdict {
		case align.Agrees:
			return next
		case align.TooLittle:
			report = next
		}
	}
	return report
}

// match finds where the map lies in the robot's own, by the first reading that tells.
func (m teamMap) match(ctx context.Context, own *align.Copy) (result align.Result, err error) {
	for _, reading := range m.readings {
		result, err = align.Match(ctx, own, reading)
		if err != nil || result.Status == align.OK {
			break
		}
	}
	return result, err
}
