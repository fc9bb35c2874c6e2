package mqtt

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/cairn-robotics/cairn/internal/textfile"
)

// absenceGrace is how long a query waits for a robot that is not online, which may be starting.
const absenceGrace = time.Second

// call is a message that awaits answers. Client.mu guards answers.
type call struct {
	key     callKey
	wake    chan struct{}     // closed and replaced at each change
	answers map[string][]byte // the first from each robot
}

// wakeAll needs Client.mu.
func (k *call) wakeAll() {
	close(k.wake)
	k.wake = make(chan struct{})
}

// callKey is what an answer has in common with its question.
type callKey struct {
	kind            Kind
	robot, id, boot string
	seq             uint64
}

func replyKey(id string) callKey { return callKey{kind: kindReply, id: id} }

func ackKey(robot string, a Ack) callKey { return callKey{kindAck, robot, a.ID, a.Boot, a.Seq} }

func (c *Client) begin(key callKey) *call {
	k := &call{key: key, wake: make(chan struct{}), answers: make(map[string][]byte)}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.calls[k] = true
	return k
}

func (c *Client) finish(k *call) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.calls, k)
}

func (c *Client) deliver(key callKey, robot string, payload []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if p, known := c.robots[robot]; known {
		p.life = heard
		c.robots[robot] = p
	}
	for k := range c.calls {
		if k.key == key && k.answers[robot] == nil && len(k.answers) < MaxRobots {
			k.answers[robot] = payload
			k.wakeAll()
		}
	}
}

// wakeCalls needs c.mu.
func (c *Client) wakeCalls() {
	for k := range c.calls {
		k.wakeAll()
	}
}

// path is the way to a robot. When it changes, what was sent may have been lost.
type path struct {
	link     *link
	arrivals int
}

// look returns a robot's answer, the path to it, and what silence would mean now.
func (c *Client) look(k *call, robot string) (answer []byte, way path, silence error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	p, known := c.robots[robot]
	switch {
	case c.link == nil:
		silence = fmt.Errorf("%w: %w", ErrDisconnected, c.err)
	case !known:
		silence = ErrUnknownRobot
	case p.State != Online:
		silence = fmt.Errorf("%w: it is %.20s", ErrOffline, p.State)
	default:
		silence = ErrTimeout
	}
	return k.answers[robot], path{c.link, p.arrivals}, silence
}

// exchange is one robot's part in a call.
type exchange struct {
	robot   string
	send    func(*link) error
	sentOn  path          // if it has been sent already
	repeat  time.Duration // after which it is sent again anyway; doubles; 0 means never
	patient bool          // whether to wait for a robot that is not online
}

// await sends until the robot answers, and says why if it does not.
func (c *Client) await(ctx context.Context, k *call, x exchange) ([]byte, error) {
	var absent, repeat <-chan time.Time
	for {
		c.mu.Lock()
		wake := k.wake
		c.mu.Unlock()
		answer, way, silence := c.look(k, x.robot)
		if answer != nil {
			return answer, nil
		}
		if way.link != nil && way != x.sentOn {
			err := x.send(way.link)
			if errors.Is(err, ErrRefused) {
				return nil, err
			}
			x.sentOn = way
			if x.repeat > 0 {
				repeat = time.After(x.repeat)
				x.repeat = min(2*x.repeat, time.Minute)
			}
		}
		if x.patient || way.link == nil || errors.Is(silence, ErrTimeout) {
			absent = nil
		} else if absent == nil {
			absent = time.After(absenceGrace)
		}
		select {
		case <-wake:
			continue
		case <-repeat:
			x.sentOn = path{}
			continue
		case <-absent:
		case <-c.done:
		case <-ctx.Done():
		}
		return c.lastLook(ctx, k, x.robot)
	}
}

// lastLook ends a wait. It returns the answer if that has just come, or else why there is none.
func (c *Client) lastLook(ctx context.Context, k *call, robot string) ([]byte, error) {
	answer, _, silence := c.look(k, robot)
	switch {
	case answer != nil:
		return answer, nil
	case errors.Is(ctx.Err(), context.Canceled):
		return nil, ctx.Err()
	case errors.Is(silence, ErrUnknownRobot):
		c.mu.Lock()
		defer c.mu.Unlock()
		silence = fmt.Errorf("%w%s", silence, textfile.Suggest(robot, maps.Keys(c.robots)))
		if ctx.Err() != nil {
			silence = fmt.Errorf("%w (%w)", silence, ctx.Err())
		}
	case ctx.Err() != nil:
		silence = fmt.Errorf("%w (%w)", silence, ctx.Err())
	}
	return nil, fmt.Errorf("%s: %w", robot, silence)
}
