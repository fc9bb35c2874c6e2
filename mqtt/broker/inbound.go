package broker

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/cairn-robotics/cairn/mqtt/internal/stub"
)

const (
	maxLengthBytes = 4     // of a length in MQTT's encoding, which is that of binary.Uvarint
	qosBits        = 0b110 // of a packet's first byte
)

// Read never crosses the end of a packet, so mochi has finished with one
// before the next is admitted.
func (c *client) Read(p []byte) (int, error) {
	if c.unread == 0 && len(c.standIn) == 0 {
		c.finishPacket()
		if err := c.admitPacket(); err != nil {
			return 0, err
		}
	}
	if len(c.standIn) > 0 {
		n := copy(p, c.standIn)
		c.standIn = c.standIn[n:]
		return n, nil
	}
	n, err := c.in.Read(p[:min(len(p), c.unread)])
	c.unread -= n
	if c.unread == 0 {
		c.upload.Store(nil)
	}
	return n, err
}

func (c *client) finishPacket() {
	if c.incoming != nil {
		c.broker.release(c.incoming)
	}
	c.incoming = nil
	c.standIn = nil
	c.oversized = nil
}

// admitPacket checks the next packet's size and waits for room, since mochi
// allocates whatever length is declared.
func (c *client) admitPacket() error {
	length, start, err := c.peekLength(1)
	if err != nil {
		return err
	}
	first, _ := c.in.Peek(1)
	kind := first[0] >> 4
	size := start + length
	switch {
	case c.session == "" && kind != packets.Connect:
		return errors.New("it did not begin with an MQTT CONNECT; do both sides agree on TLS?")
	case kind != packets.Publish && size > maxSmallPacket:
		return tooLarge(size, maxSmallPacket)
	case size > max(maxSkipped, c.broker.options.MaxPacket):
		return tooLarge(size, c.broker.options.MaxPacket)
	}
	// A small packet arrives whole before it takes room, however bad the link.
	head, err := c.in.Peek(min(size, maxSmallPacket))
	if err != nil {
		return err
	}
	if kind == packets.Publish {
		return c.admitPublish(head, start, size)
	}
	if kind == packets.Connect && c.session == "" {
		if code, err := refuseConnect(head[start:]); err != nil {
			c.out.addControl([]byte{packets.Connack << 4, 2, 0, code})
			return err
		}
	}
	c.unread = size
	return nil
}

// refuseConnect gives the standard's return code where mochi gives another. It
// takes the body of a CONNECT, and leaves one that is cut short to mochi.
func refuseConnect(body []byte) (code byte, _ error) {
	const (
		unacceptableVersion = 1 // return codes
		identifierRejected  = 2

		cleanSession = 1 << 1 // a flag
		fieldBytes   = 6      // of the version, the flags, the keep-alive and the id's length
	)
	if len(body) < 2 {
		return 0, nil
	}
	protocolNameEnd := 2 + int(binary.BigEndian.Uint16(body))
	if len(body) < protocolNameEnd+fieldBytes {
		return 0, nil
	}
	fields := body[protocolNameEnd:]
	version, flags := fields[0], fields[1]
	idLength := binary.BigEndian.Uint16(fields[4:])
	switch {
	case version < 3 || version > 5: // on this, Mosquitto's bridge tries again without its private extension
		return unacceptableVersion, errors.New("it speaks none of MQTT 3.1, 3.1.1 and 5")
	case version < 5 && flags&cleanSession == 0 && idLength == 0:
		return identifierRejected, errors.New("a lasting session needs a client id")
	}
	return 0, nil
}

func tooLarge(size, limit int) error {
	return fmt.Errorf("its packet has %d bytes, and the limit is %d", size, limit)
}

// admitPublish takes the first bytes of a packet of a size, whose topic is at start.
func (c *client) admitPublish(head []byte, start, size int) (err error) {
	if size > len(head) {
		offset, found := payloadOffset(head[start:], head[0]&qosBits != 0, c.v5)
		if !found {
			return fmt.Errorf("the topic and properties of its %d-byte packet exceed %d bytes", size, maxSmallPacket)
		}
		if size > c.broker.options.MaxPacket {
			return c.skipPublish(head, start, start+offset, size)
		}
	}
	if c.incoming, err = c.broker.reserve(c.ctx, size); err != nil {
		return err
	}
	c.upload.Store(c.incoming)
	c.unread = size
	return nil
}

// skipPublish discards an oversized packet as it streams by, and has mochi read
// one with a stub for its payload.
func (c *client) skipPublish(head []byte, start, payload, size int) (err error) {
	body := stub.Begin(slices.Clone(head[start:payload]), size-payload)
	body = append(body, head[payload:min(len(head), payload+stub.HeadBytes)]...)
	standIn := binary.AppendUvarint([]byte{head[0]}, uint64(len(body)))
	standIn = append(standIn, body...)
	if _, err := c.in.Discard(size); err != nil {
		return err
	}
	c.standIn = standIn
	c.oversized = tooLarge(size, c.broker.options.MaxPacket)
	c.incoming, err = c.broker.reserve(c.ctx, len(standIn))
	return err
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

// payloadOffset finds where a PUBLISH's payload begins, if that is within its
// first bytes. Decoded, properties take many times their size.
func payloadOffset(body []byte, hasID, hasProperties bool) (offset int, found bool) {
	offset = 2 + int(binary.BigEndian.Uint16(body))
	if hasID {
		offset += 2
	}
	if !hasProperties || offset > len(body) {
		return offset, offset <= len(body)
	}
	length, n := binary.Uvarint(body[offset:])
	if n <= 0 || length > uint64(len(body)-offset-n) {
		return 0, false
	}
	return offset + n + int(length), true
}
