package drive

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

// The states of action_msgs/GoalStatus.
const accepted, executing, succeeded, canceled = 1, 2, 4, 5

// cancelPatience is how long each way of cancelling gets.
const cancelPatience = 4 * time.Second

// nav2 is a client of NavigateThroughPoses. It has two connections, because by
// default rosbridge reads nothing more from one whose goal is running.
type nav2 struct {
	action, routeTopic string
	goals, side        *rosbridge.Conn
	events             chan event
	stop               func()

	serial   int
	asGoals  bool            // the poses are wrapped in nav_msgs/Goals, as from Kilted on
	known    map[string]bool // the ids of ROS goals that were seen
	listened time.Time
}

// event is a message, or the end of a connection.
type event struct {
	rosbridge.Message
	err error
}

func dialNav2(ctx context.Context, robot rosbridge.Robot, action string) (n *nav2, err error) {
	n = &nav2{
		action: robot.Name(action), routeTopic: robot.Name("cairn/route"),
		events: make(chan event, 64), known: map[string]bool{}, listened: time.Now(),
	}
	n.goals, err = rosbridge.Dial(ctx, robot.URL)
	if err != nil {
		return nil, err
	}
	n.side, err = rosbridge.Dial(ctx, robot.URL)
	if err != nil {
		n.goals.Close()
		return nil, err
	}
	reading, stop := context.WithCancel(context.WithoutCancel(ctx)) // a cancellation needs them after ctx
	n.stop = stop
	go n.read(reading, n.goals)
	go n.read(reading, n.side)
	statuses := rosbridge.Subscribe(n.action+"/_action/status", "action_msgs/msg/GoalStatusArray")
	if err := n.side.Send(ctx, rosbridge.Advertise(n.routeTopic, "nav_msgs/msg/Path"), statuses); err != nil {
		n.close()
		return nil, err
	}
	return n, nil
}

func (n *nav2) read(ctx context.Context, c *rosbridge.Conn) {
	for err := error(nil); err == nil; {
		var m rosbridge.Message
		m, err = c.Read(ctx, rosbridge.SmallMessage)
		if errors.Is(err, rosbridge.ErrMalformed) {
			err = nil
			continue
		}
		select {
		case n.events <- event{m, err}:
		case <-ctx.Done():
			return
		}
	}
}

func (n *nav2) close() {
	n.stop()
	n.goals.Close()
	n.side.Close()
}

func (n *nav2) show(ctx context.Context, frame string, poses []rosbridge.PoseStamped) error {
	path := map[string]any{"header": rosbridge.Header{Frame: frame}, "poses": poses}
	return n.side.Send(ctx, rosbridge.Publish(n.routeTopic, path))
}

// goal is one that was sent.
type goal struct {
	id       string   // rosbridge's
	rosIDs   []string // ROS's, which rosbridge does not tell: those that became active first since it was sent
	progress func(metres float64)

	ended   bool
	status  int
	failure string // rosbridge's, if it could not run the goal
}

// navigate returns once Nav2 has ended the goal, or ctx has ended and the goal is cancelled.
func (n *nav2) navigate(
	ctx context.Context, frame string, poses []rosbridge.PoseStamped, progress func(metres float64),
) error {
	var failures []string
	for range 2 { // the wrong shape fails at once
		g, err := n.send(ctx, frame, poses)
		if err != nil {
			return err
		}
		g.progress = progress
		err = n.wait(ctx, g)
		if ctx.Err() != nil && !g.ended || err != nil {
			return n.cancel(context.WithoutCancel(ctx), g, causeOr(ctx, err))
		}
		switch {
		case g.failure != "":
			failures = append(failures, g.failure)
			n.asGoals = !n.asGoals
		case g.status == succeeded:
			return nil
		case g.status == canceled:
			return errors.New("someone else cancelled the goal")
		default:
			return fmt.Errorf("%w: Nav2 aborted it", errPieceFailed)
		}
	}
	return fmt.Errorf("%s took no goal; is Nav2 running and active? Rosbridge says %.300q",
		n.action, slices.Compact(failures))
}

