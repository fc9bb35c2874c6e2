package grid

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// leastRoom is in square metres, as area reckons them.
	leastRoom = 2.5
	// A region below this size must have walls around it: laser rays through a window have none.
	surelyRoom = 40
)

// region is a part of the graph between doors.
type region struct {
	places []int32
	area   float64
	doors  map[*region]int // the edges to each neighbour
	into   *region         // the one that took it over
	number int
	isRoom bool
	id     graphstore.ID
}

// area reckons the floor that a place stands for.
func (p *place) area() float64 {
	const widest = spacing * 100 / 2
	side := 2 * min(float64(p.clearance), widest) / 100
	return float64(side * side)
}

// partition returns the rooms. Whatever is too small or too open to be one
// joins the neighbour that it has most edges to.
func (m *roadmap) partition(doors []door, g *Grid) []*region {
	regions := m.regions(doors)
	bySize := slices.SortedStableFunc(slices.Values(regions), func(a, b *region) int { return cmp.Compare(a.area, b.area) })
	for _, r := range bySize {
		if r.isRoom = r.area >= surelyRoom || r.area >= leastRoom && m.walled(r, g); r.isRoom || len(r.doors) == 0 {
			continue
		}
		r.into = slices.MaxFunc(slices.Collect(maps.Keys(r.doors)), func(a, b *region) int {
			return cmp.Or(r.doors[a]-r.doors[b], b.number-a.number)
		})
		r.into.places, r.into.area = append(r.into.places, r.places...), r.into.area+r.area
		for other, edges := range r.doors {
			if delete(other.doors, r); other != r.into {
				other.doors[r.into], r.into.doors[other] = other.doors[r.into]+edges, r.into.doors[other]+edges
			}
		}
	}
	return slices.DeleteFunc(regions, func(r *region) bool { return !r.isRoom })
}

// regions returns the components that are left when no edge passes a door.
func (m *roadmap) regions(doors []door) (regions []*region) {
	side, byBin := m.unitsIn(2*longestEdge), map[point][]door{}
	for _, d := range doors {
		reach := m.unitsIn(longestEdge) + d[0].to(d[1])/2
		for x := (d.middle().x - reach) / side; x <= (d.middle().x+reach)/side; x++ {
			for y := (d.middle().y - reach) / side; y <= (d.middle().y+reach)/side; y++ {
				byBin[point{x, y}] = append(byBin[point{x, y}], d)
			}
		}
	}
	of := make([]*region, len(m.places))
	for first, p := range m.places {
		if p.gone || of[first] != nil {
			continue
		}
		r := &region{places: []int32{int32(first)}, doors: map[*region]int{}, number: len(regions)}
		of[first], regions = r, append(regions, r)
		for k := 0; k < len(r.places); k++ {
			a := &m.places[r.places[k]]
			r.area += a.area()
			for _, l := range a.links {
				b := m.places[l.to].point
				if of[l.to] == nil && !slices.ContainsFunc(byBin[point{a.x / side, a.y / side}], func(d door) bool { return d.crosses(a.point, b) }) {
					of[l.to], r.places = r, append(r.places, l.to)
				}
			}
		}
	}
	for n, p := range m.places {
		for _, l := range p.links {
			if of[n] != of[l.to] {
				of[n].doors[of[l.to]]++
			}
		}
	}
	return regions
}

// walled reports whether a region has room to turn in, and many of the rays
// from there end at an obstacle rather than in the unknown.
func (m *roadmap) walled(r *region, g *Grid) bool {
	const leastClearanceCM, rayMetres, blurMetres = 45, 8, 0.3
	widest := &m.places[slices.MaxFunc(r.places, func(a, b int32) int { return int(m.places[a].clearance) - int(m.places[b].clearance) })]
	walls, at := 0, g.Sampler()
	for _, h := range headings {
		for _, sign := range [...]int{1, -1} {
			t := 0
			for t < m.unitsIn(rayMetres) && m.isFree(widest.along(h, sign*t, headingLength).cell()) {
				t += units
			}
			for beyond := range m.cellsIn(blurMetres) + 1 { // a wall's face may be blurred
				if at(m.position(widest.along(h, sign*(t+beyond*units), headingLength))) > 2*LiveFreeUpTo {
					walls++
					break
				}
			}
		}
	}
	return widest.clearance >= leastClearanceCM && walls >= len(headings)/2
}

// identify gives each room the id of the old one that it shares most places with, or a new one.
func (m *roadmap) identify(rooms []*region, s *graphstore.Snapshot) {
	type claim struct {
		room *region
		id   graphstore.ID
	}
	votes, next := map[claim]int{}, graphstore.NewID('R', 0)
	for _, r := range rooms {
		for _, n := range r.places {
			if old := s.Parent(m.places[n].stored); s.Layer(old) == graphstore.Rooms {
				votes[claim{r, s.ID(old)}]++
			}
		}
	}
	taken := map[graphstore.ID]bool{}
	for _, c := range slices.SortedFunc(maps.Keys(votes), func(a, b claim) int {
		return cmp.Or(votes[b]-votes[a], cmp.Compare(a.id, b.id), a.room.number-b.room.number)
	}) {
		if c.room.id == 0 && !taken[c.id] {
			c.room.id, taken[c.id] = c.id, true
		}
	}
	for _, r := range rooms {
		for ; r.id == 0; next++ {
			if s.Find(next) == graphstore.None {
				r.id = next
			}
		}
	}
}

// middle returns the position of a room: its own place that is nearest to its centroid, of the wide ones.
func (m *roadmap) middle(r *region) int32 {
	var sum r3.Vec
	var widest uint8
	for _, n := range r.places {
		p := &m.places[n]
		sum, widest = geom.Along(sum, r3.Vec{X: float64(p.x), Y: float64(p.y)}, p.area()/r.area), max(widest, p.clearance)
	}
	centroid, best := point{int(sum.X), int(sum.Y)}, int32(-1)
	for _, n := range r.places {
		if p := &m.places[n]; p.clearance >= widest/2 && (best < 0 || p.to(centroid) < m.places[best].to(centroid)) {
			best = n
		}
	}
	return best
}
