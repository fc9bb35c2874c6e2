package mqtt

import (
	"context"
	"slices"
	"sync"
)

// Queue holds work from many askers, bounded in count and in bytes. Askers are
// served in turn, each in its own order, and when the queue is full it is the
// asker who holds most of it that loses out. It is safe for concurrent use.
type Queue[T any] struct {
	maxItems, maxBytes int
	ready              chan struct{} // has a token while there may be an item

	mu           sync.Mutex
	lanes        []*lane[T] // none empty; the first is served next
	items, bytes int
}

type lane[T any] struct {
	asker   string
	entries []entry[T]
	bytes   int
}

type entry[T any] struct {
	item  T
	bytes int
}

// NewQueue returns an empty queue.
func NewQueue[T any](maxItems, maxBytes int) *Queue[T] {
	return &Queue[T]{maxItems: maxItems, maxBytes: maxBytes, ready: make(chan struct{}, 1)}
}

// Push adds an item of a size without blocking. It returns the items that no
// longer fit, which may include this one; the caller answers them as busy.
func (q *Queue[T]) Push(asker string, bytes int, item T) (refused []T) {
	if bytes > q.maxBytes {
		return []T{item}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	i := slices.IndexFunc(q.lanes, func(l *lane[T]) bool { return l.asker == asker })
	if i < 0 {
		i = len(q.lanes)
		q.lanes = append(q.lanes, &lane[T]{asker: asker})
	}
	own := q.lanes[i]
	own.entries = append(own.entries, entry[T]{item, bytes})
	own.bytes += bytes
	q.items++
	q.bytes += bytes
	for q.items > q.maxItems || q.bytes > q.maxBytes {
		l := q.greediest(own)
		refused = append(refused, q.remove(l, len(l.entries)-1))
	}
	q.signal()
	return refused
}

// greediest returns the lane with most of what has run out. A tie goes against the newcomer.
func (q *Queue[T]) greediest(newcomer *lane[T]) *lane[T] {
	share := func(l *lane[T]) int {
		if q.bytes > q.maxBytes {
			return l.bytes
		}
		return len(l.entries)
	}
	most := newcomer
	for _, l := range q.lanes {
		if share(l) > share(most) {
			most = l
		}
	}
	return most
}

func (q *Queue[T]) remove(l *lane[T], i int) T {
	e := l.entries[i]
	l.entries = slices.Delete(l.entries, i, i+1)
	l.bytes -= e.bytes
	q.items--
	q.bytes -= e.bytes
	if len(l.entries) == 0 {
		q.lanes = slices.DeleteFunc(q.lanes, func(other *lane[T]) bool { return other == l })
	}
	return e.item
}

func (q *Queue[T]) signal() {
	if q.items > 0 {
		nudge(q.ready)
	}
}

// nudge leaves a token in a channel of capacity 1.
func nudge(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Pop waits for the next item, or fails with the context's error.
func (q *Queue[T]) Pop(ctx context.Context) (item T, err error) {
	for ctx.Err() == nil {
		if item, ok := q.tryPop(); ok {
			return item, nil
		}
		select {
		case <-q.ready:
		case <-ctx.Done():
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.signal() // the token may have been another caller's
	return item, ctx.Err()
}

// tryPop returns the next item if there is one.
func (q *Queue[T]) tryPop() (item T, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.items == 0 {
		return item, false
	}
	l := q.lanes[0]
	q.lanes = append(slices.Delete(q.lanes, 0, 1), l)
	item = q.remove(l, 0)
	q.signal()
	return item, true
}

func (q *Queue[T]) halfFull() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.items > q.maxItems/2 || q.bytes > q.maxBytes/2
}
