package rosbot

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
)

const (
	toPose       = "/navigate_to_pose"
	throughPoses = "/navigate_through_poses"
)

// The states of a goal.
const (
	Executing = 2
	Succeeded = 4
	Canceled  = 5
	Aborted   = 6
)

// goal has the exported fields of an action_msgs/GoalStatus.
type goal struct {
	Info struct {
		ID struct {
			UUID []byte `json:"uuid"`
		} `json:"goal_id"`
	} `json:"goal_info"`
	Status int `json:"status"`

	action      string
	poses       []r3.Vec
	yaw         float64
	replanSteps int
	doomed      bool
	foreign     bool
	ended       chan struct{}

	path []r3.Vec // nil after the planner has failed
	age  int      // in steps
	idle int      // steps since the robot last moved
}

func (r *Robot) running() *goal {
	if n := len(r.goals); n > 0 && r.goals[n-1].Status == Executing && !r.goals[n-1].foreign {
		return r.goals[n-1]
	}
	return nil
}

// Goals returns the state of each goal so far.
func (r *Robot) Goals() []int {
	r.mu.Lock()
	defer r.mu.Unlock()
	var states []int
	for _, g := range r.goals {
		states = append(states, g.Status)
	}
	return states
}

// SendGoal starts a goal of somebody else's, on the action that was last used.
func (r *Robot) SendGoal(to r3.Vec) {
	r.mu.Lock()
	defer r.mu.Unlock()
	action := toPose
	if n := len(r.goals); n > 0 {
		action = r.goals[n-1].action
	}
	r.accept(action, []rosbridge.PoseStamped{{Pose: rosbridge.Pose{Position: rosbridge.Point(to)}}})
}

// AddForeignGoal lists a goal of somebody else's that does not move the robot, and runs until it is cancelled.
func (r *Robot) AddForeignGoal() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.start(&goal{action: toPose, foreign: true})
}

// AbortNext makes one more of the next goals fail at once.
func (r *Robot) AbortNext() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.aborts++
}

// accept starts a goal, which aborts the one before.
func (r *Robot) accept(action string, poses []rosbridge.PoseStamped) *goal {
	g := &goal{action: action, replanSteps: toPoseSteps, doomed: r.aborts > 0}
	r.aborts = max(0, r.aborts-1)
	if action == throughPoses {
		g.replanSteps = throughSteps
	}
	for _, p := range poses {
		g.poses = append(g.poses, r3.Vec(p.Pose.Position))
		g.yaw = 2 * math.Atan2(p.Pose.Orientation.Z, p.Pose.Orientation.W)
	}
	old := r.running()
	r.start(g)
	if old != nil {
		r.setStatus(old, Aborted)
	}
	return g
}

func (r *Robot) start(g *goal) {
	g.Info.ID.UUID = fmt.Appendf(nil, "%016d", len(r.goals)+1)
	g.ended = make(chan struct{})
	r.goals = append(r.goals, g)
	r.setStatus(g, Executing)
}

func (r *Robot) setStatus(g *goal, status int) {
	g.Status = status
	var list []goal
	for _, other := range r.goals {
		if other.action == g.action {
			list = append(list, *other)
		}
	}
	r.Latch(g.action+"/_action/status", map[string]any{"status_list": list})
	if status != Executing {
		close(g.ended)
	}
}

// call ignores cancel_action_goal, and blocks while a goal runs, as rosbridge does by default.
func (r *Robot) call(ctx context.Context, c *bridgetest.Client, request bridgetest.Request) {
	switch request.Op {
	case "send_action_goal":
		r.serveGoal(ctx, c, request)
	case "call_service":
		values, known := r.serveCall(request)
		c.Send(map[string]any{"op": "service_response", "id": request.ID, "result": known, "values": values})
	}
}

func (r *Robot) serveCall(request bridgetest.Request) (values any, known bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if request.Service == "/bt_navigator/get_state" {
		label := "active"
		if r.options.Inactive {
			label = "inactive"
		}
		return map[string]any{"current_state": map[string]any{"label": label}}, true
	}

	var wanted goal
	isCancel := request.Service == toPose+"/_action/cancel_goal" || request.Service == throughPoses+"/_action/cancel_goal"
	if !isCancel || json.Unmarshal(request.Args, &wanted) != nil {
		return "no such service", false
	}
	const goalTerminated = 3
	code := goalTerminated
	id := wanted.Info.ID.UUID
	for _, g := range r.goals {
		isMeant := id == nil || bytes.Equal(id, g.Info.ID.UUID) // a request without an id is for every goal
		if isMeant && g.Status == Executing {
			r.setStatus(g, Canceled)
			code = 0
		}
	}
	return map[string]any{"return_code": code}, true
}

// serveGoal returns when the goal has ended. The goal outlives its client.
func (r *Robot) serveGoal(ctx context.Context, c *bridgetest.Client, request bridgetest.Request) {
	result := map[string]any{"op": "action_result", "action": request.Action, "id": request.ID}
	poses := r.posesOf(request)
	if len(poses) == 0 {
		result["result"] = false
		result["values"] = "the goal does not fit its type"
		c.Send(result)
		return
	}
	if r.options.Inactive || request.Action != toPose && request.Action != throughPoses {
		<-ctx.Done() // a goal that nobody takes gets no answer
		return
	}

	r.mu.Lock()
	g := r.accept(request.Action, poses)
	r.mu.Unlock()
	select {
	case <-g.ended:
	case <-ctx.Done():
		return
	}
	result["result"] = true
	result["status"] = g.Status
	result["values"] = map[string]any{}
	if r.options.Kilted && g.doomed {
		result["values"] = map[string]any{"error_code": 206, "error_msg": "the goal is occupied"}
	}
	if !r.options.LoseResults {
		c.Send(result)
	}
}

// posesOf returns a goal's poses, or none if it has the wrong shape.
func (r *Robot) posesOf(request bridgetest.Request) []rosbridge.PoseStamped {
	var single struct{ Pose *rosbridge.PoseStamped }
	var humble struct{ Poses []rosbridge.PoseStamped }
	var kilted struct {
		Poses struct{ Goals []rosbridge.PoseStamped }
	}
	switch {
	case request.Action == toPose:
		if json.Unmarshal(request.Args, &single) == nil && single.Pose != nil {
			return []rosbridge.PoseStamped{*single.Pose}
		}
	case r.options.Kilted:
		if json.Unmarshal(request.Args, &kilted) == nil {
			return kilted.Poses.Goals
		}
	case json.Unmarshal(request.Args, &humble) == nil:
		return humble.Poses
	}
	return nil
}
