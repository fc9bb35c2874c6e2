package memcap

import (
	"context"
	"fmt"
	"sync"
)

// TooLargeError is returned for work that would not fit even if it ran alone.
type TooLargeError struct{ Need, Room int64 }

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("it needs %s of memory, and the cap leaves %s", Format(e.Need), Format(max(0, e.Room)))
}

// Claim is the memory that a piece of work needs.
type Claim struct {
	Working int64 // until the work ends

	// Shared is what the work leaves in the cache named Cache, for others to reuse.
	Cache  string
	Shared int64

	// Borrows says that Working includes the cache, which the work takes and
	// then gives back, as it does a pooled workspace.
	Borrows bool
}

// Budget admits work against the memory that the map leaves. Claims are
// granted in the order they come, so that small ones cannot starve a large
// one. It is safe for concurrent use.
type Budget struct {
	total      int64
	dropCaches func()
	turn       chan struct{} // held by the claim at the head of the line
	released   chan struct{}

	mu         sync.Mutex
	resident   int64
	working    int64
	cacheUsers int
	caches     map[string]int64
}

// NewBudget returns a budget of total bytes. It calls dropCaches, while no
// claim on a cache is held, to make room.
func NewBudget(total int64, dropCaches func()) *Budget {
	return &Budget{
		total: total, dropCaches: dropCaches, caches: map[string]int64{},
		turn: make(chan struct{}, 1), released: make(chan struct{}, 1),
	}
}

// SetResident states what is held for good: the map and its bookkeeping.
func (b *Budget) SetResident(bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.resident = bytes
	b.wake()
}

// Room returns the most that one claim can be granted.
func (b *Budget) Room() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.total - b.resident
}

// Acquire waits until a claim fits, and returns the function that ends it.
// It fails with a *TooLargeError or the context's error.
func (b *Budget) Acquire(ctx context.Context, c Claim) (release func(), err error) {
	select {
	case b.turn <- struct{}{}:
		defer func() { <-b.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for {
		if granted, err := b.grant(c); err != nil {
			return nil, err
		} else if granted {
			return func() { b.release(c) }, nil
		}
		select {
		case <-b.released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (b *Budget) grant(c Claim) (bool, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	room, need := b.total-b.resident, c.Working+c.Shared
	if c.Borrows {
		need = c.Working
	}
	if need > room {
		return false, &TooLargeError{Need: need, Room: room}
	}
	var cached int64
	for name, bytes := range b.caches {
		if name != c.Cache {
			cached += bytes
		} else if !c.Borrows {
			cached += max(0, bytes-c.Shared)
		}
	}
	if b.working+need+cached > room {
		if b.cacheUsers > 0 || b.working+need > room {
			return false, nil
		}
		b.dropCaches()
		clear(b.caches)
	}
	b.working += c.Working
	if c.Cache != "" {
		b.cacheUsers++
		b.caches[c.Cache] = max(b.caches[c.Cache], c.Shared)
	}
	if c.Borrows {
		delete(b.caches, c.Cache)
	}
	return true, nil
}

func (b *Budget) release(c Claim) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.working -= c.Working
	if c.Cache != "" {
		b.cacheUsers--
		b.caches[c.Cache] = max(b.caches[c.Cache], c.Shared)
	}
	b.wake()
}

func (b *Budget) wake() {
	select {
	case b.released <- struct{}{}:
	default:
	}
}

// TryAcquire grants a claim only if it fits now and no other is waiting.
func (b *Budget) TryAcquire(c Claim) (release func(), granted bool) {
	select {
	case b.turn <- struct{}{}:
		defer func() { <-b.turn }()
	default:
		return nil, false
	}
	if granted, _ := b.grant(c); !granted {
		return nil, false
	}
	return func() { b.release(c) }, true
}
