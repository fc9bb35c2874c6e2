// Package minheap is a priority queue that, unlike container/heap, does not
// allocate for each item.
package minheap

type entry[T any] struct {
	key  uint64
	item T
}

// Heap pops items in order of rising key. The zero value is empty and ready.
// It is not safe for concurrent use.
type Heap[T any] struct{ entries []entry[T] }

// Len returns the number of items queued.
func (h *Heap[T]) Len() int { return len(h.entries) }

// Reset empties the heap and keeps its memory.
func (h *Heap[T]) Reset() { h.entries = h.entries[:0] }

// Push queues item under key.
func (h *Heap[T]) Push(key uint64, item T) {
	e := entry[T]{key, item}
	h.entries = append(h.entries, e)
	i := len(h.entries) - 1
	for i > 0 && h.entries[(i-1)/2].key > key {
		h.entries[i] = h.entries[(i-1)/2]
		i = (i - 1) / 2
	}
	h.entries[i] = e
}

// Pop removes an item with the least key. The heap must not be empty.
func (h *Heap[T]) Pop() (key uint64, item T) {
	entries := h.entries
	n := len(entries) - 1
	top, last := entries[0], entries[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && entries[child+1].key < entries[child].key {
			child++
		}
		if last.key <= entries[child].key {
			break
		}
		entries[i] = entries[child]
		i = child
	}
	entries[i] = last
	h.entries = entries[:n]
	return top.key, top.item
}
