package diskstore

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/tinylib/msgp/msgp"
)

const (
	formatVersion = 1

	headBucket = "head" // the header, then the state
	mapBucket  = "map"  // the blocks
	headerKey  = "\x00"

	checksumBytes = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// record is a key and a value in a bucket. The value is a payload followed by
// a checksum of key and payload; in a change, nil deletes the key.
type record struct {
	bucket     string
	key, value []byte
}

func checksum(key, payload []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, payload)
}

// seal makes a record, for which it copies the payload.
func seal(bucket string, key, payload []byte) record {
	value := append(make([]byte, 0, len(payload)+checksumBytes), payload...)
	return record{bucket, key, binary.LittleEndian.AppendUint32(value, checksum(key, payload))}
}

func (r record) payload() ([]byte, error) {
	end := len(r.value) - checksumBytes
	if end < 0 || binary.LittleEndian.Uint32(r.value[end:]) != checksum(r.key, r.value[:end]) {
		return nil, damaged("the record %.20x in %.20q fails its checksum", r.key, r.bucket)
	}
	return r.value[:end], nil
}

func (r record) isHeader() bool { return r.bucket == headBucket && string(r.key) == headerKey }

// count adds a record to the tally, or with the sign -1 takes it out.
func (t *tally) count(r record, sign int64) {
	if end := len(r.value) - checksumBytes; end >= 0 {
		t.Bytes += sign * int64(elementBytes+len(r.key)+len(r.value))
		t.Checksums += uint64(sign) * uint64(binary.LittleEndian.Uint32(r.value[end:]))
	}
}

// record puts the version first, where every release can find it.
func (h header) record() record {
	payload, _ := h.MarshalMsg(msgp.AppendUint(nil, formatVersion)) // numbers cannot fail
	return seal(headBucket, []byte(headerKey), payload)
}

func decodeHeader(payload []byte) (h header, err error) {
	version, rest, err := msgp.ReadUint64Bytes(payload)
	if err == nil && version > formatVersion {
		return h, fmt.Errorf("%w: its format is version %d, and this release reads up to %d", ErrNewer, version, formatVersion)
	}
	if err == nil {
		_, err = h.UnmarshalMsg(rest)
	}
	if err != nil {
		return h, damaged("its header: %v", err)
	}
	return h, nil
}
