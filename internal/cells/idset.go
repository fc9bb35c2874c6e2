package cells

import "slices"

const idsPerBlock = 32

// idSet is an immutable set of ids that takes under two bytes for each if they are close together. It stores them in
// order, in blocks: the first id of a block in full, and each other as its difference from the one before.
type idSet struct {
	filter [4]uint64 // a Bloom filter with one hash, which rules out most ids that are not in the set
	firsts []id      // by block
	starts []int32   // by block, where its differences begin; then their total length
	deltas writer
}

// filterBit returns the bit of idSet.filter for an id. Runs of 1,024 ids share one, so that a cell sets few.
func filterBit(node id) (word int, mask uint64) {
	const goldenRatio = 0x9e3779b97f4a7c15 // the multiplier of Fibonacci hashing
	run := uint64(node >> 10)
	bit := (run * goldenRatio) >> 56
	return int(bit / 64), 1 << (bit % 64)
}

// newIDSet takes ids in rising order.
func newIDSet(ids []id) idSet {
	var s idSet
	for n, node := range ids {
		word, mask := filterBit(node)
		s.filter[word] |= mask
		if n%idsPerBlock == 0 {
			s.firsts = append(s.firsts, node)
			s.starts = append(s.starts, int32(len(s.deltas)))
		} else {
			s.deltas.put(uint64(node - ids[n-1]))
		}
	}
	s.starts = append(s.starts, int32(len(s.deltas)))

	// The set stays in memory, so shed the spare room that append left.
	s.firsts = slices.Clone(s.firsts)
	s.starts = slices.Clone(s.starts)
	s.deltas = slices.Clone(s.deltas)
	return s
}

func (s *idSet) deltasOf(block int) reader {
	return reader{data: s.deltas[s.starts[block]:s.starts[block+1]]}
}

func (s *idSet) has(node id) bool {
	next, found := slices.BinarySearch(s.firsts, node)
	if found || next == 0 {
		return found
	}
	at := s.firsts[next-1]
	deltas := s.deltasOf(next - 1)
	for at < node && deltas.left() > 0 {
		at += id(deltas.number())
	}
	return at == node
}

// all yields the ids in rising order.
func (s *idSet) all(yield func(id) bool) {
	for block, at := range s.firsts {
		if !yield(at) {
			return
		}
		deltas := s.deltasOf(block)
		for deltas.left() > 0 {
			at += id(deltas.number())
			if !yield(at) {
				return
			}
		}
	}
}

func (s *idSet) bytes() int {
	const blockBytes = 12
	return blockBytes*cap(s.firsts) + cap(s.deltas)
}
