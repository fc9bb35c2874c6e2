package diskstore

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/tinylib/msgp/msgp"
)

const (
	// formatVersion is that of a store with cells. One without is no different from version 2, and says so, which lets
	// release 410dd1b open it.
	formatVersion       = 3
	versionWithoutCells = 2

	headBucket  = "head" // the header, then the state
	mapBucket   = "map"  // the blocks
	cellsBucket = "pack" // the cells; its name sorts after the header
	headerKey   = "\x00"

	checksumBytes = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// record is a key and a value in a bucket. The value is a payload followed by
// a checksum of key and payload; in a change, nil deletes the key.
type record struct {
	bucket     string
	key, value []byte
	offset     int64 // of the value in the file, or 0 if that is not known
}

func checksum(key, payload []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, payload)
}

// seal makes a record, for which it copies the payload.
func seal(bucket string, key, payload []byte) record {
	value := append(make([]byte, 0, len(payload)+checksumBytes), payload...)
	value = binary.LittleEndian.AppendUint32(value, checksum(key, payload))
	return record{bucket: bucket, key: key, value: value}
}

func (r record) payload() ([]byte, error) {
	end := len(r.value) - checksumBytes
	if end < 0 || binary.LittleEndian.Uint32(r.value[end:]) != checksum(r.key, r.value[:end]) {
		return nil, damaged("the record %.20x in %.20q fails its checksum", r.key, r.bucket)
	}
	return r.value[:end], nil
}

func (r record) clone() record {
	return record{bucket: r.bucket, key: bytes.Clone(r.key), value: bytes.Clone(r.value)}
}

// tallyOf returns the tally that counts a record.
func (h *header) tallyOf(r record) *tally {
	if r.bucket == cellsBucket {
		return &h.Cells
	}
	return &h.Tally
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
	version := uint(formatVersion)
	if h.Cells.Bytes == 0 {
		version = versionWithoutCells
	}
	payload, _ := h.MarshalMsg(msgp.AppendUint(nil, version)) // numbers cannot fail
	payload, _ = h.Cells.MarshalMsg(payload)
	return seal(headBucket, []byte(headerKey), msgp.AppendBool(payload, h.Unmended))
}

func decodeHeader(payload []byte) (h header, _ error) {
	version, rest, err := msgp.ReadUint64Bytes(payload)
	switch {
	case err != nil:
	case version > formatVersion:
		return h, fmt.Errorf("%w: its format is version %d, and this release reads up to %d",
			ErrNewer, version, formatVersion)
	case version >= versionWithoutCells:
		err = h.decode(rest)
	default:
		err = h.decodeVersion1(rest)
	}
	if err != nil {
		return h, damaged("its header: %v", err)
	}
	return h, nil
}

// decode reads what header.record writes after the version.
func (h *header) decode(data []byte) error {
	rest, err := h.UnmarshalMsg(data)
	if err != nil {
		return err
	}
	rest, err = h.Cells.UnmarshalMsg(rest)
	if err != nil {
		return err
	}
	h.Unmended, _, err = msgp.ReadBoolBytes(rest)
	return err
}
