package cells

import (
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
)

// kilobyte is a cached value of that size.
type kilobyte struct{}

func (kilobyte) bytes() int64 { return 1000 }

func TestLimitCache(t *testing.T) {
	const cacheBytes = 100_000
	m := New(new(graphstore.Snapshot), &Limits{CacheBytes: cacheBytes})
	for _, c := range []struct{ limit, want int64 }{
		{70_000, 70_000},
		{20_000, 20_000},
		{2 * cacheBytes, cacheBytes},
	} {
		m.LimitCache(c.limit)
		for range 200 {
			m.cache.put(cacheKey{owner: newIdentity()}, kilobyte{}, 0)
		}
		if got := m.cache.size(); got > c.want || got < c.want-2000 {
			t.Errorf("limited to %d bytes the cache holds %d, want just under %d", c.limit, got, c.want)
		}
	}
}
