package agent

import (
	"encoding"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/agent/internal/aligner"
	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/agent/internal/floor"
	"github.com/cairn-robotics/cairn/agent/internal/legacy"
	"github.com/cairn-robotics/cairn/agent/internal/pruned"
	"github.com/cairn-robotics/cairn/agent/internal/sequence"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/learn"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// state is what the store keeps beside the map.
type state struct {
	sequences   sequence.Tracker
	pins        pinSet
	learner     learn.Learner
	trails      legacy.Trails
	recent      pruned.Recent
	builder     grid.Builder
	pruned      pruned.Ledger
	closures    legacy.Closures
	journal     sequence.Journal
	annotations annotation.Set
	floor       floor.Record
	damaged     flag // a cell was lost, and a grid has not made up for it yet
	gridCopy    aligner.Copy
	found       aligner.Found
	crossings   cells.Crossings // as they were last saved; the map has the present ones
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
	annotationsPart
	copyPart
	foundPart
	floorPart
	damagedPart
	crossingsPart
	allParts = 1<<iota - 1
)

const gridName = "grid"

// blob is a part of the state as the store sees it.
type blob struct {
	part  part
	name  string // in the store, so it must never change
	value interface {
		encoding.BinaryMarshaler
		encoding.BinaryUnmarshaler
	}
}

func (s *state) blobs(parts part) []blob {
	all := []blob{
		{sequencesPart, "sequences", &s.sequences},
		{pinsPart, "pins", &s.pins},
		{learnerPart, "learner", &s.learner},
		{trailsPart, "ledger", &s.trails},
		{recentPart, "recent", &s.recent},
		{gridPart, gridName, &s.builder},
		{forgottenPart, "forgotten", &s.pruned.Forgotten},
		{forgottenPart, "stand-ins", &s.pruned.StandIns},
		{forgottenPart, "pruned ground", &s.pruned.Ground},
		{closuresPart, "closures", &s.closures},
		{journalPart, "journal", &s.journal},
		{annotationsPart, "annotations", &s.annotations},
		{damagedPart, "damaged", &s.damaged},
		{copyPart, mapfile.CopyBlob, &s.gridCopy},
		{foundPart, "frames", &s.found},
		{crossingsPart, "crossings", &s.crossings},
		{floorPart, floor.Blob, &s.floor},
	}
	return slices.DeleteFunc(all, func(b blob) bool { return parts&b.part == 0 })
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

// readFrom returns a function for restore that reads from a map.
func readFrom(blobs map[string][]byte) func(name string) []byte {
	return func(name string) []byte { return blobs[name] }
}

// restore replaces parts by the blobs that read returns. A part without a blob becomes empty.
func (s *state) restore(read func(name string) []byte, parts part) error {
	for _, b := range s.blobs(parts) {
		if err := b.value.UnmarshalBinary(read(b.name)); err != nil {
			return fmt.Errorf("reading the stored %s: %w", b.name, err)
		}
	}
	return nil
}

// bytes returns the memory that the state holds. Most counts twice, since the store keeps its last saved form too.
func (s *state) bytes() int64 {
	const idBytes = 8
	saved := idBytes*int64(len(s.pins)) +
		s.learner.Bytes() +
		s.trails.Bytes() +
		pruned.RecentBytes +
		s.pruned.Bytes() +
		s.closures.Bytes() +
		s.annotations.Bytes() +
		int64(len(s.gridCopy)) +
		s.floor.Bytes() +
		s.crossings.Bytes() +
		s.journal.Bytes()
	return s.builder.Bytes() + 2*saved
}

// prunedRecord returns what explains the ids that the map lacks.
func (s *state) prunedRecord(hasLegs bool) *pruned.Record {
	return &pruned.Record{Forgotten: s.pruned.Forgotten, Trails: s.trails, HasLegs: hasLegs, Closed: s.closures.Closed}
}
