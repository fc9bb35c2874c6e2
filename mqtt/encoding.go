package mqtt

import (
	"bytes"

	"github.com/tinylib/msgp/msgp"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on messages.
const (
	MaxMessageBytes = 1 << 20  // of an update or a reply
	MaxQueryBytes   = 64 << 10 // of a query, and of every other message
	MaxIDBytes      = 128      // of the id of a query or a pin, and of a boot
	MaxTerminals    = 128      // sources of a query, and targets
	MaxNodes        = 1 << 14  // in a reply, and in each list of an update
	MaxEdges        = 1 << 16  // likewise
	MaxPins         = 4096     // in each list of a pin

	maxDepth     = 32
	maxTextBytes = 1024 // of an error's message
	maxCounters  = 256
)

// Encoding names a way to write messages. The zero value writes MessagePack.
type Encoding string

// The encodings.
const (
	MessagePack Encoding = "msgpack"
	JSON        Encoding = "json"
)

const byteOrderMark = "\xef\xbb\xbf"

// EncodingOf tells a payload's encoding by its first byte. Whatever starts
// like text counts as JSON, so that a person's slip gets a readable answer.
func EncodingOf(payload []byte) Encoding {
	if len(payload) == 0 || payload[0] < 0x80 || payload[0] == byteOrderMark[0] {
		return JSON
	}
	return MessagePack
}

// encode writes a message with the same keys in either encoding.
func encode(message msgp.Marshaler, encoding Encoding) []byte {
	packed, _ := message.MarshalMsg(nil) // only extension types can fail
	if encoding != JSON {
		return packed
	}
	var text bytes.Buffer
	_, _ = msgp.UnmarshalAsJSON(&text, packed) // the input is ours and the output is memory
	return text.Bytes()
}

// spellID spells the id 0, which clears a parent, as the empty string.
func spellID(id graphstore.ID) string {
	if id == 0 {
		return ""
	}
	return id.String()
}
