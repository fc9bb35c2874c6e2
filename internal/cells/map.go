package cells

import (
	"cmp"
	"math"
	"slices"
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

	CellPlaces int   // the most places in a cell, unless the map would have thousands of cells
	HeldPlaces int   // the most places of unpacked cells that are kept; 0 means any
	CacheBytes int64 // for those cells, their matrices and the like
	StepPlaces int   // an update is applied in steps that unpack about this many
	ScratchDir string
}

// MaxCellPlaces is the most places in any cell.
const MaxCellPlaces = 1024

// family is what the revisions of a map share.
type family struct {
	Limits
	cache  cache
	ways   cache // of districts; apart, so that passing over many cells does not empty it
	serial atomic.Uint64

	searches sync.Pool // of *overlayArrays

	districtsMu sync.Mutex
	districts   []*district // of the last revision that was searched
}

// Map is one immutable revision of a map, safe for concurrent use. Only one
// goroutine may derive revisions.
type Map struct {
	*family
	top      *snapshot // the whole map or, if it is paged, what is above the places
	cells    []*Cell
	revision uint64
	scratch  *scratch // holds the cells that are not saved

	// Of the cells.
	counts
	firsts     []int32 // the number of each one's first border in the overlay, and then the total
	indexBytes int64
	pace       float64
	narrowest  graphstore.Clearance
	layout     func() layout
}

// New returns the map of a snapshot, which it pages when it is next changed, if need be.
func New(s *snapshot, limits *Limits) *Map {
	f := &family{Limits: *cmp.Or(limits, &Limits{WholePlaces: math.MaxInt, WholeBytes: math.MaxInt64})}
	f.cache.maxBytes, f.cache.maxPlaces, f.ways.maxBytes = f.CacheBytes, f.HeldPlaces, f.CacheBytes/2
	f.cache.rival = &f.ways
	return (&Map{family: f}).Replace(s)
}

// Replace returns the map of a snapshot, under m's limits.
func (m *Map) Replace(s *snapshot) *Map { return m.derive(s, nil, s.Revision()) }

func (m *Map) derive(top *snapshot, cells []*Cell, revision uint64) *Map {
	next := &Map{family: m.family, top: top, cells: cells, revision: revision, scratch: m.scratch, pace: 1000, narrowest: Boundless}
	if next.scratch == nil || next.scratch.saved {
		next.scratch = &scratch{dir: m.ScratchDir}
	}
	next.layout = sync.OnceValue(next.layOut)
	next.firsts = make([]int32, len(cells)+1)
	for n, cell := range cells {
		next.add(cell.counts)
		next.firsts[n+1], next.indexBytes = next.firsts[n]+int32(len(cell.borders)), next.indexBytes+cell.bytes()
		next.pace, next.narrowest = min(next.pace, cell.pace), min(next.narrowest, cell.narrowest)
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

// IndexBytes returns the memory that the map cannot do without.
func (m *Map) IndexBytes() int64 { return m.top.Bytes() + m.indexBytes }

// Bytes returns the memory that the map may hold, with its caches.
func (m *Map) Bytes() int64 {
	if !m.Paged() {
		return m.IndexBytes()
	}
	return m.IndexBytes() + m.CacheBytes
}

// HeldBytes returns the memory that it holds now.
func (m *Map) HeldBytes() int64 { return m.IndexBytes() + m.cache.size() + m.ways.size() }

// WholeBytes returns the most memory that the whole map takes as a snapshot.
func (m *Map) WholeBytes() int64 { return m.top.Bytes() + m.wholeBytes }

// Bounds returns the box around all places.
func (m *Map) Bounds() r3.Box {
	if m.places == 0 {
		return m.top.Bounds()
	}
	box := noBox
	for _, cell := range m.cells {
		if cell.places > 0 {
			widen(&box, cell.extent.Min)
			widen(&box, cell.extent.Max)
		}
	}
	return box
}

// locate returns the position in cells of a node's cell, or -1.
func (m *Map) locate(node id) int {
	word, mask := coarseBit(node)
	return slices.IndexFunc(m.cells, func(cell *Cell) bool { return cell.members.coarse[word]&mask != 0 && cell.members.has(node) })
}

// locator remembers the last cell, since ids mostly come in runs.
type locator struct {
	m    *Map
	last int
}

func (l *locator) locate(node id) int {
	if l.last >= len(l.m.cells) || !l.m.cells[l.last].members.has(node) {
		if l.m.top.Find(node) != graphstore.None {
			return -1
		}
		n := l.m.locate(node)
		if n < 0 {
			return n
		}
		l.last = n
	}
	return l.last
}

// Has reports whether the map has a node. It unpacks nothing.
func (m *Map) Has(node id) bool { return m.top.Find(node) != graphstore.None || m.locate(node) >= 0 }

// Balanced returns the map paged or whole, as its size demands, and so whatever its past.
func (m *Map) Balanced() (*Map, error) {
	fits := m.Count(graphstore.Places) <= m.WholePlaces && m.WholeBytes() <= m.Limits.WholeBytes
	switch {
	case !m.Paged() && m.top.Revision() == m.revision && (fits || m.Count(graphstore.Places)+m.Count(graphstore.Objects) == 0):
		return m, nil
	case fits || m.Count(graphstore.Places)+m.Count(graphstore.Objects) == 0:
		s, err := m.Whole()
		if err != nil {
			return nil, err
		}
		return m.Replace(s), nil
	case m.Paged():
		return m, nil
	}
	return m.page()
}

// page cuts a whole map into cells.
func (m *Map) page() (*Map, error) {
	m = m.Replace(m.top) // with a scratch of its own
	x := m.newExcerpt()
	var nodes []graphstore.Index
	for i := range m.top.All() {
		if m.top.Layer(i) > graphstore.Places {
			x.uppers = append(x.uppers, i)
		} else {
			nodes = append(nodes, i)
		}
	}
	top, err := x.build()
	if err != nil {
		return nil, err
	}
	var cells []*Cell
	for _, members := range cut(m.top, nodes, m.cellPlaces()) {
		cell, err := m.newCell(contentOf(m.top, members), history{born: m.revision}, nil)
		if err != nil {
			return nil, err
		}
		cells = append(cells, cell)
	}
	return m.derive(top, cells, m.revision), nil
}

// cellPlaces keeps small cells to small maps, since some steps take time in proportion to their number.
func (m *Map) cellPlaces() int {
	const manyCells = 512
	return min(MaxCellPlaces, max(2, m.CellPlaces, m.Count(graphstore.Places)/manyCells))
}
