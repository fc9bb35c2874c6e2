package skeleton

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/match"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// leastPatchPlaces is the least that a patch needs, unless it is the first of its room.
const leastPatchPlaces = 5

// patcher divides the rooms into patches.
type patcher struct {
	*builder
	covered []bool            // by slot, whether a patch has the place
	centres map[index][]index // by room, which is None for the places that have none
}

// pickPatches keeps the centres of patches, and works out their outlines. Those of an earlier skeleton come first,
// then the middle of each room, and then the widest of the places that are left.
func (b *builder) pickPatches() {
	p := patcher{builder: b, covered: make([]bool, b.s.Slots()), centres: map[index][]index{}}
	for _, i := range b.places {
		// The outline of a halo place must stay, and its leg may not.
		if old := way.OutlineOf(b.s, i); old != nil && (p.wanted(i) || b.is(i, halo)) {
			p.add(i, append(p.grow(i), old...))
		}
	}
	for _, room := range b.s.InLayer(graphstore.Rooms) {
		middle, err := match.Node(b.s, room, 0, 0)
		if err == nil && b.s.Parent(middle) == room && p.wanted(middle) && len(p.centres[room]) == 0 {
			p.add(middle, p.grow(middle))
		}
	}
	widestFirst := slices.Clone(b.places)
	slices.SortStableFunc(widestFirst, func(i, j index) int {
		return cmp.Compare(b.s.At(j).Clearance, b.s.At(i).Clearance)
	})
	for _, i := range widestFirst {
		if p.covered[i] || !p.wanted(i) || p.withinOutline(i) {
			continue
		}
		if points := p.grow(i); len(points) >= leastPatchPlaces {
			p.add(i, points)
		}
	}
}

func (p *patcher) roomOf(place index) index {
	room, _ := p.s.Room(place)
	return room
}

// wanted reports whether a place's room is to keep patches.
func (p *patcher) wanted(place index) bool {
	roomStays := p.is(p.roomOf(place), kept)
	return !p.is(place, halo) && (p.allRooms || roomStays)
}

func (p *patcher) add(centre index, points []r3.Vec) {
	room := p.roomOf(centre)
	p.keep(centre, branch)
	p.outlines[centre] = way.OutlineAround(points)
	if !p.is(centre, halo) {
		p.keep(room, 0)
		p.centres[room] = append(p.centres[room], centre)
	}
}

// withinOutline reports whether a patch of its room surrounds a place, as it does one behind a piece of furniture.
func (p *patcher) withinOutline(place index) bool {
	const marginMetres = 0.4
	room := p.roomOf(place)
	return room != graphstore.None && slices.ContainsFunc(p.centres[room], func(centre index) bool {
		return p.outlines[centre].MetresTo(p.s.Pos(place)) <= marginMetres
	})
}

// grow covers the places of a room that a nearly straight way joins to a centre. It returns their positions.
func (p *patcher) grow(centre index) (points []r3.Vec) {
	const bendShare, bendMetres = 1.25, 0.5 // a way may be this much longer than the straight line
	room := p.roomOf(centre)
	search := p.overMap
	search.Restart(centre)
	for i := search.Next(); i != graphstore.None; i = search.Next() {
		straight := geom.Distance(p.s.Pos(centre), p.s.Pos(i))
		length := graphstore.Cost(search.Cost(i)).Metres()
		if straight > way.OutlineMetres || length > float64(bendShare*straight)+bendMetres {
			continue
		}
		p.covered[i] = true
		points = append(points, p.s.Pos(i))
		// Where the mapper gives no rooms, a narrow spot is taken for a door.
		if room == graphstore.None && p.s.At(i).Clearance < p.s.At(centre).Clearance/2 {
			continue
		}
		for k, arc := range p.s.Arcs(i) {
			sameRoom := !p.is(arc.To, halo) && p.roomOf(arc.To) == room
			if sameRoom && !p.covered[arc.To] && !p.s.ArcEdge(i, k).IsLeg() {
				search.Relax(i, graphstore.Arc{To: arc.To, Cost: p.s.ArcLength(i, k)})
			}
		}
	}
	return points
}
