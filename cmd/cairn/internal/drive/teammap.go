package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// gridBytes is the budget for a teammate's grid, unless the user has set one for replies.
	gridBytes = 16000
	// leastGridBytes is about what a floor takes in cells that still show its doors.
	leastGridBytes = 1000
)

// askForMaps returns the grids of the teammates that have one, in the team's frame, and the name of that frame.
func (t *trip) askForMaps(ctx context.Context) (maps []align.Readings, frame string, err error) {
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
		c, err := align.Decode(answer.Grid)
		if err != nil {
			return nil, "", fmt.Errorf("the grid of %s: %w", answer.Robot, err)
		}
		maps = append(maps, align.ReadingsOf(c))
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
