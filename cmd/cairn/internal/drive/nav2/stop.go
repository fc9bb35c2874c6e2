package nav2

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

const (
	// callTime limits a call of a service.
	callTime = 3 * time.Second
	// stopTime is how long Stop tries. It allows for a restart of rosbridge.
	stopTime = 30 * time.Second
	// cancelInterval is the wait before a goal that still runs is cancelled again.
	cancelInterval = time.Second
)

// ErrNotStopped is the error for a goal that may still be running.
var ErrNotStopped = errors.New(
	"the goal could NOT be cancelled: the robot may still be driving. Stop it by other means")

// Stop cancels the client's goals and no others, also after ctx has ended. It
// returns how the current goal has ended, if Poll has not reported that: Running
// if it had to be cancelled, and otherwise as Poll does.
func (c *Client) Stop(ctx context.Context) (State, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTime)
	defer cancel()
	c.listen(ctx, 0)
	for _, g := range c.goals {
		if !g.hasResult {
			// Under Humble's defaults this does nothing, and the action's own service must do it.
			_ = g.conn.Send(ctx, rosbridge.Op{"op": "cancel_action_goal", "id": g.id, "action": c.action})
		}
	}
	if !c.cancelAll(ctx) {
		return Running, ErrNotStopped
	}

	g := c.current()
	switch {
	case g == nil || g.reported || !g.ended():
		return Idle, nil
	case g.status == canceled:
		g.reported = true
		return Running, nil
	}
	return c.conclude(ctx, g)
}

// cancelAll reports whether all goals have ended before ctx does.
func (c *Client) cancelAll(ctx context.Context) bool {
	hasID := func(g *goal) bool { return g.mayRun() && g.rosID != nil }
	connected := time.Now()
	var asked time.Time
	for slices.ContainsFunc(c.goals, (*goal).mayRun) {
		switch {
		case ctx.Err() != nil:
			return false
		case c.lost != nil:
			c.redial(ctx)
			connected = time.Now()
		case !slices.ContainsFunc(c.goals, hasID):
			// A request without an id would cancel everybody's goals, so all that is left is to wait.
			if time.Since(connected) > answerTime {
				return false
			}
		case time.Since(asked) > cancelInterval:
			for _, g := range c.goals {
				if hasID(g) {
					c.cancel(ctx, g)
				}
			}
			asked = time.Now()
		}
		c.listen(ctx, 50*time.Millisecond)
	}
	return true
}

func (c *Client) redial(ctx context.Context) {
	c.lost = nil
	if err := c.watchStatus(ctx); err != nil {
		c.lost = err
		c.listen(ctx, cancelInterval/4)
	}
}

func (c *Client) cancel(ctx context.Context, g *goal) {
	const unknownGoal, goalTerminated = 2, 3 // return codes of action_msgs/CancelGoal
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	request := map[string]any{"goal_info": map[string]any{"goal_id": g.rosID}}
	var response struct {
		Code int `json:"return_code"`
	}
	err := c.robot.Call(ctx, c.action+"/_action/cancel_goal", "action_msgs/srv/CancelGoal", request, &response)
	if err != nil || response.Code != unknownGoal && response.Code != goalTerminated {
		return // the status topic tells the rest
	}
	c.listen(ctx, reasonTime)
	if !g.ended() {
		g.abandon() // Nav2 has restarted, or the goal's end was not heard
	}
}
