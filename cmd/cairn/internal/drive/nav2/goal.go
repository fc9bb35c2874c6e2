package nav2

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/internal/rosbridge"
)

// The values of an action_msgs/GoalStatus. Those below succeeded are of a goal that still runs.
const (
	succeeded = 4
	canceled  = 5
	aborted   = 6
)

// goal is one that the client has sent.
type goal struct {
	id   string // rosbridge's
	pose rosbridge.PoseStamped
	conn *rosbridge.Conn
	sent time.Time

	rosID     json.RawMessage // from the status topic
	status    int
	hasResult bool
	reason    string // Nav2's, from Jazzy on
	refusal   string // rosbridge's, if it could not send the goal

	abandoned bool // it never showed up
	examined  bool // the cause of that was looked for
	reported  bool // the caller knows of its end
}

func (g *goal) ended() bool { return g.status >= succeeded }

// mayRun reports whether the goal could still move the robot.
func (g *goal) mayRun() bool { return !g.ended() && g.refusal == "" && !g.abandoned }

func (g *goal) abandon() {
	g.abandoned = true
	g.reported = true
}

// awaitsID reports whether the status topic is still to show the goal. A result can overtake it.
func (g *goal) awaitsID() bool {
	if g.rosID != nil {
		return false
	}
	return g.mayRun() || g.ended() && time.Since(g.sent) < answerTime
}

// forgetEnded drops the goals of which nothing more is to be heard.
func (c *Client) forgetEnded() {
	c.goals = slices.DeleteFunc(c.goals, func(g *goal) bool {
		if g.mayRun() || g.awaitsID() {
			return false
		}
		g.conn.Close()
		return true
	})
}

func (c *Client) take(e event) {
	switch {
	case e.goal == nil && e.err != nil:
		c.lost = e.err
	case e.goal == nil && e.message.Op == "publish":
		c.takeStatuses(e.message)
	case e.goal != nil && e.message.Op == "action_result":
		e.goal.takeResult(e.message)
	}
}

// statusList is an action_msgs/GoalStatusArray.
type statusList struct {
	Goals []struct {
		Info struct {
			ID json.RawMessage `json:"goal_id"`
		} `json:"goal_info"`
		Status int `json:"status"`
	} `json:"status_list"`
}

// takeStatuses gives each new id to the oldest goal that awaits one. If none does, the id is another client's.
func (c *Client) takeStatuses(m rosbridge.Message) {
	list, err := rosbridge.Content[statusList](m)
	if err != nil {
		return // the next list repeats whatever this one had
	}
	for _, entry := range list.Goals {
		id := string(entry.Info.ID)
		runs := entry.Status < succeeded
		// The first list also has the goals that ended before the client came.
		isNew := !c.seen[id] && (runs || c.statusWorks)
		c.seen[id] = true
		if isNew && len(c.goals) > 0 {
			c.assign(entry.Info.ID, runs)
		}
		for _, g := range c.goals {
			if string(g.rosID) == id && !g.ended() {
				g.status = entry.Status
			}
		}
	}
	c.statusWorks = true
}

func (c *Client) assign(id json.RawMessage, runs bool) {
	if n := slices.IndexFunc(c.goals, (*goal).awaitsID); n >= 0 {
		c.goals[n].rosID = id
	} else if runs {
		c.intruder = true
	}
}

func (g *goal) takeResult(m rosbridge.Message) {
	var body struct {
		Sent   bool            `json:"result"` // true also for a goal that has failed
		Status int             `json:"status"`
		Values json.RawMessage `json:"values"`
	}
	if err := m.Decode(&body); err != nil {
		return // the status topic is left
	}
	g.hasResult = true
	if !body.Sent {
		g.refusal = cmp.Or(string(body.Values), "it failed")
		_ = json.Unmarshal(body.Values, &g.refusal) // it is usually a string
		return
	}
	g.status = body.Status
	if !g.ended() {
		g.status = aborted
	}
	var result struct {
		Code    int    `json:"error_code"`
		Message string `json:"error_msg"`
	}
	_ = json.Unmarshal(body.Values, &result) // before Jazzy it has neither field
	switch {
	case result.Message != "":
		g.reason = fmt.Sprintf("%.300q (error %d)", result.Message, result.Code)
	case result.Code != 0:
		g.reason = fmt.Sprintf("error %d", result.Code)
	}
}
