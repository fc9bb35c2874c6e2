package skeleton

import (
	"cmp"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	// nearCost limits the first ways that are laid, so that longer ones can be made of them. It also limits
	// the branches, since a longer trip takes the trunk.
	nearCost = 20_000

	// settledPlaces bounds the places that the searches of one round settle together. With thousands of terminals,
	// each is then joined only to those around it.
	settledPlaces = 1 << 20
)

// widths are the radii, in millimetres, of the robots for which terminals stay as connected as they were.
var widths = [...]graphstore.Clearance{1000, 700, 500, 400, 300, 0}

// join lays the legs: the trunk first, so that branches end on it, and last whatever wider robots need.
func (b *builder) join() {
	b.keepEarlierTrunk()
	if b.Grade >= firstTrunkGrade {
		b.trunkGrade = b.Grade
	}
	perSearch := func(r role) int { return settledPlaces / max(1, len(b.placesThatAre(r))) }
	b.joinWithin(trunk, b.trunk, nearCost, perSearch(trunk))
	b.joinWithin(trunk, b.trunk, way.Far, perSearch(trunk))
	b.trunkGrade = 0
	b.joinWithin(trunk|branch, b.branch, nearCost, perSearch(trunk|branch))
	b.connectAll()
}

// connectAll lays what the legs lack to connect the terminals for robots of each width, and round what is closed.
func (b *builder) connectAll() {
	for _, width := range widths {
		b.connect(width)
	}
	if b.Closed != nil {
		b.connectRoundClosures()
	}
}

// joinWithin lays a way between each two terminals with a role that are at most limit apart, unless the legs join
// them within a slack already. It looks among so many places around each.
func (b *builder) joinWithin(r role, allowed slack, limit uint32, places int) {
	for _, from := range b.placesThatAre(r) {
		if b.ctx.Err() != nil || len(b.legs) >= b.mostLegs {
			return
		}
		b.overMap.Restart(from)
		for left := places; left > 0 && b.overMap.Within(limit); left-- {
			i := b.overMap.Next()
			b.overMap.Relax(i, b.s.Arcs(i)...)
		}
		b.overLegs.Restart(from)
		for _, to := range slices.Backward(b.overMap.Settled()) {
			if b.is(to, r) && b.s.ID(to) > b.s.ID(from) {
				b.joinPair(from, to, allowed)
			}
		}
	}
}

// joinPair needs the searches over the map and over the legs to have started at from.
func (b *builder) joinPair(from, to index, allowed slack) {
	cheapest := b.overMap.Cost(to)
	limit := allowed.over(cheapest)
	sharingSavesBends := b.spare() > 0 && allowed != exact
	if sharingSavesBends && !b.legsReach(to, limit) {
		b.layAlongLegs(from, to, allowed)
		b.overLegs.Restart(from)
	}
	if !b.legsReach(to, limit) {
		b.lay(pathTo(b.overMap, to))
		b.overLegs.Restart(from)
	}
	if b.is(from, trunk) && b.is(to, trunk) && b.legsReach(to, limit) {
		const noticeable = 5000 // millimetres; the ratio of a shorter way says little
		ratio := (float64(b.overLegs.Cost(to)) + noticeable) / (float64(cheapest) + noticeable)
		b.stretch = max(b.stretch, ratio)
	}
}

// legsReach goes on with the search over the legs, and reports whether it gets to a place within a limit.
func (b *builder) legsReach(to index, limit uint64) bool {
	within := uint32(min(limit, way.Far-1))
	for !b.overLegs.Done(to) && b.overLegs.Within(within) {
		i := b.overLegs.Next()
		b.overLegs.Relax(i, b.links[i]...)
	}
	return b.overLegs.Cost(to) <= within
}

