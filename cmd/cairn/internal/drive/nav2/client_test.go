package nav2

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

const executing = 2

// bridge is a rosbridge behind which the test plays Nav2.
type bridge struct {
	*bridgetest.Server
	calls chan call
}

type call struct {
	bridgetest.Request
	from *bridgetest.Client
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T) *bridge {
	b := &bridge{calls: make(chan call, 100)}
	record := func(_ context.Context, from *bridgetest.Client, r bridgetest.Request) { b.calls <- call{r, from} }
	var err error
	b.Server, err = bridgetest.Start("127.0.0.1:0", bridgetest.Options{Call: record})
	check(t, err)
	t.Cleanup(b.Close)
	return b
}

// send returns a new client that has sent a goal, and that goal as it has arrived.
func (b *bridge) send(t *testing.T) (*Client, call) {
	c, err := Dial(t.Context(), rosbridge.Robot{URL: b.URL()}, ToPose)
	check(t, err)
	t.Cleanup(c.Close)
	check(t, c.Send(t.Context(), rosbridge.PoseStamped{}))
	return c, b.next("send_action_goal")
}

func (b *bridge) next(op string) call {
	for {
		select {
		case c := <-b.calls:
			if c.Op == op {
				return c
			}
		case <-time.After(time.Minute):
			panic("no " + op + " has come")
		}
	}
}

// list publishes the states of the goals numbered from 0.
func (b *bridge) list(states ...int) {
	var list []any
	for n, state := range states {
		info := map[string]any{"goal_id": map[string]any{"uuid": fmt.Sprint("goal", n)}}
		list = append(list, map[string]any{"goal_info": info, "status": state})
	}
	b.Latch("/navigate_to_pose/_action/status", map[string]any{"status_list": list})
}

// leave polls until the state is another, or there is an error.
func leave(t *testing.T, c *Client, from State) (state State, err error) {
	testenv.Eventually(t, "the state changes", func() bool {
		state, err = c.Poll(t.Context(), false)
		return state != from || err != nil
	})
	return state, err
}

func TestSend_UsesIDsOfItsOwn(t *testing.T) {
	t.Parallel()
	b := serve(t)
	_, first := b.send(t)
	_, second := b.send(t)
	if first.ID == second.ID {
		t.Errorf("two clients have both used the id %q", first.ID)
	}
}

func TestStop_CancelsOnlyItsOwnGoal(t *testing.T) {
	t.Parallel()
	b := serve(t)
	b.list(executing)
	c, _ := b.send(t)
	b.list(executing, executing)
	asked := make(chan string, 1)
	go func() {
		cancel := b.next("call_service")
		asked <- string(cancel.Args)
		cancel.from.Send(map[string]any{"op": "service_response", "result": true, "values": map[string]any{}})
		b.list(executing, canceled)
	}()
	state, err := c.Stop(t.Context())
	if request := <-asked; state != Running || err != nil || !strings.Contains(request, "goal1") {
		t.Errorf("Stop gives %v and %v, after the request %s", state, err, request)
	}
}

func TestStop_SaysHowAGoalEndedMeanwhile(t *testing.T) {
	t.Parallel()
	for status, want := range map[int]struct {
		state State
		err   error
	}{succeeded: {Reached, nil}, aborted: {Idle, ErrAborted}} {
		b := serve(t)
		c, goal := b.send(t)
		go func() {
			b.next("cancel_action_goal")
			goal.from.Send(map[string]any{"op": "action_result", "result": true, "status": status})
		}()
		if state, err := c.Stop(t.Context()); state != want.state || !errors.Is(err, want.err) {
			t.Errorf("after the status %d, Stop gives %v and %v", status, state, err)
		}
	}
}

func TestStop_ErrNotStopped(t *testing.T) {
	t.Parallel()
	b := serve(t)
	c, _ := b.send(t)
	if _, err := c.Stop(t.Context()); !errors.Is(err, ErrNotStopped) {
		t.Errorf("without the goal's id, Stop gives %v", err)
	}
	for len(b.calls) > 0 {
		if c := <-b.calls; c.Op == "call_service" {
			t.Errorf("it has called %s with %s", c.Service, c.Args)
		}
	}
}

func TestPoll_GivesUpOnSilence(t *testing.T) {
	t.Parallel()
	c, _ := serve(t).send(t)
	if state, err := c.Poll(t.Context(), false); state != Pending || err != nil {
		t.Fatalf("at first, Poll gives %v and %v", state, err)
	}
	c.silentSince = c.silentSince.Add(-giveUpTime)
	if _, err := leave(t, c, Pending); err == nil || !strings.Contains(err.Error(), "is Nav2 running") {
		t.Errorf("in the end, Poll gives %v", err)
	}
}

func TestPoll_KnowsItsGoalWhenTheResultComesFirst(t *testing.T) {
	t.Parallel()
	b := serve(t)
	c, goal := b.send(t)
	goal.from.Send(map[string]any{"op": "action_result", "result": true, "status": succeeded})
	if state, err := leave(t, c, Pending); state != Reached {
		t.Fatalf("Poll gives %v and %v", state, err)
	}
	check(t, c.Send(t.Context(), rosbridge.PoseStamped{}))
	b.list(executing)
	b.list(succeeded, executing)
	if state, err := leave(t, c, Pending); state != Running || string(c.current().rosID) != `{"uuid":"goal1"}` {
		t.Errorf("Poll gives %v and %v for the goal %s", state, err, c.current().rosID)
	}
}
