package grid

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// Areas in square metres, as place.area estimates them.
const (
	minRoomArea = 2.5
	// A smaller region is a room only if it has walls around it. Laser rays through a window have none.
	minUnwalledRoomArea = 40
)

// region is a part of the graph between doors.
type region struct {
	places     []int32
	area       float64         // square metres
	neighbours map[*region]int // the number of edges to each
	number     int             // in the order of finding; breaks ties
	isRoom     bool
	id         graphstore.ID // of a room
}

// area estimates the square metres that a place stands for.
func (p *place) area() float64 {
	const maxHalfSideCM = spacing * 100 / 2
	side := 2 * min(float64(p.clearance), maxHalfSideCM) / 100
	return float64(side * side)
}

// findRooms splits the roadmap at the doors. A region that is too small or too
// open to be a room joins the neighbour that it has most edges to.
func (m *roadmap) findRooms(doors []door) []*region {
	regions := m.regions(newDoorIndex(doors, m.frame))
	smallestFirst := slices.Clone(regions)
	slices.SortStableFunc(smallestFirst, func(a, b *region) int { return cmp.Compare(a.area, b.area) })
	for _, r := range smallestFirst {
		r.isRoom = r.area >= minUnwalledRoomArea || r.area >= minRoomArea && m.isWalled(r)
		if !r.isRoom && len(r.neighbours) > 0 {
			r.mergeInto(r.closestNeighbour())
		}
	}
	return slices.DeleteFunc(regions, func(r *region) bool { return !r.isRoom })
}

// closestNeighbour returns the neighbour that a region has most edges to.
func (r *region) closestNeighbour() *region {
	return slices.MaxFunc(slices.Collect(maps.Keys(r.neighbours)), func(a, b *region) int {
		return cmp.Or(r.neighbours[a]-r.neighbours[b], b.number-a.number)
	})
}

// mergeInto hands a region's places and edges to a neighbour.
func (r *region) mergeInto(target *region) {
	target.places = append(target.places, r.places...)
	target.area += r.area
	for other, edges := range r.neighbours {
		delete(other.neighbours, r)
		if other != target {
			other.neighbours[target] += edges
			target.neighbours[other] += edges
		}
	}
}

// regions returns the connected components that are left when no edge passes a door.
func (m *roadmap) regions(doors doorIndex) []*region {
	var regions []*region
	regionOf := make([]*region, len(m.places))
	for first, p := range m.places {
		if p.removed || regionOf[first] != nil {
			continue
		}
		r := &region{places: []int32{int32(first)}, neighbours: map[*region]int{}, number: len(regions)}
		regionOf[first] = r
		regions = append(regions, r)
		for k := 0; k < len(r.places); k++ {
			from := &m.places[r.places[k]]
			r.area += from.area()
			for _, a := range from.arcs {
				if regionOf[a.to] == nil && !doors.separates(from.point, m.places[a.to].point) {
					regionOf[a.to] = r
					r.places = append(r.places, a.to)
				}
			}
		}
	}
	for n, p := range m.places {
		for _, a := range p.arcs {
			if regionOf[n] != regionOf[a.to] {
				regionOf[n].neighbours[regionOf[a.to]]++
			}
		}
	}
	return regions
}

// isWalled reports whether a region has room to turn in, and a quarter of the rays
// from its widest place end at an obstacle rather than in the unknown.
func (m *roadmap) isWalled(r *region) bool {
	const minClearanceCM = 45
	widest := m.widestPlace(r)
	if widest.clearance < minClearanceCM {
		return false
	}
	walls := 0
	for _, h := range headings {
		for _, heading := range [...]point{h, point{}.minus(h)} {
			if m.rayHitsWall(widest.point, heading) {
				walls++
			}
		}
	}
	return walls >= len(headings)/2
}

// rayHitsWall reports whether the free space ends at an obstacle, in one direction from a point.
func (f *freeSpace) rayHitsWall(from, heading point) bool {
	const (
		rayMetres  = 8
		blurMetres = 0.3 // a wall may stand this far behind the last free cell
	)
	reach := f.unitsIn(rayMetres)
	t := 0
	for t < reach && f.free.has(from.along(heading, t, headingLength).cell()) {
		t += unitsPerCell
	}
	for beyond := range f.cellsIn(blurMetres) + 1 {
		p := from.along(heading, t+beyond*unitsPerCell, headingLength)
		if f.walls.has(p.cell()) {
			return true
		}
	}
	return false
}

func (m *roadmap) widestPlace(r *region) *place {
	n := slices.MaxFunc(r.places, func(a, b int32) int {
		return cmp.Compare(m.places[a].clearance, m.places[b].clearance)
	})
	return &m.places[n]
}

// assignRoomIDs gives each room the id of the old one that it shares most places with, or a new one.
func (m *roadmap) assignRoomIDs(rooms []*region, s *graphstore.Snapshot) {
	type pairing struct {
		room  *region
		oldID graphstore.ID
	}
	shared := map[pairing]int{}
	for _, r := range rooms {
		for _, n := range r.places {
			if old := s.Parent(m.places[n].index); s.Layer(old) == graphstore.Rooms {
				shared[pairing{r, s.ID(old)}]++
			}
		}
	}
	mostSharedFirst := slices.SortedFunc(maps.Keys(shared), func(a, b pairing) int {
		return cmp.Or(shared[b]-shared[a], cmp.Compare(a.oldID, b.oldID), a.room.number-b.room.number)
	})
	taken := map[graphstore.ID]bool{}
	for _, p := range mostSharedFirst {
		if p.room.id == 0 && !taken[p.oldID] {
			p.room.id = p.oldID
			taken[p.oldID] = true
		}
	}

	next := graphstore.NewID('R', 0)
	for _, r := range rooms {
		if r.id != 0 {
			continue
		}
		for s.Find(next) != graphstore.None {
			next++
		}
		r.id = next
		next++
	}
}

// centralPlace returns the place that gives a room its position: of its wide ones, the nearest to its centroid.
func (m *roadmap) centralPlace(r *region) int32 {
	var mean r3.Vec
	for _, n := range r.places {
		p := &m.places[n]
		mean = geom.Along(mean, r3.Vec{X: float64(p.x), Y: float64(p.y)}, p.area()/r.area)
	}
	centroid := point{int(mean.X), int(mean.Y)}
	minClearance := m.widestPlace(r).clearance / 2
	best := int32(-1)
	for _, n := range r.places {
		p := &m.places[n]
		if p.clearance < minClearance {
			continue
		}
		if best < 0 || p.distanceTo(centroid) < m.places[best].distanceTo(centroid) {
			best = n
		}
	}
	return best
}
