package broker

import (
	"context"
	"encoding/binary"
	"sync/atomic"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"
)

// messageBytes is what a message takes beside its topic and payload.
const messageBytes = 192

// message is a publication, shared by all who are to receive it.
type message struct {
	topic   string
	payload []byte
	retain  bool // on a will: to be retained; on its way out: sent because it was

	room     int64
	admitted time.Time
	holders  atomic.Int32 // the last returns the room
}

func (m *message) size() int { return len(m.topic) + len(m.payload) }

// header is the PUBLISH packet up to its payload.
func (m *message) header(v5 bool) []byte {
	first := packets.Publish << 4
	length := 2 + m.size() // with the topic's length
	if m.retain {
		first |= 1
	}
	if v5 {
		length++
	}
	header := append(make([]byte, 0, len(m.topic)+8), first)
	header = binary.AppendUvarint(header, uint64(length))
	header = binary.BigEndian.AppendUint16(header, uint16(len(m.topic)))
	header = append(header, m.topic...)
	if v5 {
		header = append(header, 0) // no properties
	}
	return header
}

// reserve waits its turn for room, and returns an empty message that holds it.
func (b *Broker) reserve(ctx context.Context, size int) (*message, error) {
	room := b.options.cost(size)
	if !b.room.TryAcquire(room) {
		b.waiting.Add(1)
		defer b.waiting.Add(-1)
		if err := b.room.Acquire(ctx, room); err != nil {
			return nil, err
		}
	}
	m := &message{room: room, admitted: time.Now()}
	m.holders.Store(1)
	return m, nil
}

func (b *Broker) release(m *message) {
	if m.holders.Add(-1) == 0 {
		b.room.Release(m.room)
	}
}

// publish delivers a message to each subscriber that may read it.
func (b *Broker) publish(from *client, m *message, retain bool) {
	if retain {
		b.retained.mu.Lock()
		if !b.retained.keep(m, from.local) {
			b.log.warn("the broker delivers a message without retaining it",
				"topic", m.topic, "bytes", m.size(), "limit_for_all", b.options.retainedRoom())
		}
	}
	subscribers := b.subscribers(from, m.topic)
	for _, to := range subscribers {
		to.out.add(m)
	}
	if retain {
		b.retained.mu.Unlock()
	}
	// Publishers reach the robot in turn, so a flood queues up in the flooder's socket.
	for _, to := range subscribers {
		if to.local && !from.local {
			to.out.flush()
		}
	}
}

// passStub gives the stub of an oversized message to the robot, which answers
// too_large. It reports false if the message was not for the robot.
func (b *Broker) passStub(from *client, m *message) (passed bool) {
	for _, to := range b.subscribers(from, m.topic) {
		if to.local {
			to.out.add(m)
			passed = true
		}
	}
	return passed
}
