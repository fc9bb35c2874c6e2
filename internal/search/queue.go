package search

import "math/bits"

// Queue is a binary heap that pops nodes in order of rising key. Unlike
// container/heap it does not allocate for each. The zero value is empty and
// ready. It is not safe for concurrent use.
type Queue[N ~int32] struct {
	entries   []entry[N]
	positions []int32 // by node: its index in entries; nil unless the queue's owner lowers keys
}

type entry[N ~int32] struct {
	key  uint64
	node N
}

// Len returns the number of nodes queued.
func (q *Queue[N]) Len() int { return len(q.entries) }

// Reset empties the queue and keeps its memory.
func (q *Queue[N]) Reset() { q.entries = q.entries[:0] }

// Push queues a node under a key.
func (q *Queue[N]) Push(key uint64, node N) {
	q.entries = append(q.entries, entry[N]{})
	q.lift(len(q.entries)-1, entry[N]{key, node})
}

// lift stores an entry at an index, or as far above that as its key belongs.
func (q *Queue[N]) lift(at int, e entry[N]) {
	for at > 0 {
		parent := (at - 1) / 2
		if q.entries[parent].key <= e.key {
			break
		}
		q.put(at, q.entries[parent])
		at = parent
	}
	q.put(at, e)
}

func (q *Queue[N]) put(at int, e entry[N]) {
	q.entries[at] = e
	if q.positions != nil {
		q.positions[e.node] = int32(at)
	}
}

// Pop removes a node with the least key. The queue must not be empty.
func (q *Queue[N]) Pop() (key uint64, node N) {
	entries := q.entries
	n := len(entries) - 1
	top, last := entries[0], entries[n]
	at := 0
	for child := 1; child < n; child = 2*at + 1 {
		if child+1 < n {
			// The borrow is 1 if the second child is less. A branch here would be mispredicted half of the time.
			_, borrow := bits.Sub64(entries[child+1].key, entries[child].key, 0)
			child += int(borrow)
		}
		if last.key <= entries[child].key {
			break
		}
		q.put(at, entries[child])
		at = child
	}
	q.put(at, last)
	q.entries = entries[:n]
	return top.key, top.node
}

// Indexed is a Queue that holds each node once, for searches that improve a node many times.
type Indexed[N ~int32] struct{ queue Queue[N] }

// NewIndexed returns an empty queue for the nodes from 0 to nodes-1.
func NewIndexed[N ~int32](nodes int) *Indexed[N] {
	return &Indexed[N]{Queue[N]{positions: make([]int32, nodes)}}
}

// Lower queues a node, or lowers its key if it is queued. The new key must be less than the old.
func (x *Indexed[N]) Lower(key uint64, node N) {
	at := int(x.queue.positions[node])
	queued := at < x.Len() && x.queue.entries[at].node == node
	if queued {
		x.queue.lift(at, entry[N]{key, node})
	} else {
		x.queue.Push(key, node)
	}
}

// Len returns the number of nodes queued.
func (x *Indexed[N]) Len() int { return x.queue.Len() }

// Pop removes a node with the least key. The queue must not be empty.
func (x *Indexed[N]) Pop() (key uint64, node N) { return x.queue.Pop() }

// Reset empties the queue and keeps its memory.
func (x *Indexed[N]) Reset() { x.queue.Reset() }
