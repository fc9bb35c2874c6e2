package graphstore

import "math/rand/v2"

// hashSeed keeps a crafted file from piling its keys on one bucket. Nothing
// visible depends on it.
var hashSeed = rand.Uint64()

// hashIndex is a copy-on-write hash table of slots, with linear probing. It
// stores no keys: keyOf derives the key of a slot from the snapshot.
type hashIndex struct {
	buckets column[Index]
	size    Index // a power of two, or 0
	used    Index
}

// home returns the first bucket to try for a key. It mixes the key's bits by shifts and two odd multipliers.
func (h *hashIndex) home(key uint64) Index {
	key ^= hashSeed
	key = (key ^ key>>32) * 0x9e3779b97f4a7c15
	key = (key ^ key>>29) * 0xbf58476d1ce4e5b9
	return Index(key>>33) & (h.size - 1)
}

// find returns the slot stored under key, or None, and the bucket where it belongs.
func (h *hashIndex) find(key uint64, keyOf func(Index) uint64) (slot, bucket Index) {
	if h.size == 0 {
		return None, 0
	}
	for bucket = h.home(key); ; bucket = (bucket + 1) & (h.size - 1) {
		slot = h.buckets.at(bucket)
		if slot == None || keyOf(slot) == key {
			return slot, bucket
		}
	}
}

// put stores slot under its key and returns the slot that it replaces, or None.
func (h *hashIndex) put(slot Index, keyOf func(Index) uint64) Index {
	if 2*(h.used+1) > h.size {
		h.grow(keyOf)
	}
	old, bucket := h.find(keyOf(slot), keyOf)
	if old == None {
		h.used++
	}
	h.buckets.set(bucket, slot)
	return old
}

func (h *hashIndex) grow(keyOf func(Index) uint64) {
	old := *h
	*h = hashIndex{size: max(pageSize, 2*old.size)}
	for bucket := range old.size {
		if slot := old.buckets.at(bucket); slot != None {
			h.put(slot, keyOf)
		}
	}
}

// remove deletes a key that is present, and closes the gap so that no tombstones pile up.
func (h *hashIndex) remove(key uint64, keyOf func(Index) uint64) {
	_, gap := h.find(key, keyOf)
	mask := h.size - 1
	for next := (gap + 1) & mask; h.buckets.at(next) != None; next = (next + 1) & mask {
		slot := h.buckets.at(next)
		fromHome := (next - h.home(keyOf(slot))) & mask
		fromGap := (next - gap) & mask
		if fromHome >= fromGap { // The gap is on the way from its home, so it can move there.
			h.buckets.set(gap, slot)
			gap = next
		}
	}
	h.buckets.set(gap, None)
	h.used--
}
