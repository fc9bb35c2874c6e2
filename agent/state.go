package agent

import (
	"encoding"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/internal/sequence"
)

// state is what the store keeps beside the map.
type state struct {
	sequences sequence.Tracker
	pins      pinSet
	learner   learn.Learner
}

// part is a set of the fields of state.
type part uint8

const (
	sequencesPart part = 1 << iota
	pinsPart
	learnerPart
	allParts = 1<<iota - 1
)

type blob struct {
	name  string // in the store, so it must never change
	value interface {
		encoding.BinaryMarshaler
		encoding.BinaryUnmarshaler
	}
}

func (s *state) blobs(parts part) []blob {
	var chosen []blob
	for i, b := range []blob{{"sequences", &s.sequences}, {"pins", &s.pins}, {"learner", &s.learner}} {
		if parts&(1<<i) != 0 {
			chosen = append(chosen, b)
		}
	}
	return chosen
}

func (s *state) marshal(parts part) (map[string][]byte, error) {
	blobs := map[string][]byte{}
	for _, b := range s.blobs(parts) {
		var err error
		if blobs[b.name], err = b.value.MarshalBinary(); err != nil {
			return nil, fmt.Errorf("encoding the %s: %w", b.name, err)
		}
	}
	return blobs, nil
}

// restore replaces parts by the blobs that read returns, of which nil means a new one.
func (s *state) restore(read func(name string) []byte, parts part) error {
	for _, b := range s.blobs(parts) {
		if err := b.value.UnmarshalBinary(read(b.name)); err != nil {
			return fmt.Errorf("reading the stored %s: %w", b.name, err)
		}
	}
	return nil
}

func (s *state) bytes() int64 { return s.learner.Bytes() + 8*int64(len(s.pins)) }
