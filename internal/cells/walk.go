package cells

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// step is a place on a route, and the edge from it toward the source.
type step struct {
	id               id
	pos              r3.Vec
	cost             graphstore.Cost // 0 at the source
	clearance, width graphstore.Clearance
}

// stretch is a part of a route, from its end backward.
type stretch []step

func (s stretch) bytes() int64 { return 40 * int64(cap(s)) }

// routes unpacks the results of searches.
type routes struct {
	*overlaySearch
	walkedBy map[id]uint16 // the last source whose routes pass a place
	toward   map[id]id     // where the last of them goes from there
	places   []step
	edges    []graphstore.Edge
	filled   map[*placed]bool // the districts whose inner borders have labels
}

func (m *Map) newRoutes(radius graphstore.Clearance) *routes {
	return &routes{overlaySearch: m.newSearch(radius), walkedBy: map[id]uint16{}, toward: map[id]id{}}
}

// trace adds the routes from one source, which needs a stamp of its own.
func (r *routes) trace(ctx context.Context, source end, targets []end, stamp uint16) {
	r.filled = map[*placed]bool{}
	for k, cost := range r.run(ctx, source, targets) {
		if cost < far {
			r.walk(source, targets[k].spot, stamp)
		}
	}
}

// walk goes from a target back to the source, at each place to the least id
// that a cheapest way comes from. That choice does not depend on where cells are cut.
func (r *routes) walk(source end, at spot, stamp uint16) {
	for r.err == nil && r.walkedBy[at.id] != stamp {
		var steps stretch
		if p := r.closed(at.cell); p != nil {
			steps, at = r.acrossDistrict(p, at, source)
		} else {
			steps, at = r.acrossCell(nil, at, source)
		}
		for n, s := range steps {
			last := r.walkedBy[s.id]
			if last == stamp {
				return
			} else if r.walkedBy[s.id] = stamp; last == 0 {
				r.places = append(r.places, s)
			}
			next := at.id
			if n+1 < len(steps) {
				next = steps[n+1].id
			}
			if s.cost == 0 {
				return
			}
			if last == 0 || r.toward[s.id] != next { // or else another source's route has brought it
				r.toward[s.id] = next
				r.edges = append(r.edges, graphstore.Edge{A: s.id, B: next, Cost: s.cost, Clearance: s.width % Boundless})
			}
		}
	}
}

// acrossCell appends the steps within a cell, and returns the place before them.
func (r *routes) acrossCell(steps stretch, at spot, source end) (stretch, spot) {
	c := r.open(at.cell)
	if c == nil {
		return nil, at
	}
	cell, s, v := r.m.cells[at.cell], &r.local, c.index(at.id)
	s.reset(c)
	if s.goal, s.pace = v, cell.pace; source.cell == at.cell {
		s.seed(c.index(source.id), 0)
	}
	for k := range cell.exits {
		if next, b := r.m.follow(&cell.exits[k]); next >= 0 && r.label(gate{next, b}) < far {
			s.seed(c.index(cell.exits[k].to), r.label(gate{next, b}))
		}
	}
	for s.run(); !c.ghost(v); {
		if s.labels[v] == 0 {
			return append(steps, step{id: c.ids[v], pos: c.pos[v], clearance: c.clearances[v]}), source.spot
		}
		k := s.back(v)
		steps, v = append(steps, step{c.ids[v], c.pos[v], c.row(v)[k].cost, c.clearances[v], c.width(v, k)}), c.row(v)[k].to
	}
	k := 0
	for cell.exits[k].to != c.ids[v] {
		k++
	}
	next, _ := r.m.follow(&cell.exits[k])
	return steps, spot{next, c.ids[v]}
}

// acrossDistrict returns the steps within a district, and the place before them.
// If the cheapest ways all enter by one edge, the steps depend on nothing outside, and are kept.
func (r *routes) acrossDistrict(p *placed, at spot, source end) (stretch, spot) {
	unpack := func() (steps stretch, _ error) {
		if !r.filled[p] {
			r.filled[p] = true
			r.fill(p)
		}
		for r.err == nil && r.layout[at.cell] == p {
			steps, at = r.acrossCell(steps, at, source)
		}
		return slices.Clone(steps), r.err
	}
	entrance, from, only := r.onlyEntrance(p, at)
	if !only {
		steps, _ := unpack()
		return steps, at
	}
	steps, _ := load(&r.m.ways, cacheKey{owner: p.identity, radius: r.radius, ends: [3]id{at.id, entrance, from.id}}, unpack)
	return steps, from
}

// onlyEntrance returns the edge by which the cheapest ways to a gate enter its district, if there is just one.
func (r *routes) onlyEntrance(p *placed, at spot) (entrance id, from spot, only bool) {
	m, count := r.districtMatrix(p), 0
	to, _ := slices.BinarySearch(p.gates, at.id)
	for n := 0; r.err == nil && n < len(p.spots); n++ {
		g := p.spots[n]
		cell := r.m.cells[g.cell]
		for k := cell.borders[g.border].first; k < cell.borders[g.border].end && m.row(to)[n] != noWay; k++ {
			e := &cell.exits[k]
			next, b := r.m.follow(e)
			if next >= 0 && r.layout[next] != p && e.width >= r.radius && r.label(gate{next, b})+uint64(e.cost)+uint64(m.row(to)[n]) == r.label(p.spots[to]) {
				entrance, from, count = p.gates[n], spot{next, e.to}, count+1
			}
		}
	}
	return entrance, from, count == 1
}

// fill labels the inner borders of a district that the search passed over.
func (r *routes) fill(p *placed) {
	r.queue.Reset()
	r.goals = nil
	for _, g := range p.spots {
		label := r.label(g)
		r.labels[r.m.firsts[g.cell]+g.border] = far
		r.offer(g.cell, g.border, label, true)
	}
	r.searchWithin(p)
}
