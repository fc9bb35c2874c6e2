// Package rosbridge is a client of rosbridge, the WebSocket door to a ROS 2 robot.
package rosbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"time"

	"github.com/coder/websocket"
	"github.com/fxamacker/cbor/v2"
)

// SmallMessage limits every message but a grid, in bytes.
const SmallMessage = 256 << 10

const patience = 10 * time.Second // for a dial or a write

// ErrMalformed is wrapped by the error for one bad message. The connection is still good.
var ErrMalformed = errors.New("a malformed message")

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

// CheckURL returns an error unless a text is the address of a rosbridge.
func CheckURL(text string) error {
	if u, err := url.Parse(text); err != nil || u.Scheme != "ws" && u.Scheme != "wss" || u.Hostname() == "" || u.User != nil {
		return errors.New("it is not a URL such as ws://127.0.0.1:9090, without a login")
	}
	return nil
}

// Conn is one connection. Send is safe for concurrent use; Read is for one goroutine.
type Conn struct {
	socket   *websocket.Conn
	lastSize int
}

// Dial connects to a rosbridge.
func Dial(ctx context.Context, address string) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	socket, _, err := websocket.Dial(ctx, address, nil)
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		err = cause
	}
	if err != nil {
		return nil, fmt.Errorf("no rosbridge at %s: %w", address, err)
	}
	socket.SetReadLimit(-1) // Read skips what is too large, where the library would hang up
	return &Conn{socket: socket}, nil
}

// Close hangs up.
func (c *Conn) Close() { _ = c.socket.CloseNow() }

// Op is an operation of rosbridge's protocol.
type Op map[string]any

// Send sends operations in turn.
func (c *Conn) Send(ctx context.Context, ops ...Op) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for _, op := range ops {
		text, err := json.Marshal(op)
		if err == nil {
			err = c.socket.Write(ctx, websocket.MessageText, text)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Ping returns an error if the peer is dead. It needs a Read under way.
func (c *Conn) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 3*patience) // a large grid may be ahead of the answer
	defer cancel()
	return c.socket.Ping(ctx)
}

// Advertise returns the operation that makes a latched topic.
func Advertise(topic, kind string) Op {
	return Op{"op": "advertise", "topic": topic, "type": kind, "latch": true, "queue_size": 1}
}

// Publish returns the operation that publishes a message.
func Publish(topic string, message any) Op {
	return Op{"op": "publish", "topic": topic, "msg": message}
}

// Message is what rosbridge sends.
type Message struct {
	Op    string `json:"op"`
	Topic string `json:"topic"`
	ID    string `json:"id"`

	data []byte
	cbor bool
}

// Read returns the next message. It never holds more than limit bytes of one.
func (c *Conn) Read(ctx context.Context, limit int) (Message, error) {
	kind, r, err := c.socket.Reader(ctx)
	if err != nil {
		return Message{}, err
	}
	m := Message{data: make([]byte, 0, min(c.lastSize+c.lastSize/16+512, limit+1)), cbor: kind == websocket.MessageBinary}
	for n := 0; err == nil && len(m.data) <= limit; m.data = m.data[:len(m.data)+n] {
		if len(m.data) == cap(m.data) {
			m.data = append(make([]byte, 0, min(2*len(m.data), limit+1)), m.data...)
		}
		n, err = r.Read(m.data[len(m.data):cap(m.data)])
	}
	if len(m.data) > limit {
		rest := int64(0)
		if err == nil {
			if rest, err = io.Copy(io.Discard, r); err != nil {
				return Message{}, err
			}
		}
		return Message{cbor: m.cbor}, malformed("%d bytes are over the limit of %d", int64(len(m.data))+rest, limit)
	} else if !errors.Is(err, io.EOF) {
		return Message{}, err
	}
	c.lastSize = len(m.data)
	return m, m.Decode(&m)
}

// Decode fills a struct with JSON tags from the whole message, in either encoding.
func (m Message) Decode(into any) (err error) {
	if m.cbor {
		err = cbor.Unmarshal(m.data, into)
	} else {
		err = json.Unmarshal(m.data, into)
	}
	if err != nil {
		return malformed("%.200v", err)
	}
	return nil
}
