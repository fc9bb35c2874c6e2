package task

import "github.com/cairn-robotics/cairn/graphstore"

// Numbering numbers places from 0 in the order in which they are met. Unlike the order of their indices, that does
// not depend on the map's past updates. Call Reset before use.
type Numbering struct {
	numbers []int32            // by Index; an entry counts only if Places agrees, so none is ever cleared
	Places  []graphstore.Index // by number
}

// RoomySlots adds an eighth to a number of slots, so that a growing map does not need new arrays after each update.
func RoomySlots(slots int) int { return slots + slots/8 }

// Reset forgets all places, and makes room for those of a map.
func (n *Numbering) Reset(slots int) {
	n.Places = n.Places[:0]
	if len(n.numbers) < slots {
		n.numbers = make([]int32, RoomySlots(slots))
	}
}

// Has reports whether a place has a number.
func (n *Numbering) Has(i graphstore.Index) bool {
	number := n.numbers[i]
	return int(number) < len(n.Places) && n.Places[number] == i
}

// Number returns the number of a place, giving it one if need be.
func (n *Numbering) Number(i graphstore.Index) (number int32, isNew bool) {
	if n.Has(i) {
		return n.numbers[i], false
	}
	n.numbers[i] = int32(len(n.Places))
	n.Places = append(n.Places, i)
	return n.numbers[i], true
}
