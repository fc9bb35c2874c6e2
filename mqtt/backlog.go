package mqtt

import "time"

const (
	// maxBacklog limits the number of messages that a Session holds for a slow link.
	maxBacklog = 1024

	// stuckTime is how long a link may send nothing before intake stops waiting for it.
	stuckTime = 2 * time.Second
)

type outgoing struct {
	topic   string
	payload []byte
}

// Reply publishes an encoded reply, which the caller must not change afterwards.
// It waits for a working link to catch up. On a stuck one, if the backlog is
// full, whoever has most in it loses a message.
// A reply that is larger than the whole backlog becomes a refusal.
func (s *Session) Reply(asker string, payload []byte) {
	if limit := min(s.o.MaxBacklogBytes, MaxMessageBytes); len(payload) > limit {
		// The reply can stand in for its query, since it has the same id and encoding.
		s.Refuse(Message{KindQuery, asker, payload}, tooLarge(len(payload), limit))
		return
	}
	s.awaitRoom()
	s.send(s.o.topic(asker, kindReply, s.o.Name), payload)
}

// Ack publishes an ack.
func (s *Session) Ack(ack Ack, encoding Encoding) {
	s.send(s.o.topic(s.o.Name, kindAck, ""), ack.Encode(encoding))
}

func (s *Session) send(topic string, payload []byte) {
	dropped := s.backlog.Push(topic, len(payload), outgoing{topic, payload})
	for range dropped {
		s.count("unsent")
	}
}

// Refuse answers a message with an error, reading no more of it than it must.
// A pose has no answer.
func (s *Session) Refuse(m Message, cause *Error) {
	s.mu.Lock()
	frame, revision := s.status.Frame, s.status.Revision
	s.mu.Unlock()
	ack := Ack{Status: Failed, Revision: revision, Error: cause}
	switch m.Kind {
	case KindQuery:
		q := salvageQuery(m.Payload)
		reply := Reply{ID: q.ID, Robot: s.o.Name, Status: Failed, Frame: frame, Revision: revision, Error: cause}
		s.send(s.o.topic(m.Asker, kindReply, s.o.Name), reply.Encode(q.Encoding))
	case KindUpdate:
		u := salvageUpdate(m.Payload)
		ack.Boot, ack.Seq = u.Boot, u.Seq
		s.Ack(ack, EncodingOf(m.Payload))
	case KindPin:
		ack.ID = salvagePin(m.Payload).ID
		s.Ack(ack, EncodingOf(m.Payload))
	}
}

func (s *Session) flush(l *link, most int) error {
	for range most {
		out, ok := s.backlog.tryPop()
		if !ok {
			break
		}
		if err := l.publish(l.ctx, out.topic, out.payload); err != nil {
			return err
		}
		s.stuck.Store(false)
		nudge(s.sent)
	}
	return nil
}

// awaitRoom holds up intake and replies while a working link catches up, since
// a flood is answered faster than it can be written. On a stuck link it does not.
func (s *Session) awaitRoom() {
	for !s.stuck.Load() && s.backlog.halfFull() {
		select {
		case <-s.sent:
		case <-time.After(stuckTime):
			s.stuck.Store(true)
		}
	}
	nudge(s.sent) // for the next in line
}
