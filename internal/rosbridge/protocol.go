package rosbridge

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

// ErrMalformed is wrapped by the error for one bad message. The connection is still good.
var ErrMalformed = errors.New("a malformed message")

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

// Op is an operation of rosbridge's protocol, which a client sends.
type Op map[string]any

// Advertise returns the operation that makes a latched topic.
func Advertise(topic, messageType string) Op {
	return Op{"op": "advertise", "topic": topic, "type": messageType, "latch": true, "queue_size": 1}
}

// Publish returns the operation that publishes a message.
func Publish(topic string, message any) Op {
	return Op{"op": "publish", "topic": topic, "msg": message}
}

// Subscribe returns the operation that subscribes to a topic.
func Subscribe(topic, messageType string) Op {
	return Op{"op": "subscribe", "topic": topic, "type": messageType}
}

// Unsubscribe returns the operation that ends a subscription, if there is one.
func Unsubscribe(topic string) Op {
	return Op{"op": "unsubscribe", "topic": topic}
}

// Message is what rosbridge sends. The fields tell what it is about, and Decode gives the rest.
type Message struct {
	Op    string `json:"op"`
	Topic string `json:"topic"`
	ID    any    `json:"id"` // the string that a request gave, or a number of rosbridge's own

	data   []byte
	isCBOR bool
}

// parseMessage returns a message that keeps data as its own.
func parseMessage(data []byte, isCBOR bool) (Message, error) {
	m := Message{data: data, isCBOR: isCBOR}
	err := m.Decode(&m)
	return m, err
}

// Decode fills a struct with JSON tags from the whole message, in either encoding.
func (m Message) Decode(into any) error {
	unmarshal := json.Unmarshal
	if m.isCBOR {
		unmarshal = cbor.Unmarshal
	}
	if err := unmarshal(m.data, into); err != nil {
		return malformed("%.200v", err)
	}
	return nil
}

// Content returns the ROS message that a "publish" carries.
func Content[T any](m Message) (T, error) {
	var body struct {
		Msg T `json:"msg"`
	}
	err := m.Decode(&body)
	return body.Msg, err
}
