package prune

import (
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/internal/way"
)

const (
	// edgesPerPlace is where adding legs that are only shortcuts stops.
	edgesPerPlace = 6

	// witnessWork limits the places settled in search of a way that makes a leg needless.
	witnessWork = 128
)

// join builds the map: first the legs that it cannot do without, then
// shortcuts while there is room. Each step names, in thousandths, how much
// dearer than a leg the present way must be for the leg to be added. More
// neighbours and less slack from step to step come close to the greedy
// spanner, which would need all candidates in memory at once.
func (j *joiner) join() error {
	j.copyKept()
	j.joinPins()
	j.joinNearest(6, 300, j.going)
	j.joinCells(500, j.drivable)
	j.joinCells(1500, func(shortcut) bool { return true })
	j.joinNearest(12, 100, j.wantsMore)
	j.joinNearest(24, 20, j.wantsMore)
	j.carryTheRest()
	j.going()
	return j.err
}

func (j *joiner) wantsMore() bool {
	const largestLeg = legBytes + 2*way.MaxRemnantBytes + 16*way.MaxHops
	return j.going() && int(j.linkCount/2) < edgesPerPlace*j.kept && j.room() > largestLeg
}

// joinNearest joins each kept place, the busiest first, to some of the kept
// places that it reaches without passing another.
func (j *joiner) joinNearest(neighbours int, slack uint64, more func() bool) {
	for _, from := range j.places {
		if !j.is(from, markKept) {
			continue
		}
		j.search.Restart(from)
		for found, i := 0, j.search.Next(); found < neighbours && i != graphstore.None; i = j.search.Next() {
			if i == from || !j.is(i, markKept) {
				j.search.Relax(i, j.s.Arcs(i)...)
				continue
			}
			if found++; !more() {
				return
			}
			if j.search.Previous(i) == from || j.joined(from, i, uint64(j.search.Cost(i)), slack) {
				continue
			}
			j.path = j.pathBack(j.path[:0], i)
			if l := j.legAlong(j.path); j.drivable(l) {
				j.add(l)
			}
		}
	}
}

// joinCells joins the kept places whose cells touch. Accepting every such leg
// keeps the map connected and its loops closed.
func (j *joiner) joinCells(slack uint64, accept func(shortcut) bool) {
	j.spreadFromKept()
	for _, x := range slices.Backward(j.search.Settled()) {
		for _, arc := range j.s.Arcs(x) {
			a, b := j.owner[x], j.owner[arc.To]
			cost := uint64(j.search.Cost(x)) + uint64(arc.Cost) + uint64(j.search.Cost(arc.To))
			if j.number[a] >= j.number[b] || a == x && b == arc.To || j.joined(a, b, cost, slack) {
				continue
			}
			if !j.going() {
				return
			}
			j.path = j.pathBack(j.path[:0], x)
			slices.Reverse(j.path)
			j.path = j.pathBack(j.path, arc.To)
			if l := j.legAlong(j.path); accept(l) {
				j.add(l)
			}
		}
	}
}

// joined reports whether the new map is known to have a way between two kept
// places that costs at most slack thousandths more than cost.
func (j *joiner) joined(a, b graphstore.Index, cost, slack uint64) bool {
	limit, goal := min(cost+cost*slack/1000, way.Far-1), j.number[b]
	j.light.Restart(j.number[a])
	for range witnessWork {
		n := j.light.Next()
		if n == graphstore.None || uint64(j.light.Cost(n)) > limit {
			break
		}
		if j.relaxLinks(n); uint64(j.light.Cost(goal)) <= limit {
			return true
		}
	}
	return false
}

// pathBack appends the search's way from i back to the next kept place, or to its seed.
func (j *joiner) pathBack(path []graphstore.Index, i graphstore.Index) []graphstore.Index {
	path = append(path, i)
	for i = j.search.Previous(i); i != graphstore.None; i = j.search.Previous(i) {
		if path = append(path, i); j.is(i, markKept) {
			break
		}
	}
	return path
}

// shortcut is a leg proposed for the new map. Its hops are in the joiner's buffer.
type shortcut struct {
	graphstore.Edge
	from, to graphstore.Index
	length   graphstore.Cost
}

func (l shortcut) cost() graphstore.Cost { return l.Factor.Scale(l.length) }

func (j *joiner) legAlong(path []graphstore.Index) shortcut {
	l := shortcut{from: path[0], to: path[len(path)-1]}
	l.A, l.B, l.Clearance = j.s.ID(l.from), j.s.ID(l.to), math.MaxUint16
	var cost, length, saved uint64
	j.hops = j.hops[:0]
	for n, from := range path[:len(path)-1] {
		k, _ := j.s.ArcTo(from, path[n+1])
		cost += uint64(j.s.Arcs(from)[k].Cost)
		length += uint64(j.s.ArcLength(from, k))
		l.Clearance = min(l.Clearance, j.s.ArcEdge(from, k).Clearance)
		j.hops = way.Thin(way.Append(j.hops, j.s, from, k), 8*way.MaxHops)
	}
	j.hops, saved = way.Untangle(l.A, j.hops)
	straight := graphstore.Distance(j.s.Pos(l.from), j.s.Pos(l.to))
	l.length = max(graphstore.Cost(min(length-min(saved, length), uint64(graphstore.MaxCost))), straight)
	l.Detour = l.length - straight
	l.Factor = graphstore.Factor(min(max((cost*uint64(graphstore.Usual)+length/2)/length, 1), math.MaxUint16))
	return l
}

func (j *joiner) add(l shortcut) {
	j.addLeg(l.from, graphstore.Arc{To: l.to, Cost: l.cost()}, l.Edge, way.Encode(l.A, j.hops))
}

// drivable reports whether a robot without the map finds a leg's way from
// either end. A few legs that lead it astray would cost more than all save.
func (j *joiner) drivable(l shortcut) bool {
	if l.length.Metres() <= receiver.UsualSight {
		return true
	}
	// Where the map was pruned before, its dead ends are gone and a test proves little.
	const bentMillimetres, longMillimetres = 1000, 3500
	if j.stands[l.from].Remnants > 0 || j.stands[l.to].Remnants > 0 {
		return l.length <= longMillimetres || l.Detour <= max(bentMillimetres, l.length/4)
	}
	limit := int64(l.cost()) + int64(l.cost())/8
	return j.arrives(l.from, l.to, limit) && j.arrives(l.to, l.from, limit)
}

// arrives is also true for a way too large to test.
func (j *joiner) arrives(from, to graphstore.Index, limit int64) bool {
	j.driver.Work = 0
	j.driver.Start(0)
	cost, tested := j.driver.Drive(from, to, limit)
	return !tested || cost <= limit
}
