package pruned

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	useCounters = 1 << 16
	useStep     = 2

	// useHalfLife is the notes after which every count is halved. It keeps what
	// other nodes add to a count too small to change a pruning.
	useHalfLife = useCounters / 4

	// UseBytes is the memory of a Use, and its size once encoded.
	UseBytes = useCounters + 4
)

// Use is a fading record of how often nodes are asked for or driven: a
// count-min sketch, whose size is fixed and whose counts are never too low.
// The zero value is empty and ready. It is not safe for concurrent use.
type Use struct {
	counts  [useCounters]uint8
	notes   uint32 // since the counts were last halved
	visited graphstore.ID
}

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (u *Use) counters(id graphstore.ID) (a, b *uint8) {
	hash := mix(uint64(id))
	return &u.counts[hash%useCounters], &u.counts[hash>>32%useCounters]
}

// Of returns a node's count, for greedy.PruneOptions.Use.
func (u *Use) Of(id graphstore.ID) uint8 {
	a, b := u.counters(id)
	return min(*a, *b)
}

// Note counts one use of each node.
func (u *Use) Note(ids ...graphstore.ID) {
	for _, id := range ids {
		a, b := u.counters(id)
		count := min(*a, *b, math.MaxUint8-useStep) + useStep
		*a, *b = max(*a, count), max(*b, count)
		if u.notes++; u.notes >= useHalfLife {
			u.notes = 0
			for n := range u.counts {
				u.counts[n] /= 2
			}
		}
	}
}

// Visit counts the robot's arrival at a place. Staying there, or at 0, counts nothing.
func (u *Use) Visit(place graphstore.ID) {
	if place != 0 && place != u.visited {
		u.visited = place
		u.Note(place)
	}
}

// MarshalBinary returns the record in UseBytes bytes.
func (u *Use) MarshalBinary() ([]byte, error) {
	return binary.LittleEndian.AppendUint32(append(make([]byte, 0, UseBytes), u.counts[:]...), u.notes), nil
}

// UnmarshalBinary replaces the record, with an empty one if data is empty.
func (u *Use) UnmarshalBinary(data []byte) error {
	switch len(data) {
	case 0:
		*u = Use{}
	case UseBytes:
		*u = Use{counts: [useCounters]uint8(data), notes: binary.LittleEndian.Uint32(data[useCounters:])}
	default:
		return fmt.Errorf("%w: the use has %d bytes, not %d", ErrDamaged, len(data), UseBytes)
	}
	return nil
}
