package pruned

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Trails is what a store of format 1 knows of the places that it pruned: for
// each the next one on the way to a kept place. Nothing adds to it.
type Trails struct {
	data   []byte
	older  Forgotten // those whose trails were dropped
	blocks []block
}

// block holds entries in order of id, each three varints: the difference to the
// id before, the difference to the next place, and the length of that hop.
type block struct {
	first graphstore.ID
	data  []byte
}

// Bytes returns the memory that the trails hold.
func (t *Trails) Bytes() int64 { return int64(len(t.data) + 16*len(t.older) + 32*len(t.blocks)) }

// MarshalBinary returns what UnmarshalBinary was given.
func (t *Trails) MarshalBinary() ([]byte, error) { return t.data, nil }

// UnmarshalBinary reads a version byte, the spans of older, and the blocks.
func (t *Trails) UnmarshalBinary(data []byte) error {
	if *t = (Trails{data: data}); len(data) == 0 {
		return nil
	}
	r, failed := bytes.NewBuffer(data[1:]), data[0] != 1
	number := func() uint64 {
		n, err := binary.ReadUvarint(r)
		failed = failed || err != nil
		return n
	}
	var last graphstore.ID
	for left := number(); left > 0 && !failed; left-- {
		first := last + graphstore.ID(number())
		last = first + graphstore.ID(number())
		t.older = append(t.older, span{first, last})
	}
	for r.Len() > 0 && !failed {
		first, _, size := graphstore.ID(number()), number(), number()
		failed = failed || size > uint64(r.Len())
		t.blocks = append(t.blocks, block{first, r.Next(int(min(size, uint64(r.Len()))))})
	}
	if failed {
		return fmt.Errorf("%w: its %d bytes are cut short, or of another version", ErrDamaged, len(data))
	}
	return nil
}

// next returns the place after one on its trail, which is that place itself at a dead end.
func (t *Trails) next(id graphstore.ID) (next graphstore.ID, found bool) {
	n := sort.Search(len(t.blocks), func(n int) bool { return t.blocks[n].first > id }) - 1
	if n < 0 {
		return 0, false
	}
	for at, r := t.blocks[n].first, bytes.NewReader(t.blocks[n].data); r.Len() > 0; {
		step, _ := binary.ReadUvarint(r) // a block that is cut short ends the loop
		hop, _ := binary.ReadVarint(r)
		_, _ = binary.ReadUvarint(r)
		if at += graphstore.ID(step); at == id {
			return id + graphstore.ID(hop), true
		}
	}
	return 0, false
}
