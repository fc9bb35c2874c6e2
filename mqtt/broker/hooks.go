package broker

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	mochi "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/packets"
)

// hooks is how mochi calls the broker, always from the goroutine that reads the client.
type hooks struct {
	mochi.HookBase
	broker *Broker
}

func clientOf(cl *mochi.Client) *client { return cl.Net.Conn.(*client) }

func (*hooks) ID() string { return "cairn" }

func (*hooks) Provides(event byte) bool {
	return slices.Contains([]byte{
		mochi.OnConnect, mochi.OnConnectAuthenticate, mochi.OnACLCheck, mochi.OnPublish,
		mochi.OnSubscribe, mochi.OnSubscribed, mochi.OnUnsubscribed, mochi.OnPacketProcessed,
	}, event)
}

func (h *hooks) OnConnect(cl *mochi.Client, pk packets.Packet) error {
	code, err := h.broker.logIn(clientOf(cl), cl, pk.Connect)
	if err != nil {
		_ = h.broker.server.SendConnack(cl, code, false, nil)
		return fmt.Errorf("login refused: %w", err)
	}
	return nil
}

// OnConnectAuthenticate is reached only by those whom OnConnect let in.
func (*hooks) OnConnectAuthenticate(*mochi.Client, packets.Packet) bool { return true }

func (h *hooks) OnACLCheck(cl *mochi.Client, topic string, write bool) bool {
	c := clientOf(cl)
	var err error
	if write {
		err = checkTopic(c.user, topic)
	} else {
		err = checkFilter(cl, topic)
	}
	if err != nil {
		h.broker.log.warn("the broker refused a topic",
			"address", cl.Net.Remote, "user", c.user, "cause", err.Error())
	}
	return err == nil
}

// OnPublish delivers the message, and leaves mochi only to acknowledge it.
func (h *hooks) OnPublish(cl *mochi.Client, pk packets.Packet) (packets.Packet, error) {
	c := clientOf(cl)
	c.incoming.topic = pk.TopicName
	c.incoming.payload = pk.Payload
	if c.oversized == nil {
		h.broker.publish(c, c.incoming, pk.FixedHeader.Retain)
	} else if passed := h.broker.passStub(c, c.incoming); !passed {
		c.abort(c.oversized) // the only way to tell it
	}
	return pk, packets.CodeSuccessIgnore
}

func (*hooks) OnSubscribe(_ *mochi.Client, pk packets.Packet) packets.Packet {
	for i := range pk.Filters {
		pk.Filters[i].Qos = 0
		pk.Filters[i].Filter = strings.Clone(pk.Filters[i].Filter) // or it keeps its packet alive
	}
	return pk
}

// OnSubscribed leaves the retained messages to OnPacketProcessed, so that they follow the SUBACK.
func (h *hooks) OnSubscribed(cl *mochi.Client, pk packets.Packet, codes []byte) {
	const sendNoRetained = 2
	c := clientOf(cl)
	h.broker.takeFilters(cl)
	for i, subscription := range pk.Filters {
		if codes[i] == packets.CodeGrantedQos0.Code && subscription.RetainHandling != sendNoRetained {
			c.granted = append(c.granted, subscription.Filter)
		}
	}
}

func (h *hooks) OnUnsubscribed(cl *mochi.Client, _ packets.Packet) { h.broker.takeFilters(cl) }

func (h *hooks) OnPacketProcessed(cl *mochi.Client, pk packets.Packet, err error) {
	c := clientOf(cl)
	if pk.FixedHeader.Type == packets.Disconnect && err == nil {
		c.will = nil
	}
	for _, filter := range c.granted {
		h.broker.sendRetained(c, filter)
	}
	c.granted = nil
}

const maxWarningsPerMinute = 30

// throttledLog keeps a client that is refused over and over from filling the journal.
type throttledLog struct {
	log *slog.Logger

	mu    sync.Mutex
	since time.Time
	count map[string]int // by text
}

func (l *throttledLog) warn(text string, attributes ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.since) > time.Minute {
		l.since = time.Now()
		l.count = map[string]int{}
	}
	if l.count[text] == maxWarningsPerMinute {
		return
	}
	l.log.Warn(text, attributes...)
	l.count[text]++
	if l.count[text] == maxWarningsPerMinute {
		l.log.Warn("the broker holds back further warnings of this kind for up to a minute")
	}
}
