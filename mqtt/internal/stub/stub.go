// Package stub is the payload that stands in for an oversized one, so that a
// robot can refuse a message that nothing on board has held. It never crosses
// the network.
package stub

import "encoding/binary"

// HeadBytes is the most that a stub keeps of its message: enough to find the id.
const HeadBytes = 1024

const (
	mark        = 0xc1    // the byte that MessagePack never uses
	prefixBytes = 5       // the mark and the size
	sizeLimit   = 1 << 28 // no MQTT packet is as large
)

// Begin appends the start of the stub for a payload of a size. The payload's head is to follow.
func Begin(b []byte, size int) []byte {
	return binary.BigEndian.AppendUint32(append(b, mark), uint32(size))
}

// Open returns the true size of any payload, and as much of it as was kept.
func Open(payload []byte) (size int, head []byte) {
	if len(payload) <= prefixBytes || payload[0] != mark {
		return len(payload), payload
	}
	stated := binary.BigEndian.Uint32(payload[1:])
	if stated >= sizeLimit || int(stated) <= len(payload) {
		return len(payload), payload
	}
	return int(stated), payload[prefixBytes:]
}
