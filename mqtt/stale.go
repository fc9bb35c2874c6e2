package mqtt

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// A broker may retain an online status for ever, as when it is restored from
// disk or bridged. life says what else is known of a robot.
type life uint8

const (
	unheard life = iota // nothing but a retained status
	heard
	stale // it did not even refuse a probe
)

// A robot that is silent for probeAfter gets an empty query, which it refuses at
// once however busy it is. It counts as stale if probePatience passes without that.
const (
	probeAfter    = 300 * time.Millisecond
	probePatience = 2 * time.Second
)

// awaitUnlessStale is awaitReply for one of a team, which does not wait long for a robot that gives no sign of life.
func (c *Client) awaitUnlessStale(ctx context.Context, k *call, robot string, query []byte, sentOn path) error {
	waiting, giveUp := context.WithCancel(ctx)
	defer giveUp()
	probe := time.AfterFunc(probeAfter, func() {
		if !c.alive(waiting, robot) {
			giveUp()
		}
	})
	defer probe.Stop()
	_, err := c.awaitReply(waiting, k, robot, query, sentOn)
	if ctx.Err() == nil && errors.Is(err, context.Canceled) {
		return fmt.Errorf("%s: %w: its status seems stale", robot, ErrTimeout)
	}
	return err
}

func (c *Client) alive(ctx context.Context, robot string) bool {
	c.mu.Lock()
	life := c.robots[robot].life
	c.mu.Unlock()
	if life != unheard {
		return life == heard
	}
	probing, cancel := context.WithTimeout(ctx, probePatience)
	defer cancel()
	probe := Query{ID: c.newID()}
	k := c.begin(replyKey(probe.ID))
	defer c.finish(k)
	_, err := c.awaitReply(probing, k, robot, probe.Encode(MessagePack), path{})
	c.mu.Lock()
	defer c.mu.Unlock()
	p, known := c.robots[robot]
	if known && p.life == unheard && ctx.Err() == nil && errors.Is(err, ErrTimeout) {
		p.life = stale
		c.robots[robot] = p
	}
	return p.life != stale
}
