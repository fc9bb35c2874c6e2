package cells

import "slices"

const idsPerMark = 32

// idSet holds ids as differences, in under two bytes each if they are close.
type idSet struct {
	coarse [4]uint64 // a bit for each thousand ids that has one, which turns most others away
	marks  []id
	starts []int32 // in steps, of the ids after each mark
	steps  writer
}

func coarseBit(node id) (word int, mask uint64) {
	hash := uint64(node>>10) * 0x9e3779b97f4a7c15 >> 56
	return int(hash / 64), 1 << (hash % 64)
}

// newIDSet takes ids in order.
func newIDSet(ids []id) (s idSet) {
	for n, node := range ids {
		word, mask := coarseBit(node)
		if s.coarse[word] |= mask; n%idsPerMark == 0 {
			s.marks, s.starts = append(s.marks, node), append(s.starts, int32(len(s.steps)))
		} else {
			s.steps.put(uint64(node - ids[n-1]))
		}
	}
	s.marks, s.starts, s.steps = slices.Clone(s.marks), slices.Concat(s.starts, []int32{int32(len(s.steps))}), slices.Clone(s.steps)
	return s
}

func (s *idSet) has(node id) bool {
	n, found := slices.BinarySearch(s.marks, node)
	if found || n == 0 {
		return found
	}
	at, r := s.marks[n-1], reader{data: s.steps[s.starts[n-1]:s.starts[n]]}
	for at < node && r.left() > 0 {
		at += id(r.number())
	}
	return at == node
}

func (s *idSet) all(yield func(id) bool) {
	for n, at := range s.marks {
		for r := (reader{data: s.steps[s.starts[n]:s.starts[n+1]]}); ; at += id(r.number()) {
			if !yield(at) {
				return
			} else if r.left() == 0 {
				break
			}
		}
	}
}
