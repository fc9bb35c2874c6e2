// Package nav2 sends goals to Nav2 through rosbridge, and cancels them.
//
// A [Client] has one current goal, which replaces the one before without
// stopping the robot. It learns a goal's fate in two ways, since either can
// fail: from the result that rosbridge sends, and from the action's status
// topic. That topic also gives the id by which a goal can be cancelled, and
// shows the goals of other clients.
package nav2

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

// ToPose is the name of Nav2's NavigateToPose action. An action of any other name is a NavigateThroughPoses.
const ToPose = "navigate_to_pose"

const (
	// listenTime is how long a new client listens for the goals that are there already.
	listenTime = time.Second
	// answerTime is how long Nav2 may take to show a goal before the client looks for the cause.
	answerTime = 5 * time.Second
	// giveUpTime is how long it may show no sign of any goal.
	giveUpTime = 30 * time.Second
	// reasonTime is the wait for the cause after a goal has failed, which may come on another connection.
	reasonTime = time.Second
)

// Client is for one goroutine, and hears nothing but during a call. Use Dial.
type Client struct {
	robot  rosbridge.Robot
	action string
	dialed time.Time

	events  chan event
	reading context.Context // outlasts the caller's context, for cancelling
	hangUp  func()
	lost    error // why the status topic's connection has ended

	goals       []*goal         // those that may still run or show up, the current one last
	seen        map[string]bool // the ids on the status topic
	statusWorks bool
	intruder    bool      // another client has sent a goal since our first
	silentSince time.Time // when the first goal was sent of which there is no sign yet
	wrapPoses   bool      // in a nav_msgs/Goals, as NavigateThroughPoses has them from Kilted on
	refusals    []string  // of rosbridge
}

// event is a message or the end of a connection.
type event struct {
	goal    *goal // whose connection it is, or nil for the status topic's
	message rosbridge.Message
	err     error
}

