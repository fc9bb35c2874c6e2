package legacy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Trails gives, for each pruned place, the next place on the way to a kept one. The zero value has none.
type Trails struct {
	data    []byte
	dropped []idRange // the pruned places whose trails were given up for want of room
	blocks  []block
}

// idRange is the ids from first to last.
type idRange struct{ first, last graphstore.ID }

// block holds entries in order of id. Each is three varints: the difference to the id
// before it, the difference to the next place on its trail, and the length of that hop.
type block struct {
	first graphstore.ID
	data  []byte
}

// Follow returns the first place on the trail of a pruned place that kept accepts.
// It returns 0 if there is no trail, or if the trail ends first or meets a closed hop.
func (t *Trails) Follow(
	from graphstore.ID, kept func(graphstore.ID) bool, closed func(a, b graphstore.ID) bool,
) graphstore.ID {
	const longestTrail = 1 << 12 // this also ends a cycle, which only damaged trails have
	at := from
	for range longestTrail {
		next, found := t.next(at)
		if !found || next == at || closed(at, next) {
			break
		}
		if kept(next) {
			return next
		}
		at = next
	}
	return 0
}

// Has reports whether a place was pruned.
func (t *Trails) Has(id graphstore.ID) bool {
	_, hasTrail := t.next(id)
	return hasTrail || slices.ContainsFunc(t.dropped, func(r idRange) bool { return r.first <= id && id <= r.last })
}

// next returns the place after one on its trail. At a dead end that is the place itself.
func (t *Trails) next(id graphstore.ID) (next graphstore.ID, found bool) {
	n := sort.Search(len(t.blocks), func(n int) bool { return t.blocks[n].first > id }) - 1
	if n < 0 {
		return 0, false
	}
	at := t.blocks[n].first
	entries := bytes.NewReader(t.blocks[n].data)
	for entries.Len() > 0 { // a block that is cut short just ends early
		step, _ := binary.ReadUvarint(entries)
		hop, _ := binary.ReadVarint(entries)
		_, _ = binary.ReadUvarint(entries)
		at += graphstore.ID(step)
		if at == id {
			return id + graphstore.ID(hop), true
		}
	}
	return 0, false
}

// Bytes returns the memory that the trails hold.
func (t *Trails) Bytes() int64 {
	const rangeBytes, blockBytes = 16, 32
	return int64(len(t.data) + rangeBytes*len(t.dropped) + blockBytes*len(t.blocks))
}

// MarshalBinary returns what UnmarshalBinary was given.
func (t *Trails) MarshalBinary() ([]byte, error) { return t.data, nil }

// UnmarshalBinary reads a version byte, the dropped ranges, and the blocks.
func (t *Trails) UnmarshalBinary(data []byte) error {
	const version = 1
	*t = Trails{data: data}
	if len(data) == 0 {
		return nil
	}
	rest := bytes.NewBuffer(data[1:])
	failed := data[0] != version
	number := func() uint64 {
		n, err := binary.ReadUvarint(rest)
		failed = failed || err != nil
		return n
	}
	var last graphstore.ID
	for left := number(); left > 0 && !failed; left-- {
		first := last + graphstore.ID(number())
		last = first + graphstore.ID(number())
		t.dropped = append(t.dropped, idRange{first, last})
	}
	for rest.Len() > 0 && !failed {
		first := graphstore.ID(number())
		number() // the count of entries, which reading does not need
		size := number()
		if size > uint64(rest.Len()) {
			failed = true
			break
		}
		t.blocks = append(t.blocks, block{first, rest.Next(int(size))})
	}
	if failed {
		return fmt.Errorf("damaged record of pruning: its %d bytes are cut short, or of another version", len(data))
	}
	return nil
}
