package cells

import (
	"container/list"
	"sync"
	"sync/atomic"

	"github.com/cairn-robotics/cairn/graphstore"
)

// cache keeps the contents, matrices and stretches that were last used, up to a
// number of bytes and of places in contents. It is safe for concurrent use.
type cache struct {
	maxBytes  int64
	maxPlaces int    // 0 means any
	rival     *cache // if set, what it holds counts against maxBytes

	mu      sync.Mutex
	order   list.List // of *cached, the latest first
	entries map[cacheKey]*list.Element
	bytes   int64
	places  int
}

// cacheKey names a cell's content, or with matrix its matrix; or a district's matrix, or with ends a stretch.
type cacheKey struct {
	owner  identity
	ends   [3]id
	radius graphstore.Clearance
	matrix bool
}

// identity stands for a cell or a district. A pointer in a key would keep a replaced one alive, uncounted.
type identity uint64

var identities atomic.Uint64

func newIdentity() identity { return identity(identities.Add(1)) }

type sized interface{ bytes() int64 }

type cached struct {
	key    cacheKey
	value  sized
	bytes  int64
	places int
}

// load returns the value under a key, for which it calls produce if need be.
func load[V sized](c *cache, key cacheKey, produce func() (V, error)) (V, error) {
	c.mu.Lock()
	if e := c.entries[key]; e != nil {
		defer c.mu.Unlock()
		c.order.MoveToFront(e)
		return e.Value.(*cached).value.(V), nil
	}
	c.mu.Unlock()
	value, err := produce()
	if err == nil {
		c.put(key, value)
	}
	return value, err
}

func (c *cache) put(key cacheKey, value sized) {
	const entryBytes = 240
	entry := &cached{key: key, value: value, bytes: value.bytes() + entryBytes}
	if unpacked, ok := value.(*content); ok {
		for v := range unpacked.size() {
			if k := unpacked.kind(v); !k.ghost && k.layer == graphstore.Places {
				entry.places++
			}
		}
	}
	most := c.maxBytes
	if c.rival != nil {
		most -= c.rival.size()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		c.entries = map[cacheKey]*list.Element{}
	} else if c.entries[key] != nil {
		return
	}
	c.entries[key], c.bytes, c.places = c.order.PushFront(entry), c.bytes+entry.bytes, c.places+entry.places
	for e := c.order.Back(); c.bytes > most || c.maxPlaces > 0 && c.places > c.maxPlaces; {
		oldest := e
		if e = e.Prev(); c.bytes > most || oldest.Value.(*cached).places > 0 {
			c.remove(oldest)
		}
	}
}

func (c *cache) remove(e *list.Element) {
	entry := c.order.Remove(e).(*cached)
	c.bytes, c.places = c.bytes-entry.bytes, c.places-entry.places
	delete(c.entries, entry.key)
}

func (c *cache) drop(cell *Cell) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range [...]cacheKey{{owner: cell.identity}, {owner: cell.identity, matrix: true}} {
		if e := c.entries[key]; e != nil {
			c.remove(e)
		}
	}
}

// keep puts in what is known of a cell that was just read or made.
func (c *cache) keep(cell *Cell, unpacked *content, costs *matrix) {
	c.put(cacheKey{owner: cell.identity}, unpacked)
	c.put(cacheKey{owner: cell.identity, matrix: true}, costs)
}

func (c *cache) size() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bytes
}

func (c *cache) has(cell *Cell) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries[cacheKey{owner: cell.identity}] != nil
}

func (m *Map) open(cell *Cell) (*content, error) {
	return load(&m.cache, cacheKey{owner: cell.identity}, func() (*content, error) {
		record, err := cell.Record()
		if err != nil {
			return nil, err
		}
		c, err := split(record).unpackContent()
		return c, cell.explain(err)
	})
}

// matrixFor returns a cell's costs for a robot of a radius. The stored ones
// serve unless one of their ways is too narrow.
func (m *Map) matrixFor(cell *Cell, radius graphstore.Clearance) (*matrix, error) {
	stored, err := load(&m.cache, cacheKey{owner: cell.identity, matrix: true}, func() (*matrix, error) {
		record, err := cell.Record()
		if err != nil {
			return nil, err
		}
		costs, err := split(record).unpackMatrix()
		return costs, cell.explain(err)
	})
	if err != nil || radius <= stored.narrowest {
		return stored, err
	}
	return load(&m.cache, cacheKey{owner: cell.identity, matrix: true, radius: radius}, func() (*matrix, error) {
		c, err := m.open(cell)
		if err != nil {
			return nil, err
		}
		return measure(c, radius), nil
	})
}
