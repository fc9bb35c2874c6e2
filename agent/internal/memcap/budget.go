package memcap

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
)

// TooLargeError is returned for work that would not fit even if it ran alone.
type TooLargeError struct{ Need, Room int64 }

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("it needs %s of memory, and the cap leaves %s", Format(e.Need), Format(max(0, e.Room)))
}

// Claim is the memory that a piece of work needs, in bytes.
type Claim struct {
	Working int64 // held until the work ends

	// Shared is what the work leaves in the cache named Cache, for later work to reuse.
	Cache  string
	Shared int64

	// Borrows says that the work takes the cache for itself and gives it back at
	// its end, as with a pooled workspace. Working then includes the cache.
	Borrows bool
}

// Budget admits work against the memory that the map leaves. Claims are
// granted in the order they come, so that small ones cannot starve a large
// one. It is safe for concurrent use.
type Budget struct {
	total      int64
	dropCaches func()
	turn       chan struct{} // holds a token while the first claim in line waits
	released   chan struct{} // wakes that claim when there may be more room

	recall atomic.Pointer[context.CancelCauseFunc] // ends the last loan of Spare

	mu         sync.Mutex
	resident   int64            // see SetResident
	working    int64            // the sum of Working over the granted claims
	cacheUsers int              // the number of granted claims that name a cache
	caches     map[string]int64 // the bytes in each cache
}

// NewBudget returns a budget of total bytes. It calls dropCaches, while no
// claim on a cache is held, to make room.
func NewBudget(total int64, dropCaches func()) *Budget {
	return &Budget{
		total:      total,
		dropCaches: dropCaches,
		turn:       make(chan struct{}, 1),
		released:   make(chan struct{}, 1),
		caches:     map[string]int64{},
	}
}

// SetResident states the bytes that are in use between pieces of work: the map and its bookkeeping.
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
		granted, err := b.grant(c)
		if err != nil {
			return nil, err
		}
		if granted {
			return func() { b.release(c) }, nil
		}
		b.recallSpare()
		select {
		case <-b.released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// grant books a claim if it fits now, dropping the caches if that is what it takes.
func (b *Budget) grant(c Claim) (bool, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	room := b.total - b.resident
	need := c.Working + c.Shared
	if c.Borrows {
		need = c.Working
	}
	if need > room {
		return false, &TooLargeError{Need: need, Room: room}
	}
	if b.working+need+b.cachedBeside(c) > room {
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

// cachedBeside returns the bytes in the caches that a claim does not itself count.
func (b *Budget) cachedBeside(c Claim) int64 {
	var cached int64
	for name, bytes := range b.caches {
		if name != c.Cache {
			cached += bytes
		} else if !c.Borrows {
			cached += max(0, bytes-c.Shared)
		}
	}
	return cached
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
