package mqtt

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	mathrand "math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Why a Client got no answer.
var (
	ErrUnknownRobot = errors.New("no such robot has been on this team")
	ErrOffline      = errors.New("the robot is not online")
	ErrTimeout      = errors.New("the robot is online but did not answer in time")
	ErrDisconnected = errors.New("no connection to the broker")
)

const (
	// MaxRobots limits the statuses that a Client keeps.
	MaxRobots = 4096

	// settleTime is how long after the last retained status no more are
	// expected. MQTT has no word for the end of them.
	settleTime = 200 * time.Millisecond
)

// Client is a teammate's or a mapper's connection. It reconnects by itself and
// then repeats what was unanswered. It is safe for concurrent use.
type Client struct {
	dialer
	serial atomic.Uint64 // starts at random, since another client may have the same name
	stop   context.CancelFunc
	done   chan struct{}

	mu      sync.Mutex
	link    *link // nil while disconnected
	err     error // why it is nil
	settled time.Time
	robots  map[string]presence
	acks    map[string]*link // the link on which each robot's acks are subscribed to
	calls   map[*call]bool
}

// presence is a robot's status, and how many times it has come online.
type presence struct {
	Status
	arrivals int
	life     life
}

// Dial connects to a broker. If the first attempt fails, it says why.
func Dial(ctx context.Context, o Options) (*Client, error) {
	random := strings.ToLower(rand.Text())
	o.Name = cmp.Or(o.Name, o.Username, o.commonName(), "asker-"+random[:6])
	if err := o.Validate(); err != nil {
		return nil, err
	}
	c := &Client{
		done:   make(chan struct{}),
		robots: make(map[string]presence),
		acks:   make(map[string]*link),
		calls:  make(map[*call]bool),
	}
	c.serial.Store(mathrand.Uint64())
	c.dialer = dialer{o: o.withDefaults(), clientID: "cairn" + random[10:], limit: clientLimit, receive: c.admit}
	l, err := c.connect(ctx)
	if err != nil {
		return nil, fmt.Errorf("connecting to %s: %w", o.Broker, err)
	}
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer close(c.done)
		use := func(l *link) error { return c.hold(ctx, l) }
		failed := func(err error) { c.setLink(nil, err) }
		c.redial(ctx, l, use, failed)
		c.setLink(nil, errors.New("the client is closed"))
	}()
	return c, nil
}

// connect makes the client's first link.
func (c *Client) connect(ctx context.Context) (*link, error) {
	l, err := c.dial(ctx)
	if err != nil {
		return nil, err
	}
	if err := c.join(ctx, l); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

func clientLimit(kind Kind) int {
	if kind == kindReply {
		return MaxMessageBytes
	}
	return MaxQueryBytes
}

// join subscribes in two steps, so that most brokers have sent the retained
// statuses by the time that it returns.
func (c *Client) join(ctx context.Context, l *link) error {
	for _, filter := range []string{c.o.topic(anyone, kindStatus, ""), c.o.topic(c.o.Name, kindReply, anyone)} {
		if err := l.subscribe(ctx, map[string]byte{filter: atMostOnce}); err != nil {
			return err
		}
	}
	c.setLink(l, nil)
	return nil
}

// hold joins the team on a link, unless that is done, and waits until the link or ctx ends.
func (c *Client) hold(ctx context.Context, l *link) error {
	if current, _ := c.current(); current != l {
		if err := c.join(ctx, l); err != nil {
			return err
		}
	}
	select {
	case <-l.ctx.Done():
		return context.Cause(l.ctx)
	case <-ctx.Done():
		l.leave()
		return nil
	}
}

func (c *Client) setLink(l *link, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if l == nil && c.link != nil {
		c.o.Logger.Debug("disconnected", "broker", c.o.Broker, "cause", err)
	}
	c.link = l
	c.err = err
	c.settled = time.Now().Add(settleTime)
	if l == nil { // A broker that restarts may have forgotten the robots.
		for name, p := range c.robots {
			p.State = Lost
			c.robots[name] = p
		}
	}
	c.wakeCalls()
}

func (c *Client) current() (*link, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.link == nil {
		return nil, fmt.Errorf("%w: %w", ErrDisconnected, c.err)
	}
	return c.link, nil
}

func (c *Client) admit(t topic, payload []byte, retained bool) {
	switch {
	case t.kind == kindStatus:
		c.admitStatus(t.owner, payload, retained)
	case retained:
	case t.kind == kindReply:
		c.deliver(replyKey(salvageQuery(payload).ID), t.peer, payload)
	case t.kind == kindAck:
		if ack, err := DecodeAck(payload); err == nil {
			c.deliver(ackKey(t.owner, ack), t.owner, payload)
		}
	}
}

func (c *Client) admitStatus(robot string, payload []byte, retained bool) {
	status, err := DecodeStatus(payload)
	if err == nil {
		err = CheckName(robot)
	}
	status.Robot = robot // the broker vouches for the topic, not for the payload
	c.mu.Lock()
	defer c.mu.Unlock()
	if retained {
		c.settled = time.Now().Add(settleTime)
	}
	p, known := c.robots[robot]
	if err == nil && !known && len(c.robots) == MaxRobots {
		err = errTeamFull
	}
	switch {
	case len(payload) == 0:
		delete(c.robots, robot)
	case err != nil:
		c.o.Logger.Warn("ignored a status", "robot", clip(robot), "cause", err)
	default:
		if status.State == Online && p.State != Online && !retained { // a retained status is older than any query
			p.arrivals++
		}
		p.Status = status
		if !retained {
			p.life = heard
		}
		c.robots[robot] = p
	}
	c.wakeCalls()
}

var errTeamFull = fmt.Errorf("robot %d is over the limit of %d", MaxRobots+1, MaxRobots)

// Team returns the status of every robot that the broker knows, in order of name.
func (c *Client) Team(ctx context.Context) ([]Status, error) {
	for {
		c.mu.Lock()
		wait := time.Until(c.settled)
		robots := slices.Collect(maps.Values(c.robots))
		c.mu.Unlock()
		if _, err := c.current(); err != nil {
			return nil, err
		}
		if wait <= 0 {
			team := make([]Status, len(robots))
			for i, p := range robots {
				team[i] = p.Status
			}
			slices.SortFunc(team, func(a, b Status) int { return cmp.Compare(a.Robot, b.Robot) })
			return team, nil
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Pose tells a robot where it is. Nothing confirms it.
func (c *Client) Pose(ctx context.Context, robot string, pose Pose) error {
	if err := CheckName(robot); err != nil {
		return err
	}
	l, err := c.current()
	if err != nil {
		return err
	}
	return l.publish(ctx, c.o.topic(robot, KindPose, ""), pose.Encode(MessagePack))
}

// newID always gives six characters, so that a byte budget means the same at each try.
func (c *Client) newID() string {
	const (
		base  = 36
		least = base * base * base * base * base // the least number of six digits
		count = (base - 1) * least               // how many there are
	)
	return strconv.FormatUint(least+c.serial.Add(1)%count, base)
}

// Close hangs up. Calls that are waiting fail with ErrDisconnected.
func (c *Client) Close() {
	c.stop()
	<-c.done
}
