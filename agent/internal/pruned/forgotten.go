package pruned

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// maxSpans bounds Forgotten. Beyond it the closest spans are joined, so an id
// that never was may count as forgotten.
const maxSpans = 2048

// span is the ids from First to Last.
type span struct{ First, Last graphstore.ID }

// Forgotten is a set of ids, as spans in order. Mappers count their ids up, so few spans hold many.
type Forgotten []span

// Has reports whether a node that the map lacks was pruned.
func (f Forgotten) Has(id graphstore.ID) bool {
	n, _ := slices.BinarySearchFunc(f, id, func(s span, id graphstore.ID) int { return cmp.Compare(s.Last, id) })
	return n < len(f) && f[n].First <= id
}

// With returns the set with more ids, and leaves f as it is.
func (f Forgotten) With(ids []graphstore.ID) Forgotten {
	f = slices.Clone(f)
	for _, id := range ids {
		if n := len(f) - 1; n >= 0 && f[n].Last+1 == id {
			f[n].Last = id
		} else {
			f = append(f, span{id, id})
		}
	}
	slices.SortFunc(f, func(a, b span) int { return cmp.Compare(a.First, b.First) })
	f = f.joinedWithin(1)
	for gap := graphstore.ID(2); len(f) > maxSpans; gap *= 2 {
		f = f.joinedWithin(gap)
	}
	return slices.Clone(f)
}

// joinedWithin joins the spans that start at most gap ids after the end of the one before. It overwrites f.
func (f Forgotten) joinedWithin(gap graphstore.ID) Forgotten {
	joined := f[:0]
	for _, s := range f {
		last := len(joined) - 1
		if last >= 0 && (s.First <= joined[last].Last || s.First-joined[last].Last <= gap) {
			joined[last].Last = max(joined[last].Last, s.Last)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}

// Bytes returns the memory that the set holds.
func (f Forgotten) Bytes() int64 { return int64(len(f) * binary.Size(span{})) }

// MarshalBinary returns the set, for the store.
func (f *Forgotten) MarshalBinary() ([]byte, error) { return binary.Append(nil, binary.BigEndian, *f) }

// UnmarshalBinary replaces the set.
func (f *Forgotten) UnmarshalBinary(data []byte) error {
	*f = make(Forgotten, len(data)/binary.Size(span{}))
	_, err := binary.Decode(data, binary.BigEndian, *f)
	return err
}
