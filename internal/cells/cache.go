package cells

import (
	"container/list"
	"sync"
	"sync/atomic"

	"github.com/cairn-robotics/cairn/graphstore"
)

// cache keeps the contents, matrices and segments that were last used, up to a number of bytes and a number of
// places. It is safe for concurrent use.
type cache struct {
	maxBytes     atomic.Int64
	maxPlaces    int    // 0 means no limit
	sharesBudget *cache // if set, the bytes of that cache count against maxBytes too

	mu      sync.Mutex
	order   list.List // of *cacheEntry, the last used first
	entries map[cacheKey]*list.Element
	bytes   int64
	places  int
}

// cacheKey names a cached value. The functions below make the four kinds of key.
type cacheKey struct {
	owner    identity
	ends     string // of a segment or a crossing
	radius   graphstore.Clearance
	matrix   bool
	crossing bool
}

func contentKey(cell *Cell) cacheKey { return cacheKey{owner: cell.identity} }

func matrixKey(owner identity, radius graphstore.Clearance) cacheKey {
	return cacheKey{owner: owner, radius: radius, matrix: true}
}

// segmentKey names the cheapest segment that ends at one place of a level-2 cell, and enters it by any of some
// edges which serve equally well.
func segmentKey(owner identity, radius graphstore.Clearance, entrances []entrance, end id) cacheKey {
	var ends writer
	ends.id(end)
	for _, e := range entrances {
		ends.id(e.inside)
		ends.id(e.outside.id)
	}
	return cacheKey{owner: owner, radius: radius, ends: string(ends)}
}

func (k crossingKey) inCache() cacheKey {
	var ends writer
	ends.id(k.from)
	ends.id(k.to)
	return cacheKey{owner: k.level2, radius: k.radius, ends: string(ends), crossing: true}
}

// identity is a number that stands for one cell or level-2 cell; that of the latter is its fingerprint. A pointer in
// a key would keep a replaced cell in memory without being counted.
type identity uint64

var lastIdentity atomic.Uint64

func newIdentity() identity { return identity(lastIdentity.Add(1)) }

// sized is a value that knows the memory it holds.
type sized interface{ bytes() int64 }

type cacheEntry struct {
	key    cacheKey
	value  sized
	bytes  int64
	places int
}

// load returns the value under a key. If there is none, it calls produce and keeps the result.
func load[V sized](c *cache, key cacheKey, produce func() (V, error)) (V, error) {
	if value, found := c.get(key).(V); found {
		return value, nil
	}
	value, err := produce()
	if err == nil {
		c.put(key, value, 0)
	}
	return value, err
}

// get returns the value under a key, or nil.
func (c *cache) get(key cacheKey) sized {
	c.mu.Lock()
	defer c.mu.Unlock()
	element := c.entries[key]
	if element == nil {
		return nil
	}
	c.order.MoveToFront(element)
	return element.Value.(*cacheEntry).value
}

// put adds a value that counts as so many places, and evicts the oldest until the limits hold.
func (c *cache) put(key cacheKey, value sized, places int) {
	const bookkeepingBytes = 240
	entry := &cacheEntry{key: key, value: value, bytes: value.bytes() + bookkeepingBytes, places: places}
	entry.bytes += int64(len(key.ends))
	maxBytes := c.maxBytes.Load()
	if c.sharesBudget != nil {
		maxBytes -= c.sharesBudget.size()
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries[key] != nil {
		return
	}
	if c.entries == nil {
		c.entries = map[cacheKey]*list.Element{}
	}
	c.entries[key] = c.order.PushFront(entry)
	c.bytes += entry.bytes
	c.places += entry.places
	c.evict(maxBytes)
}

func (c *cache) evict(maxBytes int64) {
	for c.bytes > maxBytes && c.order.Len() > 0 {
		c.remove(c.order.Back())
	}
	element := c.order.Back()
	for c.maxPlaces > 0 && c.places > c.maxPlaces {
		newer := element.Prev()
		if element.Value.(*cacheEntry).places > 0 {
			c.remove(element)
		}
		element = newer
	}
}

func (c *cache) remove(element *list.Element) {
	entry := c.order.Remove(element).(*cacheEntry)
	c.bytes -= entry.bytes
	c.places -= entry.places
	delete(c.entries, entry.key)
}

// keep adds the content and the stored matrix of a cell that was just read or made.
func (c *cache) keep(cell *Cell, unpacked *content, costs *matrix) {
	c.put(contentKey(cell), unpacked, cell.places)
	c.put(matrixKey(cell.identity, 0), costs, 0)
}

// drop removes what keep adds.
func (c *cache) drop(cell *Cell) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range [...]cacheKey{contentKey(cell), matrixKey(cell.identity, 0)} {
		if element := c.entries[key]; element != nil {
			c.remove(element)
		}
	}
}

// size returns the bytes that the cache holds now.
func (c *cache) size() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bytes
}

// has reports whether a cell's content is in the cache, without counting that as a use.
func (c *cache) has(cell *Cell) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries[contentKey(cell)] != nil
}

// LimitCache makes all revisions of the map cache at most so many bytes from now on, and never over Limits.CacheBytes.
func (m *Map) LimitCache(bytes int64) {
	bytes = min(bytes, m.CacheBytes)
	m.cache.maxBytes.Store(bytes)
	m.level2Cache.maxBytes.Store(bytes / 2)
}

// open returns a cell's content, and keeps it in the cache.
func (m *Map) open(cell *Cell) (*content, error) {
	if c, found := m.cache.get(contentKey(cell)).(*content); found {
		return c, nil
	}
	c, err := m.read(cell)
	if err == nil {
		m.cache.put(contentKey(cell), c, cell.places)
	}
	return c, err
}

// read returns a cell's content, from the cache or else from its record.
func (m *Map) read(cell *Cell) (*content, error) {
	if c, found := m.cache.get(contentKey(cell)).(*content); found {
		return c, nil
	}
	if v := cell.variant; v != nil {
		c, err := m.read(v.original)
		if err != nil {
			return nil, err
		}
		return c.under(&v.conditions, v.changed), nil
	}
	record, err := cell.Record()
	if err != nil {
		return nil, err
	}
	c, err := splitRecord(record).unpackContent()
	return c, cell.explain(err)
}

// matrixFor returns a cell's matrix for a robot of a radius. The stored matrix serves unless one of its paths is too
// narrow for the robot.
func (m *Map) matrixFor(cell *Cell, radius graphstore.Clearance) (*matrix, error) {
	stored, err := load(&m.cache, matrixKey(cell.identity, 0), func() (*matrix, error) {
		if cell.variant != nil {
			return m.variantMatrix(cell)
		}
		record, err := cell.Record()
		if err != nil {
			return nil, err
		}
		costs, err := splitRecord(record).unpackMatrix()
		return costs, cell.explain(err)
	})
	if err != nil || radius <= stored.narrowest {
		return stored, err
	}
	return load(&m.cache, matrixKey(cell.identity, radius), func() (*matrix, error) {
		c, err := m.open(cell)
		if err != nil {
			return nil, err
		}
		return measure(c, radius), nil
	})
}
