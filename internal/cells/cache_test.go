package cells

import (
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
)

// kilobyte is a cached value of that size.
type kilobyte struct{}

func (kilobyte) bytes() int64 { return 1000 }

func TestCedeCache(t *testing.T) {
	const cacheBytes = 100_000
	m := New(new(graphstore.Snapshot), &Limits{CacheBytes: cacheBytes})
	for _, c := range []struct{ conditionBytes, want int64 }{
		{20_000, 70_000},
		{90_000, cacheBytes / 2},
		{0, cacheBytes},
	} {
		m.conditionBytes = c.conditionBytes
		m.CedeCache()
		for range 200 {
			m.cache.put(cacheKey{owner: newIdentity()}, kilobyte{}, 0)
		}
		if got := m.cache.size(); got > c.want || got < c.want-2000 {
			t.Errorf("beside conditions of %d bytes the cache holds %d, want just under %d", c.conditionBytes, got, c.want)
		}
	}
}
