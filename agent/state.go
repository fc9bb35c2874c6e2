package agent

import (
	"encoding"
	"fmt"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/agent/internal/sequence"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/learn"
)

// state is what the store keeps beside the map.
type state struct {
	sequences sequence.Tracker
	pins      pinSet
	learner   learn.Learner
	ledger    pruned.Ledger
	use       pruned.Use
	builder   grid.Builder
}

// part is a set of the fields of state.
type part uint8

const (
	sequencesPart part = 1 << iota
	pinsPart
	learnerPart
	ledgerPart
	usePart
	gridPart
	allParts = 1<<iota - 1
)

const ledgerName, gridName = "ledger", "grid"

type blob struct {
	name  string // in the store, so it must never change
	value interface {
		encoding.BinaryMarshaler
		encoding.BinaryUnmarshaler
	}
}

func (s *state) blobs(parts part) []blob {
	var chosen []blob
	for i, b := range []blob{
		{"sequences", &s.sequences}, {"pins", &s.pins}, {"learner", &s.learner}, {ledgerName, &s.ledger}, {"use", &s.use},
		{gridName, &s.builder},
	} {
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

// mostStateBytes is what bytes may grow to.
func mostStateBytes(plan memcap.Plan) int64 {
	const fullLearner = 800 << 10
	return 2 * (fullLearner + plan.Ledger + pruned.UseBytes)
}

// bytes counts the state twice, since the store holds its last saved form.
func (s *state) bytes() int64 {
	return s.builder.Bytes() + 2*(s.learner.Bytes()+s.ledger.Bytes()+pruned.UseBytes+8*int64(len(s.pins)))
}
