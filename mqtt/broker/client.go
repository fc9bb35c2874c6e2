package broker

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"
)

var (
	errTooSlow   = errors.New("too slow: it held room for which others were waiting")
	errTakenOver = errors.New("the same user connected again with this client id")
	errNoLogin   = errors.New("it did not log in in time")
)

// client is one connection as mochi sees it: reads are admitted packet by
// packet, and writes are queued.
type client struct {
	net.Conn
	broker *Broker
	local  bool
	ctx    context.Context // ends with the reason for disconnecting
	cancel context.CancelCauseFunc
	gone   chan struct{} // closed once the session has ended and its will is published
	login  *time.Timer
	out    outbox

	in       *bufio.Reader
	unread   int                     // bytes left of the packet being read
	incoming *message                // that packet, if it is a PUBLISH
	upload   atomic.Pointer[message] // the same, until its last byte has arrived
	granted  []string                // its filters, if it is a SUBSCRIBE

	standIn   []byte // what is read in place of an oversized PUBLISH
	oversized error  // and why

	filters atomic.Pointer[[]filter]

	// Set at login.
	session string
	user    string // empty: any topic is allowed
	v5      bool
	silence time.Duration // after which it counts as dead; 0 means never
	will    *message
}

func newClient(b *Broker, conn net.Conn, local bool) *client {
	c := &client{Conn: conn, broker: b, local: local, gone: make(chan struct{})}
	c.ctx, c.cancel = context.WithCancelCause(b.ctx)
	c.in = bufio.NewReaderSize(living{c}, maxSmallPacket)
	c.out.init(c)
	return c
}

// run serves the connection to its end.
func (c *client) run() {
	c.login = time.AfterFunc(handshakeTimeout, func() { c.abort(errNoLogin) })
	defer c.login.Stop()
	context.AfterFunc(c.ctx, func() {
		_ = c.SetWriteDeadline(time.Now().Add(patience)) // for what is queued, such as a refusal
		c.out.close()
		_ = c.Conn.Close()
	})

	err := c.converse()
	c.cancel(nil)
	if cause := context.Cause(c.ctx); !errors.Is(cause, context.Canceled) {
		err = cause
	} else if c.broker.ctx.Err() != nil {
		err = nil
	}
	c.logEnd(err)
	c.finishPacket()
	c.out.close()
	c.broker.forget(c)
	close(c.gone)
}

// converse hands the connection to mochi, whose decoders panic on some truncated packets.
func (c *client) converse() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("malformed packet: %v", cause)
		}
	}()
	return c.broker.server.EstablishConnection("", c)
}

func (c *client) logEnd(err error) {
	who := []any{"address", c.RemoteAddr().String(), "user", c.user}
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, net.ErrClosed) || errors.Is(err, io.ErrClosedPipe) {
		c.broker.options.Logger.Debug("a client left the broker", who...)
		return
	}
	c.broker.log.warn("the broker dropped a client", append(who, "cause", err.Error())...)
}

// abort disconnects at once, dropping what is queued.
func (c *client) abort(cause error) {
	c.cancel(cause)
	conn := c.Conn
	if secure, ok := conn.(interface{ NetConn() net.Conn }); ok {
		conn = secure.NetConn() // closing TLS would wait to send its farewell
	}
	_ = conn.Close()
}

// heldRoomFor is the age of the oldest message that waits on this client.
func (c *client) heldRoomFor() time.Duration {
	age := c.out.age()
	if m := c.upload.Load(); m != nil {
		age = max(age, time.Since(m.admitted))
	}
	return age
}

// Write queues a packet of mochi's: an acknowledgement, never a message.
func (c *client) Write(packet []byte) (int, error) {
	if !c.out.addControl(packet) {
		return 0, net.ErrClosed
	}
	return len(packet), nil
}

// SetDeadline ignores mochi's keep-alive, which times whole packets and overflows.
func (c *client) SetDeadline(time.Time) error { return nil }

// living reads a connection for which each byte is a sign of life, so a slow link is not taken for a dead one.
type living struct{ c *client }

func (l living) Read(p []byte) (int, error) {
	if l.c.silence > 0 {
		_ = l.c.SetReadDeadline(time.Now().Add(l.c.silence)) // if this fails, so does Read
	}
	return l.c.Conn.Read(p)
}

// Close disconnects once what is queued has been sent.
func (c *client) Close() error {
	c.cancel(nil)
	return nil
}
