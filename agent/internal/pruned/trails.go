package pruned

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	blockEntries  = 64
	blockOverhead = 56 // the struct and the allocator's slack
)

// entry says that a node was pruned, and gives the first hop of its trail.
type entry struct {
	id    graphstore.ID
	next  way.Hop // to id itself if there is no trail
	erase bool    // in a call of write: forget the node
}

func deadEnd(id graphstore.ID) entry { return entry{id: id, next: way.Hop{To: id}} }

// block holds entries in order of id, as varints: about 3.5 bytes each.
type block struct {
	first   graphstore.ID
	written uint64 // the ledger's revision then
	data    []byte
}

func newBlock(entries []entry, revision uint64) block {
	data, last := make([]byte, 0, 8*blockEntries), entries[0].id
	for _, e := range entries {
		data = binary.AppendUvarint(data, uint64(e.id-last))
		data = binary.AppendVarint(data, int64(e.next.To-e.id))
		data = binary.AppendUvarint(data, e.next.Pack())
		last = e.id
	}
	return block{entries[0].id, revision, slices.Clone(data)}
}

// entries stops early if the data is damaged.
func (b block) entries() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		id, r := b.first, reader{rest: b.data}
		for len(r.rest) > 0 {
			id += graphstore.ID(r.uvarint())
			to := id + graphstore.ID(r.varint())
			if next := way.Unpack(to, r.uvarint()); r.failed || !yield(entry{id: id, next: next}) {
				return
			}
		}
	}
}

func (b block) bytes() int64 { return blockOverhead + int64(len(b.data)) }

// trails is a sorted table of entries.
type trails struct {
	blocks []block
	bytes  int64
}

// blockOf returns the block that holds id or would take it. There must be one.
func (t *trails) blockOf(id graphstore.ID) int {
	n, found := slices.BinarySearchFunc(t.blocks, id, func(b block, id graphstore.ID) int { return cmp.Compare(b.first, id) })
	if found {
		return n
	}
	return max(0, n-1)
}

func (t *trails) find(id graphstore.ID) (entry, bool) {
	if len(t.blocks) == 0 {
		return entry{}, false
	}
	for e := range t.blocks[t.blockOf(id)].entries() {
		if e.id >= id {
			return e, e.id == id
		}
	}
	return entry{}, false
}

// write stores entries, which it reorders. Of several for one id, the last counts.
func (t *trails) write(entries []entry, revision uint64) {
	byID := func(a, b entry) int { return cmp.Compare(a.id, b.id) }
	slices.Reverse(entries)
	slices.SortStableFunc(entries, byID)
	if len(t.blocks) == 0 {
		t.blocks, t.bytes = []block{{}}, block{}.bytes()
	}
	var merged []entry
	for len(entries) > 0 { // from the greatest id down, so that few blocks move
		n, from := t.blockOf(entries[len(entries)-1].id), 0
		if n > 0 {
			from, _ = slices.BinarySearchFunc(entries, entry{id: t.blocks[n].first}, byID)
		}
		merged = slices.AppendSeq(append(merged[:0], entries[from:]...), t.blocks[n].entries())
		slices.SortStableFunc(merged, byID)
		merged = slices.CompactFunc(merged, func(a, b entry) bool { return a.id == b.id })
		t.replace(n, slices.DeleteFunc(merged, func(e entry) bool { return e.erase }), revision)
		entries = entries[:from]
	}
}

// replace puts blocks of equal size in the place of one.
func (t *trails) replace(n int, entries []entry, revision uint64) {
	var blocks []block
	for left := (len(entries) + blockEntries - 1) / blockEntries; left > 0; left-- {
		size := len(entries) / left
		b := newBlock(entries[:size], revision)
		blocks, entries, t.bytes = append(blocks, b), entries[size:], t.bytes+b.bytes()
	}
	t.bytes -= t.blocks[n].bytes()
	t.blocks = slices.Replace(t.blocks, n, n+1, blocks...)
}

// evict drops the blocks that were written longest ago until at most limit bytes are left.
func (t *trails) evict(limit int64, dropped func(block)) {
	if t.bytes <= limit {
		return
	}
	slices.SortStableFunc(t.blocks, func(a, b block) int { return cmp.Compare(a.written, b.written) })
	n := 0
	for ; t.bytes > limit; n++ {
		t.bytes -= t.blocks[n].bytes()
		dropped(t.blocks[n])
	}
	t.blocks = slices.Delete(t.blocks, 0, n)
	slices.SortFunc(t.blocks, func(a, b block) int { return cmp.Compare(a.first, b.first) })
}
