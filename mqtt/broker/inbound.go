package broker

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mochi-mqtt/server/v2/packets"
)

const maxLengthBytes = 4 // of a length in MQTT's encoding, which is that of binary.Uvarint

// Read never crosses the end of a packet, so mochi has finished with one
// before the next is admitted.
func (c *client) Read(p []byte) (int, error) {
	if c.unread == 0 {
		c.finishPacket()
		if err := c.admitPacket(); err != nil {
			return 0, err
		}
	}
	n, err := c.in.Read(p[:min(len(p), c.unread)])
	if c.unread -= n; c.unread == 0 {
		c.upload.Store(nil)
	}
	return n, err
}

func (c *client) finishPacket() {
	if c.incoming != nil {
		c.broker.release(c.incoming)
		c.incoming = nil
	}
}

// admitPacket checks the next packet's size and waits for room, since mochi
// allocates whatever length is declared.
func (c *client) admitPacket() error {
	length, start, err := c.peekLength(1)
	if err != nil {
		return err
	}
	first, _ := c.in.Peek(1)
	kind, hasID := first[0]>>4, first[0]&0b110 != 0
	if c.session == "" && kind != packets.Connect {
		return errors.New("it did not begin with an MQTT CONNECT; do both sides agree on TLS?")
	}
	size, limit := start+length, maxSmallPacket
	if kind == packets.Publish {
		limit = c.broker.options.MaxPacket
	}
	if size > limit {
		return fmt.Errorf("its packet has %d bytes, and the limit is %d", size, limit)
	}
	// A small packet arrives whole before it takes room, however bad the link.
	head, err := c.in.Peek(min(size, maxSmallPacket))
	if err != nil {
		return err
	}
	if kind == packets.Publish {
		if size > len(head) && !headerFits(head[start:], hasID, c.v5) {
			return fmt.Errorf("the topic and properties of its %d-byte packet exceed %d bytes", size, maxSmallPacket)
		}
		if c.incoming, err = c.broker.reserve(c.ctx, size); err != nil {
			return err
		}
		c.upload.Store(c.incoming)
	}
	c.unread = size
	return nil
}

// peekLength returns the length that is encoded at an offset, and where it ends.
func (c *client) peekLength(offset int) (length, end int, err error) {
	for end = offset + 1; end <= offset+maxLengthBytes; end++ {
		head, err := c.in.Peek(end)
		if err != nil {
			return 0, 0, err
		}
		if value, n := binary.Uvarint(head[offset:]); n > 0 {
			return int(value), end, nil
		}
	}
	return 0, 0, packets.ErrMalformedVariableByteInteger
}

// headerFits reports whether a PUBLISH's payload begins within its first
// bytes. Decoded, properties take many times their size.
func headerFits(body []byte, hasID, hasProperties bool) bool {
	end := 2 + int(binary.BigEndian.Uint16(body))
	if hasID {
		end += 2
	}
	if !hasProperties || end > len(body) {
		return end <= len(body)
	}
	length, n := binary.Uvarint(body[end:])
	return n > 0 && length <= uint64(len(body)-end-n)
}
