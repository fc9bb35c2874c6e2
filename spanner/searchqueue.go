package spanner

import (
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	bucketBits    = 8    // a bucket spans 256 mm, less than most edges
	windowBuckets = 1024 // keys past the window wait in one list

	// The lists are numbered: first the buckets, and then these two.
	laterList   = windowBuckets
	settledList = windowBuckets + 1
	searchLists = windowBuckets + 2 // how many there are

	// maxWayCost is above any way: MaxNodes edges of MaxCost make 2^54.
	maxWayCost = 1<<55 - 1

	// runShift is the position of the run's number in a label.
	runShift = 56

	searchEntryBytes = 16
)

// searchEntry is a place, or the head of a circular list of places.
//
// A label is the run's number, the cost, and a bit that is set while the place
// is queued. Runs count down, so the labels of past runs read as dearer than
// any way, and need no clearing.
type searchEntry struct {
	label      uint64
	prev, next int32
}

// searchQueue is a bucket queue threaded through one array, so that its size depends on the number of slots alone.
// Search uses it in place of the heap of package search because it settles a place in constant time.
type searchQueue struct {
	entries []searchEntry // the heads of the lists, and then one entry for each slot
	run     uint64        // the number of the present run, shifted by runShift
	first   uint64        // the number of the window's first bucket
	at      int32         // the bucket being emptied
	filled  int32         // buckets from here up are empty
}

// searchEntriesFor leaves room for a growing map, which would otherwise need a new array after each update.
func searchEntriesFor(slots int) int { return searchLists + slots + slots/8 }

// reset starts a new run, on a map of so many slots.
func (b *searchQueue) reset(slots int) {
	if len(b.entries) < searchLists+slots {
		*b = searchQueue{entries: make([]searchEntry, searchEntriesFor(slots)), filled: windowBuckets}
	}
	if b.run == 0 {
		// The runs' numbers are used up, or the array is new.
		for i := range b.entries {
			b.entries[i].label = math.MaxUint64
		}
		b.run = math.MaxUint64 >> runShift << runShift
	}
	b.run -= 1 << runShift
	for list := b.at; list < b.filled; list++ {
		b.empty(list)
	}
	b.empty(laterList)
	b.empty(settledList)
	b.first, b.at, b.filled = 0, 0, 0
}

func (b *searchQueue) empty(list int32) { b.entries[list].prev, b.entries[list].next = list, list }

// link appends an entry to a list.
func (b *searchQueue) link(c, list int32) {
	last := b.entries[list].prev
	b.entries[c].prev, b.entries[c].next = last, list
	b.entries[last].next, b.entries[list].prev = c, c
}

func (b *searchQueue) cost(i graphstore.Index) uint64 {
	return (b.entries[searchLists+i].label - b.run) >> 1
}

// settled reports whether a place's label is of this run, and is not marked as queued.
func (b *searchQueue) settled(i graphstore.Index) bool {
	const costBits = maxWayCost << 1
	inRange := int(i) < len(b.entries)-searchLists
	return inRange && b.entries[searchLists+i].label&^costBits == b.run
}

// label returns the label of a place that is queued at a cost.
func (b *searchQueue) label(cost uint64) uint64 { return b.run | cost<<1 | 1 }

// lower queues a place at a new cost. The key must not be below the bucket being emptied.
func (b *searchQueue) lower(i graphstore.Index, cost, key uint64) {
	c := searchLists + int32(i)
	entry := b.entries[c]
	prev, next := entry.prev, entry.next
	if (entry.label^b.run)>>runShift != 0 {
		prev, next = c, c // in no list of this run; unlinking it from itself saves a branch
	}
	b.entries[prev].next, b.entries[next].prev = next, prev
	b.entries[c].label = b.label(cost)
	b.file(c, key)
}

// file links an entry into the bucket for a key, or into laterList if that lies past the window.
func (b *searchQueue) file(c int32, key uint64) {
	list := int32(min(key>>bucketBits-b.first, laterList))
	if list >= b.filled && list != laterList {
		b.filled = list + 1
	}
	b.link(c, list)
}

// settle marks the place in an entry as no longer queued, and leaves it in its list.
func (b *searchQueue) settle(c int32) (graphstore.Index, uint64) {
	b.entries[c].label &^= 1
	return graphstore.Index(c - searchLists), (b.entries[c].label - b.run) >> 1
}

// move appends all of one list to another.
func (b *searchQueue) move(from, to int32) {
	first, last := b.entries[from].next, b.entries[from].prev
	tail := b.entries[to].prev
	if first != from {
		b.entries[tail].next, b.entries[first].prev = first, tail
		b.entries[last].next, b.entries[to].prev = to, last
		b.empty(from)
	}
}

// advance moves to the first bucket that holds a place, and reports whether there is one.
func (b *searchQueue) advance(estimate func(graphstore.Index) uint64) bool {
	for ; b.at < b.filled; b.at++ {
		if b.entries[b.at].next != b.at {
			return true
		}
	}
	b.reorder(estimate)
	return b.filled > 0
}

// reorder files each queued place under its cost plus its estimate, in a window that starts at the least.
func (b *searchQueue) reorder(estimate func(graphstore.Index) uint64) {
	for list := b.at; list < b.filled; list++ {
		b.move(list, laterList)
	}
	key := func(c int32) uint64 {
		i := graphstore.Index(c - searchLists)
		return b.cost(i) + estimate(i)
	}
	b.first = math.MaxUint64
	b.at, b.filled = 0, 0
	head := b.entries[laterList].next
	for c := head; c != laterList; c = b.entries[c].next {
		b.first = min(b.first, key(c)>>bucketBits)
	}
	b.empty(laterList)
	for c := head; c != laterList; {
		next := b.entries[c].next
		b.file(c, key(c))
		c = next
	}
}

func (b *searchQueue) appendSettled(places []graphstore.Index) []graphstore.Index {
	if b.entries == nil {
		return places
	}
	for c := b.entries[settledList].next; c != settledList; c = b.entries[c].next {
		places = append(places, graphstore.Index(c-searchLists))
	}
	return places
}
