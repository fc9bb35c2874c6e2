package broker

import (
	"bytes"
	"strings"
	"sync"
)

// retained holds the last retained message of each topic.
type retained struct {
	mu       sync.Mutex // also held while one is queued, so that none overtakes its successor
	messages map[string]*message
	room     int // bytes left
}

// keep replaces a topic's message and reports whether the new one fits. The
// robot's own always does, so that nobody can crowd its status out.
func (r *retained) keep(m *message, own bool) bool {
	if old := r.messages[m.topic]; old != nil {
		r.room += old.size() + messageBytes
		delete(r.messages, m.topic)
	}
	if len(m.payload) == 0 {
		return true
	}
	if m.size()+messageBytes > r.room && !own {
		return false
	}
	kept := &message{topic: strings.Clone(m.topic), payload: bytes.Clone(m.payload)} // not the whole packet
	r.messages[kept.topic] = kept
	r.room -= m.size() + messageBytes
	return true
}

func (r *retained) matching(filter, user string) (topics []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for topic := range r.messages {
		if matches(filter, topic) && mayRead(user, topic) {
			topics = append(topics, topic)
		}
	}
	return topics
}

func (r *retained) get(topic string) *message {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.messages[topic]
}

// sendRetained serves a new subscription.
func (b *Broker) sendRetained(to *client, filter string) {
	for _, topic := range b.retained.matching(filter, to.user) {
		kept := b.retained.get(topic)
		if kept == nil {
			continue
		}
		m, err := b.reserve(to.ctx, kept.size())
		if err != nil {
			return
		}
		m.topic = kept.topic
		m.payload = kept.payload
		m.retain = true
		b.retained.mu.Lock()
		if b.retained.messages[topic] == kept { // or else the subscription has had a newer one
			to.out.add(m)
		}
		b.retained.mu.Unlock()
		b.release(m)
	}
}
