package broker

import (
	"net"
	"sync"
	"time"
)

// outbox is what waits to be written to one client. A goroutine writes for as
// long as there is something.
type outbox struct {
	client *client

	mu      sync.Mutex
	changed sync.Cond
	control []byte // acknowledgements, which go first
	queue   []*message
	added   uint64 // messages ever queued
	writing bool
	closed  bool
}

func (o *outbox) init(c *client) {
	o.client = c
	o.changed.L = &o.mu
}

// add queues a message, whose room is then held until it is written.
func (o *outbox) add(m *message) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.closed {
		m.holders.Add(1)
		o.queue = append(o.queue, m)
		o.added++
		o.startWriting()
	}
}

// addControl waits while the client is not reading its acknowledgements.
func (o *outbox) addControl(packet []byte) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.control) >= maxControl && !o.closed {
		o.changed.Wait()
	}
	if !o.closed {
		o.control = append(o.control, packet...)
		o.startWriting()
	}
	return !o.closed
}

// flush waits until the messages queued so far are written or dropped.
func (o *outbox) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	awaited := o.added
	for o.added-uint64(len(o.queue)) < awaited {
		o.changed.Wait()
	}
}

// close refuses further packets and waits for the writer.
func (o *outbox) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	o.changed.Broadcast()
	for o.writing {
		o.changed.Wait()
	}
}

// age is how long the oldest message has been in the broker.
func (o *outbox) age() time.Duration {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queue) == 0 {
		return 0
	}
	return time.Since(o.queue[0].admitted)
}

func (o *outbox) startWriting() {
	if !o.writing {
		o.writing = true
		go o.write()
	}
}

func (o *outbox) write() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.control) > 0 || len(o.queue) > 0 {
		parts, batch := o.nextBatch()
		o.mu.Unlock()
		_, err := parts.WriteTo(o.client.Conn)
		o.mu.Lock()
		if err != nil {
			o.closed = true
			o.control = nil
			batch = len(o.queue) // The rest is dropped too.
			o.client.abort(err)
		}
		for _, m := range o.queue[:batch] {
			o.client.broker.release(m)
		}
		clear(o.queue[:batch])
		o.queue = o.queue[batch:]
		o.changed.Broadcast()
	}
	o.queue = nil
	o.writing = false
}

// nextBatch gathers one system call's worth: the acknowledgements and the first messages.
func (o *outbox) nextBatch() (parts net.Buffers, messages int) {
	const most = 16
	if len(o.control) > 0 {
		parts = append(parts, o.control)
		o.control = nil
	}
	messages = min(len(o.queue), most)
	for _, m := range o.queue[:messages] {
		parts = append(parts, m.header(o.client.v5))
		if len(m.payload) > 0 {
			parts = append(parts, m.payload)
		}
	}
	return parts, messages
}
