package grid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
	"github.com/cairn-robotics/cairn/internal/way"
)

// roadmap is the places and their edges while they are being revised. A place is known by its number in places.
type roadmap struct {
	*freeSpace
	places    []place
	oldPlaces int                    // so many came from the snapshot, and stand first
	ids       map[graphstore.ID]bool // those that are taken

	search         *search.Search[int32, uint32]
	searchCapacity int // in places
}

type place struct {
	point
	id        graphstore.ID
	index     graphstore.Index // in the snapshot, or None for a new place
	arcs      []arc
	clearance uint8 // centimetres
	moved     bool
	removed   bool
	endsLeg   bool // of a skeleton; the leg is not among its arcs
}

// arc is an edge seen from one end.
type arc struct {
	to        int32
	length    uint16 // units
	clearance uint8  // centimetres
}

// toCentimetres rounds up.
func toCentimetres(c graphstore.Clearance) uint8 { return uint8(min((int(c)+9)/10, maxClearance)) }

func fromCentimetres(c uint8) graphstore.Clearance { return 10 * graphstore.Clearance(c) }

// newRoadmap copies the places and edges of a snapshot.
func newRoadmap(s *graphstore.Snapshot, f *freeSpace) *roadmap {
	indices := s.InLayer(graphstore.Places)
	m := &roadmap{
		freeSpace: f,
		places:    make([]place, len(indices), len(indices)+len(indices)/8),
		oldPlaces: len(indices),
		ids:       make(map[graphstore.ID]bool, len(indices)),
	}
	numbers := make([]int32, s.Slots())
	for n, i := range indices {
		numbers[i] = int32(n)
		m.ids[s.ID(i)] = true
		m.places[n] = place{
			point:     f.pointAt(s.Pos(i)),
			id:        s.ID(i),
			index:     i,
			clearance: toCentimetres(s.At(i).Clearance),
		}
	}
	spare := make([]arc, 2*s.EdgeCount(graphstore.Places)) // one allocation for the arcs of all places
	for n, i := range indices {
		p := &m.places[n]
		degree := len(s.Arcs(i))
		p.arcs = spare[:0:degree]
		spare = spare[degree:]
		for k, stored := range s.Arcs(i) {
			to := numbers[stored.To]
			if e := s.ArcEdge(i, k); way.InSkeleton(e) {
				p.endsLeg = true
			} else {
				p.arcs = append(p.arcs, arc{to, m.lengthBetween(int32(n), to), toCentimetres(e.Clearance)})
			}
		}
	}
	return m
}

func (m *roadmap) lengthBetween(a, b int32) uint16 {
	return uint16(min(m.places[a].distanceTo(m.places[b].point), math.MaxUint16))
}

// idAt numbers the squares of the world along a Z-order curve, so that a place
// has its id whatever the grid around it, and places near each other have near ids.
func idAt(pos r3.Vec) graphstore.ID {
	const (
		squareMetres = 0.25
		bitsPerAxis  = 28
	)
	var number uint64
	for axis, metres := range [...]float64{pos.X, pos.Y} {
		square := int64(math.Floor(metres / squareMetres))
		zigzag := uint64(square<<1 ^ square>>63) // 0, -1, 1, -2 become 0, 1, 2, 3
		for bit := range bitsPerAxis {
			number |= (zigzag >> bit & 1) << (2*bit + axis)
		}
	}
	return graphstore.NewID('p', number)
}

// newPlace appends a place with the first free id from that of its position, and returns its number.
func (m *roadmap) newPlace(p point, clearance int) int32 {
	id := idAt(m.position(p))
	for m.ids[id] {
		id++
	}
	m.ids[id] = true
	m.places = append(m.places, place{point: p, id: id, clearance: uint8(clearance)})
	return int32(len(m.places) - 1)
}

func (m *roadmap) removePlace(n int32) {
	p := &m.places[n]
	for len(p.arcs) > 0 {
		m.removeEdge(n, p.arcs[0].to)
	}
	p.removed = true
}

// removeOutOfBounds removes the places that the grid no longer reaches.
func (m *roadmap) removeOutOfBounds() {
	for n, p := range m.places {
		if !p.cell().In(m.bounds()) {
			m.removePlace(int32(n))
		}
	}
}

// findArc returns nil if two places have no edge.
func (m *roadmap) findArc(from, to int32) *arc {
	arcs := m.places[from].arcs
	for k := range arcs {
		if arcs[k].to == to {
			return &arcs[k]
		}
	}
	return nil
}

// setEdge adds an edge, or gives it a new length and clearance.
func (m *roadmap) setEdge(a, b int32, clearance int) {
	length := m.lengthBetween(a, b)
	m.setArc(a, arc{b, length, uint8(clearance)})
	m.setArc(b, arc{a, length, uint8(clearance)})
}

func (m *roadmap) setArc(from int32, a arc) {
	if old := m.findArc(from, a.to); old != nil {
		*old = a
		return
	}
	m.places[from].arcs = append(m.places[from].arcs, a)
}

func (m *roadmap) removeEdge(a, b int32) {
	m.places[a].arcs = slices.DeleteFunc(m.places[a].arcs, func(out arc) bool { return out.to == b })
	m.places[b].arcs = slices.DeleteFunc(m.places[b].arcs, func(out arc) bool { return out.to == a })
}

// startSearch begins a search for shortest paths from a place. Each call of reaches takes it as far as it must.
func (m *roadmap) startSearch(from int32) {
	if m.searchCapacity < len(m.places) {
		m.searchCapacity = len(m.places) + len(m.places)/4 + 256
		m.search = search.New[int32, uint32](m.searchCapacity)
	}
	m.search.Restart(from)
}

// reaches reports whether there is a path of at most limit units to a goal from where the search started.
func (m *roadmap) reaches(goal int32, limit int) bool {
	s := m.search
	for s.Cost(goal) > uint32(limit) {
		if s.Done(goal) || !s.Within(uint32(limit)) {
			return false
		}
		at := s.Next()
		for _, a := range m.places[at].arcs {
			s.Offer(a.to, s.Cost(at)+uint32(a.length), at)
		}
	}
	return true
}
