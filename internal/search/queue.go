package search

// Queue is a binary heap that pops nodes in order of rising key. Unlike
// container/heap it does not allocate for each. The zero value is empty and
// ready. It is not safe for concurrent use.
type Queue[N ~int32] struct {
	entries   []entry[N]
	positions []int32 // by node; kept only for a Search, which lowers keys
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

func (q *Queue[N]) lift(at int, e entry[N]) {
	for ; at > 0 && q.entries[(at-1)/2].key > e.key; at = (at - 1) / 2 {
		q.put(at, q.entries[(at-1)/2])
	}
	q.put(at, e)
}

func (q *Queue[N]) put(at int, e entry[N]) {
	if q.entries[at] = e; q.positions != nil {
		q.positions[e.node] = int32(at)
	}
}

// Pop removes a node with the least key. The queue must not be empty.
func (q *Queue[N]) Pop() (key uint64, node N) {
	entries, at := q.entries, 0
	n := len(entries) - 1
	top, last := entries[0], entries[n]
	for child := 1; child < n; child = 2*at + 1 {
		if child+1 < n && entries[child+1].key < entries[child].key {
			child++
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

// NewIndexed returns one for so many nodes.
func NewIndexed[N ~int32](nodes int) *Indexed[N] {
	return &Indexed[N]{Queue[N]{positions: make([]int32, nodes)}}
}

// Lower queues a node, or gives it a key that is less than it has.
func (x *Indexed[N]) Lower(key uint64, node N) {
	if at := int(x.queue.positions[node]); at < x.Len() && x.queue.entries[at].node == node {
		x.queue.lift(at, entry[N]{key, node})
	} else {
		x.queue.Push(key, node)
	}
}

// Len is Queue.Len.
func (x *Indexed[N]) Len() int { return x.queue.Len() }

// Pop is Queue.Pop.
func (x *Indexed[N]) Pop() (key uint64, node N) { return x.queue.Pop() }

// Reset is Queue.Reset.
func (x *Indexed[N]) Reset() { x.queue.Reset() }
