package hydra

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// bitset is a set of small integers, such as the slots of a map.
type bitset []uint64

func newBitset(size int) bitset { return make(bitset, (size+63)/64) }

func (b bitset) add(n int)      { b[n/64] |= 1 << (n % 64) }
func (b bitset) remove(n int)   { b[n/64] &^= 1 << (n % 64) }
func (b bitset) has(n int) bool { return b[n/64]>>(n%64)&1 != 0 }
func (b bitset) bytes() int64   { return 8 * int64(len(b)) }

// idSet is a set of node ids. It is small for ids that come in runs, as those of poses do.
type idSet map[graphstore.ID]uint64

func (s idSet) add(id graphstore.ID)      { s[id/64] |= 1 << (id % 64) }
func (s idSet) has(id graphstore.ID) bool { return s[id/64]>>(id%64)&1 != 0 }

// edgeSet is a set of a map's edges, with one bit for each arc. An arc is named
// by its node i and its position k among that node's arcs.
type edgeSet struct {
	snapshot cells.Graph
	starts   []int // the first bit of each group of slotsPerStart slots
	bits     bitset
}

// slotsPerStart trades the memory of edgeSet.starts against the time of firstBit.
const slotsPerStart = 8

func newEdgeSet(s cells.Graph) edgeSet {
	starts := make([]int, s.Slots()/slotsPerStart+1)
	arcs := 0
	for i := range s.Slots() {
		if i%slotsPerStart == 0 {
			starts[i/slotsPerStart] = arcs
		}
		arcs += len(s.Arcs(graphstore.Index(i)))
	}
	return edgeSet{s, starts, newBitset(arcs)}
}

// firstBit returns the bit of a node's first arc.
func (e edgeSet) firstBit(i graphstore.Index) int {
	bit := e.starts[i/slotsPerStart]
	for before := i - i%slotsPerStart; before < i; before++ {
		bit += len(e.snapshot.Arcs(before))
	}
	return bit
}

func (e edgeSet) add(i graphstore.Index, k int)      { e.bits.add(e.firstBit(i) + k) }
func (e edgeSet) has(i graphstore.Index, k int) bool { return e.bits.has(e.firstBit(i) + k) }
func (e edgeSet) bytes() int64                       { return e.bits.bytes() + 8*int64(len(e.starts)) }
