package prune

import (
	"iter"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/match"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/internal/way"
)

// straightEnough is the detour, in millimetres, up to which robots were not seen to miss a leg's way.
const straightEnough = 400

// fixPins marks the pins and their places.
func (p *pruner) fixPins() {
	p.pins = p.pins[:0]
	for _, id := range p.Keep {
		i := p.s.Find(id)
		if i == graphstore.None {
			continue
		}
		// A room or an object that is far from every place is kept without one.
		place, _ := match.Node(p.s, i, match.DefaultRadius, 0)
		if place != graphstore.None && !p.is(place, markFixed) {
			p.marks[place] |= markFixed
			p.pins = append(p.pins, place)
		}
		p.marks[i] |= markFixed
	}
	p.pinned = len(p.pins)
}

// fixNamed marks the places of up to limit named places and objects, and counts them.
// Named rooms are left out, since every room keeps a place anyway.
func (p *pruner) fixNamed(limit int) (fixed int) {
	for _, i := range slices.Concat(p.places, p.s.InLayer(graphstore.Objects)) {
		if p.s.At(i).Name == "" || fixed == limit {
			continue
		}
		place, _ := match.Node(p.s, i, match.DefaultRadius, 0)
		if place != graphstore.None && !p.is(place, markFixed) {
			p.marks[place] |= markFixed
			fixed++
		}
		p.marks[i] |= markFixed
	}
	return fixed
}

// pinRoutes yields the start of the route between each two pins that have one.
// Until the next is yielded, following p.search.Previous from that start gives the route.
func (p *pruner) pinRoutes() iter.Seq[graphstore.Index] {
	return func(yield func(graphstore.Index) bool) {
		pins := p.pins[:min(len(p.pins), MaxRoutedPins)]
		for n := 1; n < len(pins) && p.ctx.Err() == nil; n++ {
			p.search.Restart(pins[n])
			p.search.Spread(p.s, way.Far)
			for _, start := range pins[:n] {
				if p.search.Cost(start) != way.Far && !yield(start) {
					return
				}
			}
		}
	}
}

// fixBends marks up to limit places where the routes between pins turn, so
// that their legs can be driven as well as being exact, and counts them.
func (p *pruner) fixBends(limit int) (fixed int) {
	for last := range p.pinRoutes() {
		var length graphstore.Cost // from last to at
		for at, next := last, p.search.Previous(last); next != graphstore.None; at, next = next, p.search.Previous(next) {
			k, _ := p.s.ArcTo(at, next)
			step := p.s.ArcLength(at, k)
			bent := length+step > graphstore.Distance(p.s.Pos(last), p.s.Pos(next))+straightEnough
			if bent && (length+step).Metres() > receiver.UsualRange && !p.is(at, markFixed) {
				if fixed == limit {
					return fixed
				}
				p.marks[at] |= markFixed
				fixed++
			}
			if p.is(at, markFixed) {
				last, length = at, 0
			}
			length += step
		}
	}
	return fixed
}

// joinPins keeps the routes between pins, from one kept place on them to the next.
func (j *joiner) joinPins() {
	for at := range j.pinRoutes() {
		for j.search.Previous(at) != graphstore.None && j.canContinue() {
			j.path = j.pathBack(j.path[:0], at)
			next := j.path[len(j.path)-1]
			cost := j.search.Cost(at) - j.search.Cost(next)
			if !j.joined(at, next, uint64(cost), 0) {
				j.add(j.legAlong(j.path))
			}
			at = next
		}
	}
}
