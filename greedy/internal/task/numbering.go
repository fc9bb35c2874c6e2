package task

import "github.com/cairn-robotics/cairn/graphstore"

// Numbering numbers places from 0 in the order in which they are met. Unlike the order of their indices, that does
// not depend on the map's past updates. Call Reset before use.
type Numbering struct {
	numbers []int32            // by Index; an entry counts only if Places agrees, so none is ever cleared
	Places  []graphstore.Index // by number
	slots   int
}

// RoomySlots adds an eighth to a number of slots, so that a growing map does not need new arrays after each update.
func RoomySlots(slots int) int { return slots + slots/8 }

// Reset forgets all places, and readies the numbering for a map of so many slots.
func (n *Numbering) Reset(slots int) {
	n.Places = n.Places[:0]
	n.slots = slots
}

// Has reports whether a place has a number.
func (n *Numbering) Has(i graphstore.Index) bool {
	if int(i) >= len(n.numbers) {
		return false
	}
	number := n.numbers[i]
	return int(number) < len(n.Places) && n.Places[number] == i
}

// Number returns the number of a place, giving it one if need be.
func (n *Numbering) Number(i graphstore.Index) (number int32, isNew bool) {
	if n.Has(i) {
		return n.numbers[i], false
	}
	if int(i) >= len(n.numbers) {
		n.grow(i)
	}
	n.numbers[i] = int32(len(n.Places))
	n.Places = append(n.Places, i)
	return n.numbers[i], true
}

// grow makes room for an index. A paged map gives out its indices in order, and most queries use few of its slots.
func (n *Numbering) grow(i graphstore.Index) {
	const leastSlots, factor = 1 << 12, 4
	numbers := make([]int32, min(max(leastSlots, factor*int(i)), RoomySlots(n.slots)))
	copy(numbers, n.numbers)
	n.numbers = numbers
}