func (n *nav2) send(ctx context.Context, frame string, poses []rosbridge.PoseStamped) (*goal, error) {
	// Learn of the goals that are there already, so as never to take one for ours.
	before, cancel := context.WithTimeout(ctx, max(time.Until(n.listened.Add(time.Second)), 20*time.Millisecond))
	defer cancel()
	if err := causeOr(ctx, n.wait(before, &goal{})); err != nil {
		return nil, err
	}
	n.serial++
	g := &goal{id: fmt.Sprint("cairn-", n.serial)}
	args := map[string]any{"poses": poses}
	if n.asGoals {
		args["poses"] = map[string]any{"header": rosbridge.Header{Frame: frame}, "goals": poses}
	}
	return g, n.goals.Send(context.WithoutCancel(ctx), rosbridge.Op{
		"op": "send_action_goal", "id": g.id, "action": n.action,
		"action_type": "nav2_msgs/action/NavigateThroughPoses", "args": args, "feedback": true,
	})
}

// wait takes events until the goal or ctx ends. It fails if a connection does.
func (n *nav2) wait(ctx context.Context, g *goal) error {
	for !g.ended {
		select {
		case <-ctx.Done():
			return nil
		case e := <-n.events:
			if e.err != nil {
				return fmt.Errorf("lost the connection to rosbridge: %w", e.err)
			}
			n.take(e.Message, g)
		}
	}
	return nil
}

func (n *nav2) take(m rosbridge.Message, g *goal) {
	var body struct {
		Status int             `json:"status"`
		Result bool            `json:"result"`
		Values json.RawMessage `json:"values"`
		Msg    struct {
			List []struct {
				Info struct {
					ID json.RawMessage `json:"goal_id"`
				} `json:"goal_info"`
				Status int `json:"status"`
			} `json:"status_list"`
		} `json:"msg"`
	}
	var feedback struct {
		Metres float64 `json:"distance_remaining"`
	}
	switch {
	case m.Decode(&body) != nil:
	case m.Op == "publish":
		first := g.rosIDs == nil
		for _, s := range body.Msg.List {
			if id := string(s.Info.ID); !n.known[id] && first && (s.Status == accepted || s.Status == executing) {
				g.rosIDs = append(g.rosIDs, id)
			}
			n.known[string(s.Info.ID)] = true
		}
	case m.ID != g.id:
	case m.Op == "action_feedback" && json.Unmarshal(body.Values, &feedback) == nil && g.progress != nil:
		g.progress(feedback.Metres)
	case m.Op == "action_result":
		g.ended = true
		g.status = body.Status
		if !body.Result {
			g.failure = cmp.Or(strings.Trim(string(body.Values), `"`), "it failed")
		}
	}
}

// cancel stops our goal and no other, and says how that went.
func (n *nav2) cancel(ctx context.Context, g *goal, why error) error {
	if errors.Is(why, context.Canceled) {
		why = errors.New("interrupted")
	}
	waitFor := func(patience time.Duration) {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		_ = n.wait(ctx, g) // the verdict below covers a lost connection
	}
	_ = n.goals.Send(ctx, rosbridge.Op{"op": "cancel_action_goal", "id": g.id, "action": n.action})
	for start := time.Now(); !g.ended && g.rosIDs == nil && time.Since(start) < cancelPatience; {
		waitFor(50 * time.Millisecond)
	}
	// Under Humble's defaults that does nothing. The action's own service works,
	// but without an id it would cancel every goal.
	if !g.ended && len(g.rosIDs) == 1 {
		_ = n.side.Send(ctx, rosbridge.Op{
			"op": "call_service", "id": "cancel",
			"service": n.action + "/_action/cancel_goal", "type": "action_msgs/srv/CancelGoal",
			"args": map[string]any{"goal_info": map[string]any{"goal_id": json.RawMessage(g.rosIDs[0])}},
		})
	}
	waitFor(cancelPatience)
	if !g.ended {
		return fmt.Errorf("%w, and the goal could NOT be cancelled: "+
			"the robot may still be driving. Stop it by other means", why)
	}
	return fmt.Errorf("%w; the goal is cancelled", why)
}
