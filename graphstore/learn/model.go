package learn

import (
	"iter"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// The metres of driving that the next coarser estimate is worth.
	spotPriorMetres, areaPriorMetres = 0.25, 0.5

	// A spot speaks for the places in sight of it: fully up to half this far,
	// then less and less. Without a room to borrow from, it speaks further.
	reachMetres, roomlessReachMetres = 3, 6

	// doorMetres is how much of the way between two rooms lies at their door.
	doorMetres = 2
)

// model derives factors, here as plain multiples, from the evidence for one revision of a map.
type model struct {
	s      *graphstore.Snapshot
	pace   float64
	areas  map[graphstore.Index]evidence    // by room, building and so on; None has the places without a room
	doors  map[[2]graphstore.Index]evidence // by the room of the spots, then the one that they border
	spots  []spot
	cells  map[cell]int32 // the last spot in each, counted from 1
	places map[graphstore.Index]float64
}

type spot struct {
	evidence
	place    graphstore.Index
	cellmate int32
	factor   float64 // 0 until it is needed
}

type cell struct {
	x, y int32
	room graphstore.Index
}

func reach(room graphstore.Index) float64 {
	if room == graphstore.None {
		return roomlessReachMetres
	}
	return reachMetres
}

// cellAt uses cells twice the reach wide, so that four cover any place's reach.
func cellAt(x, y float64, room graphstore.Index) cell {
	side := 2 * reach(room)
	return cell{int32(math.Floor(x / side)), int32(math.Floor(y / side)), room}
}

// newModel expects a tidy Learner.
func newModel(l *Learner, s *graphstore.Snapshot, pace float64) *model {
	m := &model{
		s: s, pace: pace, areas: map[graphstore.Index]evidence{}, doors: map[[2]graphstore.Index]evidence{},
		spots: make([]spot, 0, len(l.spots.sites)), cells: map[cell]int32{}, places: map[graphstore.Index]float64{},
	}
	for n := range l.spots.sites {
		site := &l.spots.sites[n]
		e, place := site.evidence(l.now()), s.Find(site.key[0])
		room := roomOf(s, place)
		at := cellAt(site.pos.X, site.pos.Y, room)
		m.spots = append(m.spots, spot{evidence: e, place: place, cellmate: m.cells[at]})
		m.cells[at] = int32(len(m.spots))
		m.areas[room] = m.areas[room].plus(e)
		for area := s.Parent(room); area != graphstore.None; area = s.Parent(area) {
			m.areas[area] = m.areas[area].plus(e)
		}
		for _, arc := range s.Arcs(place) {
			if key := [2]graphstore.Index{room, roomOf(s, arc.To)}; key[1] != room {
				m.doors[key] = m.doors[key].plus(e)
				break
			}
		}
	}
	return m
}

// area returns the factor of a room or of anything above it.
func (m *model) area(i graphstore.Index) float64 {
	if i == graphstore.None {
		return 1
	}
	return m.areas[i].factor(m.pace, 1, areaPriorMetres)
}

// between returns the factor of the way from one area to the next: half in
// each, and whatever more their door takes.
func (m *model) between(a, b graphstore.Index, metres float64) float64 {
	side := func(in, other graphstore.Index) float64 {
		door := m.doors[[2]graphstore.Index{in, other}].factor(m.pace, m.area(in), spotPriorMetres)
		return blend(m.area(in), door, min(1, doorMetres/metres))
	}
	return (side(a, b) + side(b, a)) / 2
}

// place returns the factor at a place: the nearest spot's, or further off, the room's.
func (m *model) place(i graphstore.Index) float64 {
	room := roomOf(m.s, i)
	if _, driven := m.areas[room]; !driven {
		return 1
	}
	if known, found := m.places[i]; found {
		return known
	}
	var nearest *spot
	least := reach(room)
	for near, d := range m.around(m.s.Pos(i), room) {
		if d < least && inSight(m.s, i, near.place) {
			nearest, least = near, d
		}
	}
	factor := m.area(room)
	if nearest != nil {
		factor = blend(factor, m.spot(nearest, room), min(1, 2*(1-least/reach(room))))
	}
	m.places[i] = factor
	return factor
}

func (m *model) spot(p *spot, room graphstore.Index) float64 {
	if p.factor != 0 {
		return p.factor
	}
	prior := m.area(room)
	if room == graphstore.None {
		var neighbourhood evidence
		for near, d := range m.around(m.s.Pos(p.place), room) {
			if d < reachMetres && inSight(m.s, p.place, near.place) {
				neighbourhood = neighbourhood.plus(near.times(1 - d/reachMetres))
			}
		}
		prior = neighbourhood.factor(m.pace, 1, areaPriorMetres)
	}
	p.factor = p.evidence.factor(m.pace, prior, spotPriorMetres)
	return p.factor
}

// around yields at least the spots of a room within reach of pos, with their distances.
func (m *model) around(pos r3.Vec, room graphstore.Index) iter.Seq2[*spot, float64] {
	return func(yield func(*spot, float64) bool) {
		corner := cellAt(pos.X-reach(room), pos.Y-reach(room), room)
		for k := range int32(4) {
			for n := m.cells[cell{corner.x + k/2, corner.y + k%2, room}]; n != 0; n = m.spots[n-1].cellmate {
				// What slows a robot slows it under every place above it, so height counts less.
				p := m.s.Pos(m.spots[n-1].place)
				p.Z = blend(pos.Z, p.Z, 0.5)
				if !yield(&m.spots[n-1], distance(p, pos)) {
					return
				}
			}
		}
	}
}