// layAlongLegs lays a way that uses the legs wherever that costs little. It searches the map and the legs together,
// with a toll on the map's edges that is a part of the slack.
func (b *builder) layAlongLegs(from, to index, allowed slack) {
	toll := func(i index, arc graphstore.Arc) graphstore.Arc {
		cost := uint64(arc.Cost) + uint64(arc.Cost)*allowed.percent/100
		if b.is(i, kept) {
			cost += allowed.millimetres / 2 // for starting a new leg
		}
		return graphstore.Arc{To: arc.To, Cost: graphstore.Cost(min(cost, way.Far-1))}
	}
	search := b.overBoth
	search.Restart(from)
	for i := search.Next(); i != to; i = search.Next() {
		search.Relax(i, b.links[i]...)
		for _, arc := range b.s.Arcs(i) {
			search.Relax(i, toll(i, arc))
		}
	}

	// Only the parts of the way that are on no leg yet are laid.
	path := pathTo(search, to)
	start := 0
	for n := 1; n < len(path); n++ {
		step := search.Cost(path[n]) - search.Cost(path[n-1])
		l, isLeg := b.legs[b.pairOf(path[n-1], path[n])]
		_, isEdge := b.s.ArcTo(path[n-1], path[n])
		tookLeg := !isEdge || isLeg && l.cost <= uint64(step)
		if tookLeg {
			b.lay(path[start:n])
			start = n
		}
	}
	b.lay(path[start:])
}

// pathTo returns a search's way from its seed to a place.
func pathTo(search *way.Search, end index) (path []index) {
	for i := end; i != graphstore.None; i = search.Previous(i) {
		path = append(path, i)
	}
	slices.Reverse(path)
	return path
}

// bridge is an edge between the places that are nearest to one terminal and those that are nearest to another.
type bridge struct {
	a, b index
	cost uint64 // from terminal to terminal
}

// connect joins all terminals that a robot of a radius can drive between, by Mehlhorn's approximation of a Steiner
// tree. It lays only what the legs lack.
func (b *builder) connect(radius graphstore.Clearance) {
	nearest := b.spreadFromTerminals(radius)
	var bridges []bridge
	for _, i := range b.places {
		for k, arc := range b.s.Arcs(i) {
			if b.s.ID(nearest[i]) < b.s.ID(nearest[arc.To]) && b.passable(i, k, radius) {
				cost := uint64(b.overMap.Cost(i)) + uint64(arc.Cost) + uint64(b.overMap.Cost(arc.To))
				bridges = append(bridges, bridge{i, arc.To, cost})
			}
		}
	}
	slices.SortStableFunc(bridges, func(x, y bridge) int { return cmp.Compare(x.cost, y.cost) })

	groups := way.NewGroups(b.s.Slots())
	for ends, l := range b.legs {
		if l.width >= radius && !b.closesLeg(ends, l) {
			groups.Join(ends[0], ends[1])
		}
	}
	for _, br := range bridges {
		if groups.Join(nearest[br.a], nearest[br.b]) {
			onward := pathTo(b.overMap, br.b)
			slices.Reverse(onward)
			b.lay(append(pathTo(b.overMap, br.a), onward...))
		}
	}
}

// spreadFromTerminals returns, by slot, the nearest terminal along the edges that a robot fits, or None.
func (b *builder) spreadFromTerminals(radius graphstore.Clearance) []index {
	nearest := make([]index, b.s.Slots())
	search := b.overMap
	search.Restart(b.placesThatAre(trunk | branch)...)
	for i := search.Next(); i != graphstore.None; i = search.Next() {
		nearest[i] = cmp.Or(nearest[search.Previous(i)], i)
		for k, arc := range b.s.Arcs(i) {
			if b.passable(i, k, radius) {
				search.Relax(i, arc)
			}
		}
	}
	return nearest
}

// passable reports whether a robot of a radius may take the k-th arc from a place.
func (b *builder) passable(i index, k int, radius graphstore.Clearance) bool {
	return b.width(i, k) >= radius && !b.closesArc(i, k)
}
