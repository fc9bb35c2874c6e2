package mqtt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-robotics/cairn/mqtt/internal/stub"
)

// Message is what a robot receives, not yet decoded.
type Message struct {
	Kind    Kind
	Asker   string // of a query
	Payload []byte // the receiver's to keep
}

// Session is a robot's connection to its team. It dials until it is closed,
// and says that the robot is online whenever it has subscribed. Its methods
// are safe for concurrent use, and only Online, Reply and Close block.
type Session struct {
	dialer
	handle  func(*Session, Message)
	backlog *Queue[outgoing]
	stale   chan struct{} // has a token when the status is to be sent
	sent    chan struct{} // has a token when the backlog has moved
	stuck   atomic.Bool   // it did not move while the last message waited
	stop    context.CancelFunc
	done    chan struct{}

	mu       sync.Mutex
	status   Status
	online   chan struct{} // closed while online
	err      error
	counters Counters
}

// Serve starts a session with a first status; call it once the map is loaded.
// It fails only for faulty options: an absent broker is waited for.
//
// The session calls handle for each message in turn, on the network's
// goroutine, so it must not block. Retained messages are dropped, since they
// would be obeyed again at each reconnect, and oversized ones are refused.
func Serve(o Options, status Status, handle func(*Session, Message)) (*Session, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o = o.withDefaults()
	s := &Session{
		handle:   handle,
		backlog:  NewQueue[outgoing](maxBacklog, o.MaxBacklogBytes),
		stale:    make(chan struct{}, 1),
		sent:     make(chan struct{}, 1),
		done:     make(chan struct{}),
		status:   status,
		online:   make(chan struct{}),
		err:      errors.New("not connected yet"),
		counters: make(Counters),
	}
	// The id is fixed so that the broker drops a dead connection, and publishes
	// its will, before the robot says online again.
	s.dialer = dialer{o: o, clientID: "cairn:" + o.Team + ":" + o.Name, limit: s.limitOf, receive: s.admit}
	will := Status{Robot: o.Name, State: Lost, Frame: status.Frame, Version: status.Version, Aligns: status.Aligns}
	s.will = will.Encode()
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	go func() {
		defer close(s.done)
		s.redial(ctx, nil, func(l *link) error { return s.serve(ctx, l) }, s.setErr)
	}()
	return s, nil
}

func (s *Session) limitOf(kind Kind) int {
	if kind == KindUpdate {
		return s.o.MaxUpdateBytes
	}
	return MaxQueryBytes
}

func (s *Session) admit(t topic, payload []byte, retained bool) {
	if t.kind != KindPose {
		s.awaitRoom()
	}
	size, head := stub.Open(payload)
	m := Message{Kind: t.kind, Asker: t.peer, Payload: head}
	limit := s.limitOf(t.kind)
	switch {
	case retained:
		s.count("retained_ignored")
		s.o.Logger.Warn("ignored a retained message; publish without the retain flag",
			"topic", clip(t.String()), "bytes", size)
	case t.kind == KindQuery && (t.peer == "" || len(t.peer) > MaxNameBytes):
		s.count("bad_askers")
	case size > limit:
		s.count("oversized")
		s.Refuse(m, tooLarge(size, limit))
	case size > 0 || t.kind == KindQuery: // an empty message only clears a retained one
		m.Payload = payload
		s.handle(s, m)
	}
}

func (s *Session) serve(ctx context.Context, l *link) error {
	filters := map[string]byte{
		s.o.topic(s.o.Name, KindQuery, anyone): atMostOnce,
		s.o.topic(All, KindQuery, anyone):      atMostOnce,
		s.o.topic(s.o.Name, KindPose, ""):      atMostOnce,
		s.o.topic(s.o.Name, KindUpdate, ""):    atLeastOnce,
		s.o.topic(s.o.Name, KindPin, ""):       atLeastOnce,
	}
	if err := l.subscribe(ctx, filters); err != nil {
		return err
	}
	// Closing leaves a moment to flush, and then cuts a link that is stuck.
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(farewellTime, l.close) })
	defer stop()
	err := s.announce(l, Online, atLeastOnce)
	if err == nil {
		s.setErr(nil)
	}
	for err == nil {
		select {
		case <-s.stale:
			err = s.announce(l, Online, atMostOnce)
		case <-s.backlog.ready:
			err = s.flush(l, 1)
		case <-l.ctx.Done():
			err = context.Cause(l.ctx)
		case <-ctx.Done():
			return s.signOff(l)
		}
	}
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the broker hung up: it stopped, or another robot is called %q too", s.o.Name)
	}
	return err
}

// signOff sends the backlog and says that the robot is offline. If either fails,
// the link is left to break, so that the broker publishes the will.
func (s *Session) signOff(l *link) error {
	flushErr := s.flush(l, maxBacklog)
	announceErr := s.announce(l, Offline, atLeastOnce)
	if err := errors.Join(flushErr, announceErr); err != nil {
		return err
	}
	l.leave()
	return nil
}

func (s *Session) announce(l *link, state State, qos byte) error {
	s.mu.Lock()
	status := s.status
	status.Robot = s.o.Name
	status.State = state
	status.Counters = maps.Clone(s.counters)
	maps.Copy(status.Counters, s.status.Counters)
	s.mu.Unlock()
	return l.retain(s.o.topic(s.o.Name, kindStatus, ""), qos, status.Encode())
}

// setErr records whether the session is online, and logs only what has changed.
func (s *Session) setErr(err error) {
	s.mu.Lock()
	previous := s.err
	s.err = err
	if err == nil {
		close(s.online)
	} else if previous == nil {
		s.online = make(chan struct{})
		s.counters["disconnects"]++
	}
	s.mu.Unlock()
	if err == nil {
		s.o.Logger.Info("online", "broker", s.o.Broker, "team", s.o.Team, "robot", s.o.Name)
	} else if previous == nil || !sameCause(previous, err) {
		s.o.Logger.Warn("no connection to the broker; trying again", "broker", s.o.Broker, "cause", err)
	}
}

var ports = regexp.MustCompile(`:\d+`)

// sameCause reports whether two errors differ at most in port numbers, as those of two tries do.
func sameCause(a, b error) bool {
	return ports.ReplaceAllString(a.Error(), "") == ports.ReplaceAllString(b.Error(), "")
}

func (s *Session) count(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counters[name]++
}

// Err says why the session is not online, or returns nil if it is.
func (s *Session) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Online waits until the broker has the robot's subscriptions and its status.
// If ctx ends first, the error also says why it has not.
func (s *Session) Online(ctx context.Context) error {
	s.mu.Lock()
	online := s.online
	s.mu.Unlock()
	select {
	case <-online:
		return nil
	case <-ctx.Done():
		return errors.Join(s.Err(), ctx.Err())
	}
}

// SetStatus publishes a status, of which only the newest is kept for a slow
// link. The session sets Robot and State, and adds counters of its own.
func (s *Session) SetStatus(status Status) {
	status.Counters = maps.Clone(status.Counters)
	s.mu.Lock()
	s.status = status
	s.mu.Unlock()
	nudge(s.stale)
}

// Close sends what is waiting, says that the robot is offline and hangs up.
// On a stalled link it gives up after a second or two.
func (s *Session) Close() {
	s.stop()
	<-s.done
}
