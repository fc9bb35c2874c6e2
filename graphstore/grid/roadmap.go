package grid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/search"
)

// roadmap is the places and their edges while they are being revised.
type roadmap struct {
	*floor
	places []place
	stored int // those before this one were in the snapshot
	ids    map[graphstore.ID]bool
	ways   *search.Search[int32, uint32]
	sized  int // the places that ways has room for
}

type place struct {
	point
	id        graphstore.ID
	stored    graphstore.Index // None for a new one
	links     []link
	clearance uint8 // centimetres
	moved     bool
	gone      bool
}

// link is an edge seen from one end.
type link struct {
	to        int32
	length    uint16 // in units
	clearance uint8
}

func centimetres(c graphstore.Clearance) uint8 { return uint8(min((int(c)+9)/10, mostClearance)) }

func newRoadmap(s *graphstore.Snapshot, f *floor) *roadmap {
	stored := s.InLayer(graphstore.Places)
	m := &roadmap{floor: f, stored: len(stored), places: make([]place, len(stored), len(stored)+len(stored)/8), ids: make(map[graphstore.ID]bool, len(stored))}
	numbers, links := make([]int32, s.Slots()), make([]link, 2*s.EdgeCount(graphstore.Places))
	for n, i := range stored {
		numbers[i], m.ids[s.ID(i)] = int32(n), true
		m.places[n] = place{point: f.pointAt(s.Pos(i)), id: s.ID(i), stored: i, clearance: centimetres(s.At(i).Clearance)}
	}
	for n, i := range stored {
		p, degree := &m.places[n], len(s.Arcs(i))
		p.links, links = links[:degree:degree], links[degree:]
		for k, arc := range s.Arcs(i) {
			to := numbers[arc.To]
			p.links[k] = link{to, m.lengthBetween(int32(n), to), centimetres(s.ArcEdge(i, k).Clearance)}
		}
	}
	return m
}

func (m *roadmap) lengthBetween(a, b int32) uint16 {
	return uint16(min(m.places[a].to(m.places[b].point), math.MaxUint16))
}

// idAt numbers the squares of the world along a Z-shaped curve, so that a place
// has its id whatever the grid around it, and places near each other have near ids.
func idAt(pos r3.Vec) graphstore.ID {
	const squareMetres, bitsPerAxis = 0.25, 28
	var number uint64
	for axis, metres := range [...]float64{pos.X, pos.Y} {
		square := int64(math.Floor(metres / squareMetres))
		folded := uint64(square<<1 ^ square>>63)
		for bit := range bitsPerAxis {
			number |= folded >> bit & 1 << (2*bit + axis)
		}
	}
	return graphstore.NewID('p', number)
}

func (m *roadmap) add(p point, clearance int) int32 {
	id := idAt(m.position(p))
	for m.ids[id] {
		id++
	}
	m.ids[id], m.places = true, append(m.places, place{point: p, id: id, clearance: uint8(clearance)})
	return int32(len(m.places) - 1)
}

func (m *roadmap) remove(n int32) {
	for p := &m.places[n]; len(p.links) > 0; {
		m.unlink(n, p.links[0].to)
	}
	m.places[n].gone = true
}

// find returns nil if two places have no edge.
func (m *roadmap) find(a, b int32) *link {
	for k, l := range m.places[a].links {
		if l.to == b {
			return &m.places[a].links[k]
		}
	}
	return nil
}

// link adds an edge, or measures it anew.
func (m *roadmap) link(a, b int32, clearance int) {
	for _, ends := range [...][2]int32{{a, b}, {b, a}} {
		l := link{ends[1], m.lengthBetween(a, b), uint8(clearance)}
		if old := m.find(ends[0], ends[1]); old != nil {
			*old = l
		} else {
			m.places[ends[0]].links = append(m.places[ends[0]].links, l)
		}
	}
}

func (m *roadmap) unlink(a, b int32) {
	m.places[a].links = slices.DeleteFunc(m.places[a].links, func(l link) bool { return l.to == b })
	m.places[b].links = slices.DeleteFunc(m.places[b].links, func(l link) bool { return l.to == a })
}

// explore starts a search from a place. wayTo takes it as far as it must.
func (m *roadmap) explore(from int32) {
	if m.sized < len(m.places) {
		m.sized = len(m.places) + len(m.places)/4 + 256
		m.ways = search.New[int32, uint32](m.sized)
	}
	m.ways.Restart(from)
}

// reaches reports whether the graph has a way of at most limit from where explore started.
func (m *roadmap) reaches(goal int32, limit int) bool {
	for w := m.ways; w.Cost(goal) > uint32(limit); {
		if w.Done(goal) || !w.Within(uint32(limit)) {
			return false
		}
		at := w.Next()
		for _, l := range m.places[at].links {
			w.Offer(l.to, w.Cost(at)+uint32(l.length), at)
		}
	}
	return true
}