// Dial connects to an action. The client must be closed.
func Dial(ctx context.Context, robot rosbridge.Robot, action string) (*Client, error) {
	c := &Client{
		robot:  robot,
		action: robot.Name(action),
		dialed: time.Now(),
		events: make(chan event, 64),
		seen:   map[string]bool{},
	}
	c.reading, c.hangUp = context.WithCancel(context.WithoutCancel(ctx))
	if err := c.watchStatus(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Close hangs up. A goal outlives its client, so call Stop first.
func (c *Client) Close() { c.hangUp() }

func (c *Client) watchStatus(ctx context.Context) error {
	conn, err := rosbridge.Dial(ctx, c.robot.URL)
	if err != nil {
		return err
	}
	go c.read(conn, nil)
	return conn.Send(ctx, rosbridge.Subscribe(c.action+"/_action/status", "action_msgs/msg/GoalStatusArray"))
}

// read turns a connection's messages into events, until it or the client is closed.
func (c *Client) read(conn *rosbridge.Conn, g *goal) {
	defer conn.Close()
	for {
		// The status topic lists every goal of the last quarter of an hour.
		m, err := conn.Read(c.reading, 16*rosbridge.SmallMessage)
		if errors.Is(err, rosbridge.ErrMalformed) {
			continue
		}
		select {
		case c.events <- event{g, m, err}:
		case <-c.reading.Done():
			return
		}
		if err != nil {
			return
		}
	}
}

// listen takes the events that are waiting, and those that come within a time.
func (c *Client) listen(ctx context.Context, duration time.Duration) {
	for len(c.events) > 0 {
		c.take(<-c.events)
	}
	end := time.After(duration)
	for {
		select {
		case e := <-c.events:
			c.take(e)
		case <-end:
			return
		case <-ctx.Done():
			return
		}
	}
}

// Send makes a pose the current goal. Call it only when Poll has returned Idle, Running or Reached.
func (c *Client) Send(ctx context.Context, pose rosbridge.PoseStamped) error {
	c.listen(ctx, time.Until(c.dialed.Add(listenTime)))
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if c.intruder {
		return c.yield(ctx)
	}
	// Each goal has its own connection, since by default rosbridge reads nothing more from one whose goal is running.
	conn, err := rosbridge.Dial(ctx, c.robot.URL)
	if err != nil {
		return err
	}
	// All clients of a rosbridge may share one table of ids.
	g := &goal{id: "cairn-" + rand.Text(), pose: pose, conn: conn, sent: time.Now()}
	c.forgetEnded()
	c.goals = append(c.goals, g)
	if c.silentSince.IsZero() {
		c.silentSince = g.sent
	}
	go c.read(conn, g)
	return conn.Send(context.WithoutCancel(ctx), c.request(g))
}

func (c *Client) request(g *goal) rosbridge.Op {
	actionType := "nav2_msgs/action/NavigateThroughPoses"
	poses := []rosbridge.PoseStamped{g.pose}
	args := map[string]any{"poses": poses}
	switch {
	case path.Base(c.action) == ToPose:
		actionType = "nav2_msgs/action/NavigateToPose"
		args = map[string]any{"pose": g.pose}
	case c.wrapPoses:
		args["poses"] = map[string]any{"header": g.pose.Header, "goals": poses}
	}
	return rosbridge.Op{
		"op": "send_action_goal", "id": g.id, "action": c.action, "action_type": actionType, "args": args,
	}
}

// current returns the last goal that was sent, or nil.
func (c *Client) current() *goal {
	if len(c.goals) == 0 {
		return nil
	}
	return c.goals[len(c.goals)-1]
}

// State is how the current goal stands.
type State int

// The states of a goal.
const (
	Idle    State = iota // there is none, or its end has been reported
	Pending              // Nav2 has not shown it yet
	Running
	Reached
)

// ErrAborted is wrapped by the error for a goal that Nav2 has given up. Another goal may succeed.
var ErrAborted = errors.New("Nav2 aborted the goal")

// Poll returns how the current goal stands. It reports the end of a goal once.
// The caller tells whether the robot has moved since the goal was sent, which
// stands in for Nav2's word where rosbridge does not pass the status topic on.
func (c *Client) Poll(ctx context.Context, moved bool) (State, error) {
	c.listen(ctx, 0)
	g := c.current()
	switch {
	case c.lost != nil:
		return Idle, fmt.Errorf("lost the connection to rosbridge: %w", c.lost)
	case c.intruder:
		return Idle, c.yield(ctx)
	case g == nil || g.reported:
		return Idle, nil
	case g.refusal != "":
		return Pending, c.retryInOtherShape(ctx, g)
	case g.ended():
		return c.conclude(ctx, g)
	case g.rosID != nil, moved && !c.statusWorks:
		c.silentSince = time.Time{}
		return Running, nil
	}
	return Pending, c.checkSilence(ctx, g)
}

func (c *Client) conclude(ctx context.Context, g *goal) (State, error) {
	g.reported = true
	c.silentSince = time.Time{}
	if g.status == succeeded {
		return Reached, nil
	}
	c.listen(ctx, reasonTime)
	switch {
	case c.intruder:
		return Idle, c.yield(ctx)
	case g.status == canceled:
		return Idle, errors.New("someone else cancelled the goal")
	case g.reason != "":
		return Idle, fmt.Errorf("%w: %s", ErrAborted, g.reason)
	}
	return Idle, ErrAborted
}

// yield returns the error for a goal of another client's.
func (c *Client) yield(ctx context.Context) error {
	const text = "another client has sent Nav2 a goal, so this trip yields to it"
	c.listen(ctx, reasonTime)
	g := c.current()
	g.reported = true
	// Rosbridge does not tell a goal's id. If two goals come at one moment, ours may be the later one.
	if g.ended() && !g.hasResult {
		return errors.New(text + ". The two goals came too close to tell which won, so watch the robot")
	}
	return errors.New(text)
}

// retryInOtherShape answers a refusal by rosbridge, which is what poses of the wrong shape get.
func (c *Client) retryInOtherShape(ctx context.Context, g *goal) error {
	g.reported = true
	c.refusals = append(c.refusals, g.refusal)
	if len(c.refusals) > 1 {
		return fmt.Errorf("%s took no goal; is Nav2 running and active? Rosbridge says %.300q",
			c.action, slices.Compact(c.refusals))
	}
	c.wrapPoses = true
	return c.Send(ctx, g.pose)
}

// checkSilence looks for the cause if a goal does not show up. Rosbridge says
// nothing of one that was lost on its way, that was rejected, or that nobody took.
func (c *Client) checkSilence(ctx context.Context, g *goal) error {
	if time.Since(c.silentSince) > giveUpTime {
		g.abandon()
		return fmt.Errorf("%s has taken no goal in %.0f s; is Nav2 running and active, and not busy with another action?",
			c.action, giveUpTime.Seconds())
	}
	if time.Since(g.sent) < answerTime || g.examined {
		return nil
	}
	g.examined = true
	state := c.navigatorState(ctx)
	c.listen(ctx, 0)
	switch {
	case g.rosID != nil || g.ended():
		return nil
	case state != "" && state != "active":
		g.abandon()
		return fmt.Errorf("Nav2 takes no goal, since its bt_navigator is %.40q; activate it", state)
	case c.statusWorks:
		g.abandon()
		return c.Send(ctx, g.pose)
	}
	return nil
}

// navigatorState returns the lifecycle state of the node that serves the action, or "" if it does not answer.
func (c *Client) navigatorState(ctx context.Context) string {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	var response struct {
		State struct {
			Label string `json:"label"`
		} `json:"current_state"`
	}
	service := path.Join(path.Dir(c.action), "bt_navigator/get_state")
	if err := c.robot.Call(ctx, service, "lifecycle_msgs/srv/GetState", struct{}{}, &response); err != nil {
		return ""
	}
	return response.State.Label
}
