package agent

import (
	"encoding"
	"fmt"

	"github.com/cairn-robotics/cairn/agent/internal/closure"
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
	trails    pruned.Trails
	recent    pruned.Recent
	builder   grid.Builder
	forgotten pruned.Forgotten
	closures  closure.Set
	journal   sequence.Journal
}

// part is a set of the fields of state.
type part uint16

const (
	sequencesPart part = 1 << iota
	pinsPart
	learnerPart
	trailsPart
	recentPart
	gridPart
	forgottenPart
	closuresPart
	journalPart
	allParts = 1<<iota - 1
)

const gridName = "grid"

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
		{"sequences", &s.sequences}, {"pins", &s.pins}, {"learner", &s.learner}, {"ledger", &s.trails}, {"recent", &s.recent},
		{gridName, &s.builder}, {"forgotten", &s.forgotten}, {"closures", &s.closures}, {"journal", &s.journal},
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

// bytes counts the state twice, since the store holds its last saved form.
func (s *state) bytes() int64 {
	const spanBytes, closureBytes = 16, 200
	lists := 8*len(s.pins) + spanBytes*len(s.forgotten) + closureBytes*(len(s.closures.Timed)+len(s.closures.Legs)+len(s.closures.Hops))
	return s.builder.Bytes() + 2*(s.learner.Bytes()+s.trails.Bytes()+s.journal.Bytes()+pruned.RecentBytes+int64(lists))
}
