package learn

import (
	"iter"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// A patch's factor is drawn toward its room's, and an area's toward 1. These say how
	// many metres of driving that prior weighs.
	patchPriorMetres, areaPriorMetres = 0.25, 0.5

	// A patch sets the factor of the places in sight of it: fully up to half this far,
	// then less and less. It reaches further where there is no room to take a factor from.
	reachMetres, roomlessReachMetres = 3, 6

	// doorMetres is how much of the way between two rooms lies at their door.
	doorMetres = 2
)

// model derives factors, here as plain multiples, from the evidence for one revision of a map.
type model struct {
	s       *graphstore.Snapshot
	pace    float64
	areas   map[graphstore.Index]evidence    // by room, building and so on; None has the places without a room
	doors   map[[2]graphstore.Index]evidence // by the room of the patches, then the one that they border
	patches []patch
	bins    map[bin]int32 // the last patch in each, counted from 1
	places  map[graphstore.Index]float64
	delays  map[siteKey]float64 // by edge: the metres, at the usual pace, that a wait there is worth
}

type patch struct {
	evidence
	place   graphstore.Index
	binmate int32   // the previous patch in its bin, counted from 1
	factor  float64 // 0 until it is needed
}

// bin is a square of one room, by which the patches near a position are found.
type bin struct {
	x, y int32
	room graphstore.Index
}

func reach(room graphstore.Index) float64 {
	if room == graphstore.None {
		return roomlessReachMetres
	}
	return reachMetres
}

// binAt uses bins twice the reach wide, so that four cover any place's reach.
func binAt(x, y float64, room graphstore.Index) bin {
	side := 2 * reach(room)
	return bin{int32(math.Floor(x / side)), int32(math.Floor(y / side)), room}
}

// newModel sums up the evidence. Call Learner.tidy first.
func newModel(l *Learner, s *graphstore.Snapshot, pace float64) *model {
	m := &model{
		s: s, pace: pace, areas: map[graphstore.Index]evidence{}, doors: map[[2]graphstore.Index]evidence{},
		patches: make([]patch, 0, len(l.patches.sites)), bins: map[bin]int32{}, places: map[graphstore.Index]float64{},
		delays: map[siteKey]float64{},
	}
	for n := range l.patches.sites {
		site := &l.patches.sites[n]
		e := site.evidence(l.now())
		place := s.Find(site.key[0])
		if place == graphstore.None {
			m.patches = append(m.patches, patch{})
			continue
		}
		room := roomOf(s, place)
		at := binAt(site.pos.X, site.pos.Y, room)
		m.patches = append(m.patches, patch{evidence: e, place: place, binmate: m.bins[at]})
		m.bins[at] = int32(len(m.patches))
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
	m.shareDelays(l)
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
		door := m.doors[[2]graphstore.Index{in, other}].factor(m.pace, m.area(in), patchPriorMetres)
		return blend(m.area(in), door, min(1, doorMetres/metres))
	}
	return (side(a, b) + side(b, a)) / 2
}

// ground returns the factor that the patches suggest for an edge between two places.
func (m *model) ground(a, b graphstore.Index) float64 { return (m.place(a) + m.place(b)) / 2 }

// timed returns the factor of a span of some length, from its passes and the factor of its ground.
func (m *model) timed(passes evidence, ground, metres float64) float64 {
	const priorPasses = 0.3
	return passes.factor(m.pace, ground, priorPasses*metres)
}

// place returns the factor at a place: the nearest patch's, or further off, the room's.
func (m *model) place(i graphstore.Index) float64 {
	room := roomOf(m.s, i)
	if _, driven := m.areas[room]; !driven {
		return 1
	}
	if known, found := m.places[i]; found {
		return known
	}
	var nearest *patch
	least := reach(room)
	for near, d := range m.around(m.s.Pos(i), room) {
		if d < least && inSight(m.s, i, near.place) {
			nearest, least = near, d
		}
	}
	factor := m.area(room)
	if nearest != nil {
		factor = blend(factor, m.patch(nearest, room), min(1, 2*(1-least/reach(room))))
	}
	m.places[i] = factor
	return factor
}

func (m *model) patch(p *patch, room graphstore.Index) float64 {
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
	p.factor = p.evidence.factor(m.pace, prior, patchPriorMetres)
	return p.factor
}

// around yields at least the patches of a room within reach of pos, with their distances.
func (m *model) around(pos r3.Vec, room graphstore.Index) iter.Seq2[*patch, float64] {
	return func(yield func(*patch, float64) bool) {
		corner := binAt(pos.X-reach(room), pos.Y-reach(room), room)
		for k := range int32(4) {
			for n := m.bins[bin{corner.x + k/2, corner.y + k%2, room}]; n != 0; n = m.patches[n-1].binmate {
				// What slows a robot slows it under every place above it, so height counts less.
				p := m.s.Pos(m.patches[n-1].place)
				p.Z = blend(pos.Z, p.Z, 0.5)
				if !yield(&m.patches[n-1], geom.Distance(p, pos)) {
					return
				}
			}
		}
	}
}
