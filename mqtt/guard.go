package mqtt

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/cairn-robotics/cairn/mqtt/internal/stub"
)

const writeChunk = 4096

// guard lies between paho and the network. It fails when no byte moves for a
// while, and it cuts oversized messages to stubs as they stream by: paho would
// drop the connection instead, and for a retained message, again and again.
type guard struct {
	net.Conn
	in    *bufio.Reader
	limit func(Kind) int

	head []byte // what paho reads next
	body int    // and after that, how many bytes pass unchanged
}

func newGuard(conn net.Conn, limit func(Kind) int) *guard {
	return &guard{Conn: conn, in: bufio.NewReader(conn), limit: limit}
}

func (g *guard) Read(p []byte) (n int, err error) {
	if len(g.head) == 0 && g.body == 0 {
		if err := g.nextPacket(); err != nil {
			return 0, err
		}
	}
	if len(g.head) > 0 {
		n = copy(p, g.head)
		g.head = g.head[n:]
		return n, nil
	}
	n, err = g.in.Read(p[:min(len(p), g.body)])
	g.body -= n
	return n, err
}

func (g *guard) nextPacket() error {
	const maxPacketLength = 1<<28 - 1
	first, err := g.in.ReadByte()
	if err != nil {
		return err
	}
	length, err := binary.ReadUvarint(g.in)
	if err != nil {
		return err
	}
	if length > maxPacketLength {
		return errors.New("the peer does not speak MQTT")
	}
	packetType, qos := first>>4, first>>1&3
	var start []byte
	g.body = int(length)
	if packetType == packets.Publish && g.body > MaxQueryBytes/2 {
		start, err = g.largePublish(qos > 0)
		if err != nil {
			return err
		}
	}
	g.head = binary.AppendUvarint([]byte{first}, uint64(len(start)+g.body))
	g.head = append(g.head, start...)
	return nil
}

// largePublish reads a packet up to its payload. If the payload is over its
// limit, it consumes that too and returns a stub in its place.
func (g *guard) largePublish(hasID bool) ([]byte, error) {
	start, err := g.consume(nil, 2)
	if err != nil {
		return nil, err
	}
	topicBytes := int(binary.BigEndian.Uint16(start))
	if start, err = g.consume(start, topicBytes); err != nil {
		return nil, err
	}
	topic := parseTopic(string(start[2:]))
	limit := g.limit(topic.kind)
	if hasID {
		if start, err = g.consume(start, 2); err != nil {
			return nil, err
		}
	}
	if g.body <= limit {
		return start, nil
	}
	start = stub.Begin(start, g.body)
	if start, err = g.consume(start, min(g.body, stub.HeadBytes)); err != nil {
		return nil, err
	}
	_, err = g.in.Discard(g.body)
	g.body = 0
	return start, err
}

// consume appends the next n bytes of the packet to b.
func (g *guard) consume(b []byte, n int) ([]byte, error) {
	if n > g.body {
		return nil, errors.New("the broker sent a malformed packet")
	}
	g.body -= n
	b = append(b, make([]byte, n)...)
	_, err := io.ReadFull(g.in, b[len(b)-n:])
	return b, err
}

// impatientConn times progress, not whole packets, so a slow link is not taken for a dead one.
type impatientConn struct {
	net.Conn
	patience time.Duration
	writing  sync.Mutex // paho pings from another goroutine, and counts on whole writes
	wrote    atomic.Pointer[time.Time]
}

func (c *impatientConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.patience)) // if this fails, so does Read
	n, err := c.Conn.Read(p)
	return n, c.explain(err)
}

func (c *impatientConn) Write(p []byte) (written int, err error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	for written < len(p) && err == nil {
		var n int
		_ = c.SetWriteDeadline(time.Now().Add(c.patience))
		n, err = c.Conn.Write(p[written:min(len(p), written+writeChunk)])
		written += n
		c.wrote.Store(new(time.Now()))
	}
	return written, c.explain(err)
}

// keepAlive pings within the period that the broker was told. Paho may take half
// as long again, which is just when a broker hangs up.
func (c *impatientConn) keepAlive(ctx context.Context, period time.Duration) {
	for {
		wait := time.Until(c.wrote.Load().Add(period))
		if wait <= 0 {
			if _, err := c.Write([]byte{packets.Pingreq << 4, 0}); err != nil {
				return // and so will the next read
			}
			continue
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}

func (c *impatientConn) explain(err error) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the link stalled for %v", c.patience)
	case errors.Is(err, net.ErrClosed): // paho takes that for its own doing, and would not clean up
		return errors.New("the link was closed")
	}
	return err
}
