package cells

import (
	"math"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits say how much of a map is held in memory. Nil means all of it.
type Limits struct {
	// A map is paged once it has more than WholePlaces, or its snapshot takes more than WholeBytes.
	WholePlaces int
	WholeBytes  int64

	CellPlaces int    // the most places in a cell; cells get larger if the map would have over 512 of them
	HeldPlaces int    // the most places in the cells that are kept unpacked; 0 means no limit
	CacheBytes int64  // the memory for unpacked cells, matrices and segments
	StepPlaces int    // an update is applied in steps that each unpack about this many places
	ScratchDir string // where unsaved cells wait; "" means the system's directory for temporary files
}

// MaxCellPlaces is the most places in any cell.
const MaxCellPlaces = 1024

// shared is the state that all revisions of a map have in common.
type shared struct {
	Limits
	cache       cache // the contents and matrices of cells
	level2Cache cache // the matrices and segments of level-2 cells; apart, so that opening cells cannot evict them
	lastSerial  atomic.Uint64
	located     [256]atomic.Int32 // by the low bits of an id, the cell in which one was last found
	arraysPool  sync.Pool         // of *overlayArrays

	// The level-2 cells of the last revision that was searched: as stored, and as its conditions changed them.
	level2Mu           sync.Mutex
	storedLevel2Cells  map[identity]*level2Cell
	variantLevel2Cells map[identity]*level2Cell

	crossings atomic.Pointer[Crossings] // those that were prepared, which no cache evicts
}

// Map is one immutable revision of a map, safe for concurrent use. Only one goroutine may derive revisions.
type Map struct {
	*shared
	top      *snapshot // the whole map or, if it is paged, the upper nodes
	cells    []*Cell   // a cell's position here is its number in this revision
	revision uint64
	scratch  *scratch // holds the records of the cells that are not saved yet
	underConditions

	// The rest is derived from the cells.
	counts
	firstNode    []int32 // by cell, the number in the overlay of its first boundary place; then their total
	summaryBytes int64
	costPerMetre float64              // the least of any cell
	narrowest    graphstore.Clearance // the least of any cell
	partition    func() *partition    // is worked out when a search first needs it

	// These are derived from the top, when a query on a whole map first needs them.
	topHasClearances func() bool
	narrowed         atomic.Pointer[narrowed]
}

// New returns the map of a snapshot. If that is over the limits, Balanced or the next change pages it.
func New(s *snapshot, limits *Limits) *Map {
	if limits == nil {
		limits = &Limits{WholePlaces: math.MaxInt, WholeBytes: math.MaxInt64}
	}
	common := &shared{Limits: *limits}
	common.cache.maxPlaces = limits.HeldPlaces
	common.cache.sharesBudget = &common.level2Cache
	empty := &Map{shared: common}
	empty.LimitCache(limits.CacheBytes)
	return empty.Replace(s)
}

// Replace returns the map of a snapshot, under m's limits.
func (m *Map) Replace(s *snapshot) *Map { return m.derive(s, nil, s.Revision()) }

// derive returns a map of other parts that shares m's limits and caches, and its scratch unless that was saved.
func (m *Map) derive(top *snapshot, cells []*Cell, revision uint64) *Map {
	next := m.assemble(top, cells, revision)
	next.scratch = m.scratch
	if next.scratch == nil || next.scratch.saved {
		next.scratch = &scratch{dir: m.ScratchDir}
	}
	return next
}

// assemble is derive for a map that will never be edited, and so needs no scratch.
func (m *Map) assemble(top *snapshot, cells []*Cell, revision uint64) *Map {
	next := &Map{
		shared:       m.shared,
		top:          top,
		cells:        cells,
		revision:     revision,
		firstNode:    make([]int32, len(cells)+1),
		costPerMetre: usualCostPerMetre,
		narrowest:    Boundless,
	}
	next.partition = sync.OnceValue(next.newPartition)
	next.topHasClearances = sync.OnceValue(func() bool { return hasClearances(top) })
	for n, cell := range cells {
		next.add(cell.counts)
		next.firstNode[n+1] = next.firstNode[n] + int32(len(cell.boundary))
		next.summaryBytes += cell.bytes()
		next.costPerMetre = min(next.costPerMetre, cell.costPerMetre)
		next.narrowest = min(next.narrowest, cell.narrowest)
	}
	return next
}

// Paged reports whether the map is in cells.
func (m *Map) Paged() bool { return len(m.cells) > 0 }

// Top returns the whole map or, if it is paged, the nodes above the places.
func (m *Map) Top() *snapshot { return m.top }

// Cells returns the cells in no dependable order. The caller must not change the slice.
func (m *Map) Cells() []*Cell { return m.cells }

// Revision counts the updates that changed the map.
func (m *Map) Revision() uint64 { return m.revision }

// NextRevision returns the same map as the next revision, for a change that is kept beside it.
func (m *Map) NextRevision() *Map {
	return m.derive(m.top.WithRevision(m.revision+1), m.cells, m.revision+1)
}

// Count returns the number of nodes in a layer.
func (m *Map) Count(layer graphstore.Layer) int {
	switch layer {
	case graphstore.Places:
		return m.top.Count(layer) + m.places
	case graphstore.Objects:
		return m.top.Count(layer) + m.objects
	}
	return m.top.Count(layer)
}

// Edges returns the number of edges between places.
func (m *Map) Edges() int { return m.top.EdgeCount(graphstore.Places) + m.edges }

// Held returns the number of places that are in memory now.
func (m *Map) Held() int {
	held := m.top.Count(graphstore.Places)
	for _, cell := range m.cells {
		if m.cache.has(cell) {
			held += cell.places
		}
	}
	return held
}

// IndexBytes returns the memory that the map cannot do without: its top and the summaries of its cells.
func (m *Map) IndexBytes() int64 { return m.top.Bytes() + m.summaryBytes }

// Bytes returns the memory that the map holds when its caches are full.
func (m *Map) Bytes() int64 {
	if !m.Paged() {
		return m.IndexBytes()
	}
	return m.IndexBytes() + m.CacheBytes
}

// HeldBytes returns the memory that the map holds now.
func (m *Map) HeldBytes() int64 { return m.IndexBytes() + m.cache.size() + m.level2Cache.size() }

// WholeBytes returns the most memory that the whole map takes as a snapshot.
func (m *Map) WholeBytes() int64 { return m.top.Bytes() + m.wholeBytes }

// WholeCopyBytes returns the most memory that calling Whole takes beside the map.
func (m *Map) WholeCopyBytes() int64 {
	if !m.Paged() {
		return 0
	}
	return m.WholeBytes()
}

// BytesBeside returns the memory that one of the map's submaps holds beside the map.
func (m *Map) BytesBeside(submap *snapshot) int64 {
	if submap == m.top {
		return 0
	}
	return submap.Bytes()
}

// Bounds returns the box around all places.
func (m *Map) Bounds() r3.Box {
	if m.places == 0 {
		return m.top.Bounds()
	}
	box := emptyBox
	for _, cell := range m.cells {
		if cell.places > 0 {
			extend(&box, cell.extent.Min)
			extend(&box, cell.extent.Max)
		}
	}
	return box
}
