package diskstore

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
)

// Limits on the caller's state.
const (
	MaxStateBytes     = 32 << 20 // of one blob
	MaxStateNameBytes = 64
)

const (
	// Blobs are stored in chunks, four to a page, so that a local change to one writes little.
	chunkBytes = 880

	chunkSuffixBytes = 3 // a zero byte and the chunk's number follow the name
)

// blobs is the caller's state by name. Its values are never changed in place.
type blobs map[string][]byte

// with returns the state after a Save, sharing no memory with the caller.
func (b blobs) with(changes map[string][]byte) (blobs, error) {
	next := make(blobs, len(b))
	maps.Copy(next, b)
	for name, blob := range changes {
		switch {
		case name == "" || len(name) > MaxStateNameBytes || strings.ContainsRune(name, 0):
			return nil, fmt.Errorf("the state name %.70q has %d bytes, and needs 1 to %d that are not zero",
				name, len(name), MaxStateNameBytes)
		case len(blob) > MaxStateBytes:
			return nil, fmt.Errorf("the state %q of %d bytes is over the limit of %d", name, len(blob), MaxStateBytes)
		case len(blob) == 0:
			delete(next, name)
		case !bytes.Equal(blob, b[name]):
			next[name] = bytes.Clone(blob)
		}
	}
	return next, nil
}

// changesSince yields the records that turn old into b.
func (b blobs) changesSince(old blobs) iter.Seq[record] {
	return func(yield func(record) bool) {
		names := slices.AppendSeq(slices.Collect(maps.Keys(b)), maps.Keys(old))
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			for n := 0; n*chunkBytes < max(len(b[name]), len(old[name])); n++ {
				was, is := chunk(old[name], n), chunk(b[name], n)
				if !bytes.Equal(was, is) && !yield(chunkRecord(name, n, is)) {
					return
				}
			}
		}
	}
}

func chunk(blob []byte, n int) []byte {
	start := min(n*chunkBytes, len(blob))
	end := min(start+chunkBytes, len(blob))
	return blob[start:end]
}

func chunkRecord(name string, n int, chunk []byte) record {
	key := binary.BigEndian.AppendUint16([]byte(name+"\x00"), uint16(n))
	if len(chunk) == 0 {
		return record{bucket: headBucket, key: key}
	}
	return seal(headBucket, key, chunk)
}

// addChunk takes the chunks of a file in the order of their keys.
func (b blobs) addChunk(key, chunk []byte) error {
	if len(key) <= chunkSuffixBytes {
		return damaged("the key %x is not a chunk's", key)
	}
	name := string(key[:len(key)-chunkSuffixBytes])
	b[name] = append(b[name], chunk...)
	return nil
}
