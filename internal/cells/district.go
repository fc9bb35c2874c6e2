package cells

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync/atomic"
)

// A district has at most the places of so many full cells. With more gates than
// mostGates it would save little, and its cells are searched one by one.
const districtCells, mostGates = 12, 64

// district is some cells that few edges leave: the second level of the overlay.
// It lives in memory alone, and for as long as none of its cells changes.
type district struct {
	identity identity
	cells    []*Cell
	gates    []id                   // its borders with an edge to another district, in order
	costs    atomic.Pointer[matrix] // among them, once it was needed
}

// layout is where the districts lie in one revision.
type layout []*placed // by cell

type placed struct {
	*district
	slots []int  // of its cells
	spots []gate // of its gates
}

type gate struct {
	cell   int
	border int32
}

func (p *placed) passable() bool { return len(p.cells) > 1 && len(p.gates) <= mostGates }

// layOut keeps the districts of the last revision that was searched, and makes new ones of the other cells.
func (m *Map) layOut() layout {
	m.districtsMu.Lock()
	defer m.districtsMu.Unlock()
	l, slots := make(layout, len(m.cells)), make(map[*Cell]int, len(m.cells))
	for n, cell := range m.cells {
		slots[cell] = n
	}
	place := func(d *district) {
		p := &placed{district: d}
		for _, cell := range d.cells {
			n, there := slots[cell]
			if p.slots = append(p.slots, n); !there {
				return
			}
		}
		for _, n := range p.slots {
			l[n] = p
		}
	}
	for _, d := range m.districts {
		place(d)
	}
	for _, cells := range m.agglomerate(l) {
		place(&district{identity: newIdentity(), cells: cells})
	}
	m.districts = nil
	for n, p := range l {
		if p.slots[0] == n {
			m.findGates(l, p)
			m.districts = append(m.districts, p.district)
		}
	}
	return l
}

func (m *Map) findGates(l layout, p *placed) {
	if p.gates == nil {
		p.gates = []id{}
		for _, cell := range p.cells {
			for _, b := range cell.borders {
				for k := b.first; k < b.end; k++ {
					if next, _ := m.follow(&cell.exits[k]); next >= 0 && l[next] != p {
						p.gates = append(p.gates, b.id)
						break
					}
				}
			}
		}
		slices.Sort(p.gates)
	}
	if !p.passable() {
		return
	}
	for _, place := range p.gates {
		for _, n := range p.slots {
			if b, found := m.cells[n].border(place); found {
				p.spots = append(p.spots, gate{n, b})
			}
		}
	}
}

// agglomerate groups the cells that have no district, and those of small
// districts beside them. Two groups join when each is the other's closest.
func (m *Map) agglomerate(l layout) (groups [][]*Cell) {
	limit, edges := districtCells*m.cellPlaces(), map[[2]int]int{}
	loose := map[int][]*Cell{}
	var open []int
	for n, p := range l {
		if p == nil {
			open = append(open, n)
		}
	}
	for changed, at := len(open), 0; at < len(open); at++ {
		n := open[at]
		loose[n] = []*Cell{m.cells[n]}
		for k := range m.cells[n].exits {
			next, _ := m.follow(&m.cells[n].exits[k])
			if next < 0 {
				continue
			}
			if p := l[next]; p != nil && at < changed && 2*placesOf(p.cells) < limit {
				for _, slot := range p.slots {
					l[slot], open = nil, append(open, slot)
				}
			}
			edges[[2]int{n, next}]++
		}
	}
	for joined := true; joined; {
		joined = joinClosest(loose, edges, limit)
	}
	return slices.Collect(maps.Values(loose))
}

func placesOf(cells []*Cell) (places int) {
	for _, cell := range cells {
		places += cell.places
	}
	return places
}

// joinClosest does one round of joining, and reports whether it joined any.
func joinClosest(groups map[int][]*Cell, edges map[[2]int]int, limit int) bool {
	type link struct {
		to       int
		strength float64
	}
	closest, into := map[int]link{}, map[int]int{}
	for ends, count := range edges {
		a, b := placesOf(groups[ends[0]]), placesOf(groups[ends[1]])
		l, old := link{ends[1], float64(count) / math.Sqrt(float64(a+b))}, closest[ends[0]]
		if a > 0 && b > 0 && a+b <= limit && (l.strength > old.strength || l.strength == old.strength && l.to < old.to) {
			closest[ends[0]] = l
		}
	}
	for a, l := range closest {
		if a < l.to && closest[l.to].to == a {
			groups[a], into[l.to] = append(groups[a], groups[l.to]...), a
			delete(groups, l.to)
		}
	}
	old := maps.Clone(edges)
	clear(edges)
	for ends, count := range old {
		for side, end := range ends {
			if a, joined := into[end]; joined {
				ends[side] = a
			}
		}
		if ends[0] != ends[1] {
			edges[ends] += count
		}
	}
	return len(into) > 0
}

// districtMatrix returns the costs among a district's gates, within it.
func (s *overlaySearch) districtMatrix(p *placed) *matrix {
	if m := p.costs.Load(); m != nil && s.radius == 0 {
		return m
	}
	m, err := load(&s.m.ways, cacheKey{owner: p.identity, radius: s.radius}, func() (*matrix, error) {
		if s.inner == nil {
			s.inner = s.m.newSearch(s.radius)
		}
		m := newMatrix(len(p.spots))
		for from, g := range p.spots {
			for _, n := range p.slots {
				s.inner.forget(s.m.firsts[n], s.m.firsts[n+1])
			}
			s.inner.offer(g.cell, g.border, 0, true)
			s.inner.searchWithin(p)
			for to, g := range p.spots {
				m.row(from)[to] = uint32(min(s.inner.label(g), noWay))
			}
		}
		return m, s.inner.err
	})
	if s.err = cmp.Or(s.err, err); err == nil && s.radius == 0 {
		p.costs.Store(m)
	}
	return m
}
