package rosbot

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
)

const action = "/navigate_through_poses"

// The states of a goal.
const (
	Executing = 2
	Succeeded = 4
	Canceled  = 5
	Aborted   = 6
)

type goal struct {
	Info struct {
		ID struct {
			UUID []byte `json:"uuid"`
		} `json:"goal_id"`
	} `json:"goal_info"`
	Status int `json:"status"`

	foreign bool
}

func (r *Robot) busy() bool {
	return slices.ContainsFunc(r.goals, func(g *goal) bool { return g.Status == Executing && !g.foreign })
}

// Goals returns the state of each goal so far.
func (r *Robot) Goals() (states []int) {
	r.locked(func() {
		for _, g := range r.goals {
			states = append(states, g.Status)
		}
	})
	return states
}

// AddForeignGoal starts a goal of somebody else's, which runs until it is cancelled.
func (r *Robot) AddForeignGoal() { r.locked(func() { r.addGoal().foreign = true }) }

// AbortNext makes the next goal fail.
func (r *Robot) AbortNext() { r.locked(func() { r.aborts++ }) }

func (r *Robot) addGoal() *goal {
	g := &goal{}
	g.Info.ID.UUID = fmt.Appendf(nil, "%016d", len(r.goals)+1)
	r.goals = append(r.goals, g)
	r.setStatus(g, Executing)
	return g
}

func (r *Robot) setStatus(g *goal, status int) {
	g.Status = status
	payload := bridgetest.Publication(action+"/_action/status", map[string]any{"status_list": r.goals})(false)
	r.LatchRaw(action+"/_action/status", func(bool) []byte { return payload })
}

// cancel takes a request without an id for one to cancel every goal.
func (r *Robot) cancel(op bridgetest.Request) {
	var request goal
	if op.Service != action+"/_action/cancel_goal" || json.Unmarshal(op.Args, &request) != nil {
		return
	}
	for _, g := range r.goals {
		if id := request.Info.ID.UUID; g.Status == Executing && (id == nil || bytes.Equal(id, g.Info.ID.UUID)) {
			r.setStatus(g, Canceled)
		}
	}
}

func (r *Robot) navigate(ctx context.Context, c *bridgetest.Client, op bridgetest.Request) {
	var humble struct{ Poses []rosbridge.PoseStamped }
	var kilted struct {
		Poses struct{ Goals []rosbridge.PoseStamped }
	}
	err := json.Unmarshal(op.Args, &humble)
	if r.Kilted {
		err = json.Unmarshal(op.Args, &kilted)
		humble.Poses = kilted.Poses.Goals
	}
	result := map[string]any{
		"op": "action_result", "action": op.Action, "id": op.ID,
		"result": false, "status": 0, "values": "the goal does not fit its type",
	}
	if err == nil && op.Action == action {
		var g *goal
		r.locked(func() { g = r.addGoal() })
		outcome := r.drive(ctx, g, humble.Poses, func(metres float64) {
			values := map[string]any{"distance_remaining": metres}
			c.Send(map[string]any{"op": "action_feedback", "action": action, "id": op.ID, "values": values})
		})
		r.locked(func() { r.setStatus(g, outcome) })
		result["result"] = true
		result["status"] = outcome
		result["values"] = map[string]any{"result": map[string]any{}}
	}
	c.Send(result)
}

// drive passes each pose within 0.7 m and stops at the last. It plans on the
// robot's own map, through the unknown, and fails for a pose outside that map.
func (r *Robot) drive(
	ctx context.Context, g *goal, poses []rosbridge.PoseStamped, feedback func(float64),
) (outcome int) {
	const passedMetres, stepMetres, scanSteps = 0.7, 0.1, 8
	var goals, plan []r3.Vec
	r.locked(func() {
		for _, p := range poses {
			goals = append(goals, r3.Vec(p.Pose.Position))
			if newCostmap(r.known).cell(goals[len(goals)-1]) < 0 {
				outcome = Aborted
			}
		}
		if r.aborts > 0 {
			r.aborts--
			outcome = Aborted
		}
	})
	for step := 0; outcome == 0 && ctx.Err() == nil; step++ {
		pos, _ := r.Odometer()
		for len(goals) > 1 && geom.Distance(pos, goals[0]) < passedMetres {
			goals = goals[1:]
			plan = nil
		}
		if len(goals) == 0 || geom.Distance(pos, goals[0]) < stepMetres {
			r.Visit(pos)
			return Succeeded
		}
		if step%scanSteps == 0 {
			r.Visit(pos)
			feedback(geom.Distance(pos, goals[len(goals)-1]))
			plan = nil
		}
		r.locked(func() {
			if len(plan) == 0 {
				plan = Plan(r.known, pos, goals[0])
			}
			switch {
			case g.Status != Executing:
				outcome = g.Status
			case plan == nil:
				outcome = Aborted
			default:
				metres := min(stepMetres, geom.Distance(pos, plan[0]))
				r.pos = geom.Between(pos, plan[0], metres/max(1e-9, geom.Distance(pos, plan[0])))
				r.driven += metres
				if metres < stepMetres {
					plan = plan[1:]
				}
				r.publishPose(r.clock())
			}
		})
		time.Sleep(r.StepTime)
	}
	return cmp.Or(outcome, Aborted)
}
