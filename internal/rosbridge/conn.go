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
)

// SmallMessage is the limit, in bytes, on every message but a grid.
const SmallMessage = 256 << 10

const (
	// sendTimeout limits a dial or a write.
	sendTimeout = 10 * time.Second
	// pingTimeout is longer, because a large grid may be ahead of the answer.
	pingTimeout = 30 * time.Second
)

// CheckURL returns an error unless a text is the address of a rosbridge.
func CheckURL(text string) error {
	errInvalid := errors.New("it is not a URL such as ws://127.0.0.1:9090, without a login")
	address, err := url.Parse(text)
	if err != nil {
		return errInvalid
	}
	isWebSocket := address.Scheme == "ws" || address.Scheme == "wss"
	if !isWebSocket || address.Hostname() == "" || address.User != nil {
		return errInvalid
	}
	return nil
}

// Conn is one connection. Send is safe for concurrent use; Read is for one goroutine.
type Conn struct {
	socket   *websocket.Conn
	lastSize int // bytes in the last message, as a guess at the next
}

// Dial connects to a rosbridge.
func Dial(ctx context.Context, address string) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	socket, _, err := websocket.Dial(ctx, address, nil)
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		err = cause
	}
	if err != nil {
		return nil, fmt.Errorf("no rosbridge at %s: %w", address, err)
	}
	// The library would hang up on a message that is too large. Read skips it instead.
	socket.SetReadLimit(-1)
	return &Conn{socket: socket}, nil
}

// Close hangs up.
func (c *Conn) Close() { _ = c.socket.CloseNow() }

// Send sends operations in turn.
func (c *Conn) Send(ctx context.Context, ops ...Op) error {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	for _, op := range ops {
		text, err := json.Marshal(op)
		if err != nil {
			return err
		}
		if err := c.socket.Write(ctx, websocket.MessageText, text); err != nil {
			return err
		}
	}
	return nil
}

// Ping returns an error if the peer is dead. It needs a Read under way.
func (c *Conn) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	return c.socket.Ping(ctx)
}

// Read returns the next message. It never holds more than limit bytes of one.
func (c *Conn) Read(ctx context.Context, limit int) (Message, error) {
	kind, reader, err := c.socket.Reader(ctx)
	if err != nil {
		return Message{}, err
	}
	expected := c.lastSize + c.lastSize/16 + 512
	data, err := readLimited(reader, expected, limit)
	if err != nil {
		return Message{}, err
	}
	c.lastSize = len(data)
	return parseMessage(data, kind == websocket.MessageBinary)
}

// Drain reads and discards until the connection or ctx ends. Only a connection
// that is read answers pings and notices its end.
func (c *Conn) Drain(ctx context.Context) error {
	for {
		_, err := c.Read(ctx, SmallMessage)
		if err != nil && !errors.Is(err, ErrMalformed) {
			return err
		}
	}
}

// readLimited reads to the end, into a buffer that starts at the expected size.
// If there are more than limit bytes, it discards them all and returns an ErrMalformed.
func readLimited(reader io.Reader, expected, limit int) ([]byte, error) {
	data := make([]byte, 0, min(expected, limit+1))
	for {
		if len(data) == cap(data) {
			larger := make([]byte, 0, min(2*len(data), limit+1))
			data = append(larger, data...)
		}
		n, err := reader.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		ended := errors.Is(err, io.EOF)
		if err != nil && !ended {
			return nil, err
		}

		size := int64(len(data))
		if len(data) > limit && !ended {
			rest, err := io.Copy(io.Discard, reader)
			if err != nil {
				return nil, err
			}
			size += rest
		}
		if len(data) > limit {
			return nil, malformed("%d bytes are over the limit of %d", size, limit)
		}
		if ended {
			return data, nil
		}
	}
}
