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

	// maxWitnessPlaces limits the places settled in search of a way that makes a leg needless.
	maxWitnessPlaces = 128
)

// join builds the map: first the legs that it cannot do without, and then shortcuts while there is room.
//
// A leg is added only if the present way between its ends is dearer by some slack, given in thousandths. Taking more
// neighbours and less slack from step to step comes close to the greedy spanner, which would need all candidates in
// memory at once.
func (j *joiner) join() error {
	j.copyKept()
	j.joinPins()
	j.joinNearest(6, 300, j.canContinue)
	j.joinClusters(500, j.drivable)
	j.joinClusters(1500, func(shortcut) bool { return true })
	j.joinNearest(12, 100, j.wantsMore)
	j.joinNearest(24, 20, j.wantsMore)
	j.carryOtherRemnants()
	j.canContinue() // notes an error if the last step passed the ceiling
	return j.err
}

// wantsMore reports whether the map has few edges yet, and room for one more leg of any size.
func (j *joiner) wantsMore() bool {
	const largestLeg = legBytes + 2*way.MaxRemnantBytes + 16*way.MaxHops
	return j.canContinue() && int(j.linkCount/2) < edgesPerPlace*j.kept && j.bytesLeft() > largestLeg
}

// joinNearest joins each kept place, the busiest first, to some of the kept
// places that it reaches without passing another. It stops when more returns false.
func (j *joiner) joinNearest(neighbours int, slack uint64, more func() bool) {
	for _, from := range j.places {
		if !j.is(from, markKept) {
			continue
		}
		j.search.Restart(from)
		found := 0
		for i := j.search.Next(); found < neighbours && i != graphstore.None; i = j.search.Next() {
			if i == from || !j.is(i, markKept) {
				j.search.Relax(i, j.s.Arcs(i)...)
				continue
			}
			found++
			if !more() {
				return
			}
			adjacent := j.search.Previous(i) == from
			if adjacent || j.joined(from, i, uint64(j.search.Cost(i)), slack) {
				continue
			}
			j.path = j.pathBack(j.path[:0], i)
			leg := j.legAlong(j.path)
			if j.drivable(leg) {
				j.add(leg)
			}
		}
	}
}

// joinClusters joins the kept places whose clusters touch.
// Accepting every such leg keeps the map connected and its loops closed.
func (j *joiner) joinClusters(slack uint64, accept func(shortcut) bool) {
	j.spreadFromKept()
	for _, x := range slices.Backward(j.search.Settled()) {
		for _, arc := range j.s.Arcs(x) {
			a, b := j.owner[x], j.owner[arc.To]
			if j.number[a] >= j.number[b] {
				continue // one cluster, or a pair that comes again from the other side
			}
			adjacent := a == x && b == arc.To
			cost := uint64(j.search.Cost(x)) + uint64(arc.Cost) + uint64(j.search.Cost(arc.To))
			if adjacent || j.joined(a, b, cost, slack) {
				continue
			}
			if !j.canContinue() {
				return
			}
			j.path = j.pathBack(j.path[:0], x)
			slices.Reverse(j.path)
			j.path = j.pathBack(j.path, arc.To)
			leg := j.legAlong(j.path)
			if accept(leg) {
				j.add(leg)
			}
		}
	}
}

// joined reports whether the new map is known to have a way between two kept
// places that costs at most slack thousandths more than cost.
func (j *joiner) joined(a, b graphstore.Index, cost, slack uint64) bool {
	limit := min(cost+cost*slack/1000, way.Far-1)
	goal := j.number[b]
	j.keptSearch.Restart(j.number[a])
	for range maxWitnessPlaces {
		n := j.keptSearch.Next()
		if n == graphstore.None || uint64(j.keptSearch.Cost(n)) > limit {
			break
		}
		j.relaxLinks(n)
		if uint64(j.keptSearch.Cost(goal)) <= limit {
			return true
		}
	}
	return false
}

// pathBack appends the search's way from i back to the next kept place, or to its seed.
func (j *joiner) pathBack(path []graphstore.Index, i graphstore.Index) []graphstore.Index {
	path = append(path, i)
	for i = j.search.Previous(i); i != graphstore.None; i = j.search.Previous(i) {
		path = append(path, i)
		if j.is(i, markKept) {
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

// legAlong returns the leg that stands for a path of the old map.
func (j *joiner) legAlong(path []graphstore.Index) shortcut {
	l := shortcut{from: path[0], to: path[len(path)-1]}
	l.A, l.B = j.s.ID(l.from), j.s.ID(l.to)
	l.Clearance = math.MaxUint16
	var cost, length, saved uint64
	j.hops = j.hops[:0]
	for n, from := range path[:len(path)-1] {
		k, _ := j.s.ArcTo(from, path[n+1])
		cost += uint64(j.s.Arcs(from)[k].Cost)
		length += uint64(j.s.ArcLength(from, k))
		l.Clearance = min(l.Clearance, j.s.ArcEdge(from, k).Clearance)
		j.hops = way.Append(j.hops, j.s, from, k)
		j.hops = way.Thin(j.hops, 8*way.MaxHops) // bounds the buffer; Encode thins it further
	}
	j.hops, saved = way.Untangle(l.A, j.hops)
	untangled := min(length-min(saved, length), uint64(graphstore.MaxCost))
	straight := graphstore.Distance(j.s.Pos(l.from), j.s.Pos(l.to))
	l.length = max(graphstore.Cost(untangled), straight)
	l.Detour = l.length - straight
	factor := (cost*uint64(graphstore.Usual) + length/2) / length // rounded to the nearest
	l.Factor = graphstore.Factor(min(max(factor, 1), math.MaxUint16))
	return l
}

func (j *joiner) add(l shortcut) {
	j.addLeg(l.from, graphstore.Arc{To: l.to, Cost: l.cost()}, l.Edge, way.Encode(l.A, j.hops))
}

// drivable reports whether a robot without the map finds a leg's way from
// either end. A few legs that lead it astray would cost more than all the others save.
func (j *joiner) drivable(l shortcut) bool {
	if l.length.Metres() <= receiver.UsualRange {
		return true
	}
	// Where the map was pruned before, its dead ends are gone and a test drive proves little. The leg's shape decides.
	const bentMillimetres, longMillimetres = 1000, 3500
	if j.coverage[l.from].Remnants > 0 || j.coverage[l.to].Remnants > 0 {
		return l.length <= longMillimetres || l.Detour <= max(bentMillimetres, l.length/4)
	}
	limit := int64(l.cost()) + int64(l.cost())/8 // an eighth too far still counts as found
	return j.arrives(l.from, l.to, limit) && j.arrives(l.to, l.from, limit)
}

// arrives reports whether a test drive costs at most limit. A way too large to test gets the benefit of the doubt.
func (j *joiner) arrives(from, to graphstore.Index, limit int64) bool {
	j.driver.Work = 0
	j.driver.Start(0)
	cost, tested := j.driver.Drive(from, to, limit)
	return !tested || cost <= limit
}
