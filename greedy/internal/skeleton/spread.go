package skeleton

import (
	"cmp"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// spreader spends the spare places so that every place has a kept one near it, on a busy way if it can.
// It is Lloyd's algorithm on the graph.
type spreader struct {
	*fitter
	candidates []index // the places that are not forgotten

	// By slot.
	traffic    []uint32 // how many shortest ways cross a place
	remoteness []uint32 // the mean cost from a place to all others
	keptIn     []int32  // a room's kept places

	meanCost     int64   // from a place to its owner
	trafficValue float64 // what a unit of traffic is worth, in the units of loss
}

func newSpreader(f *fitter) *spreader {
	sp := &spreader{fitter: f, keptIn: make([]int32, f.s.Slots())}
	sp.candidates = slices.DeleteFunc(slices.Clone(f.places), func(i index) bool { return f.is(i, forgotten) })
	sp.survey()
	sp.seed()
	return sp
}

// countKept sets keptIn.
func (sp *spreader) countKept() {
	clear(sp.keptIn)
	for _, i := range sp.placesThatAre(kept) {
		sp.keptIn[sp.s.Parent(i)]++
	}
}

// survey estimates traffic and remoteness from shortest-path trees, whose roots are spread evenly over the ids.
func (sp *spreader) survey() {
	const settledInAll, leastTrees, mostTrees = 1 << 19, 6, 32
	n := len(sp.places)
	trees := min(max(settledInAll/max(1, n), leastTrees), mostTrees)
	sp.traffic = make([]uint32, sp.s.Slots())
	sp.remoteness = make([]uint32, sp.s.Slots())
	below := make([]uint32, sp.s.Slots()) // the places in each place's subtree
	search := sp.overMap
	for tree := 0; tree < trees && sp.ctx.Err() == nil; tree++ {
		search.Restart()
		first := middleOfShare(tree, trees, n)
		for k := range n { // Each island needs a root of its own.
			if root := sp.places[(first+k)%n]; !search.Reached(root) {
				search.Seed(root)
				search.Spread(sp.s, way.Far)
			}
		}
		clear(below)
		for _, i := range search.Settled() {
			below[i] += sp.coverage[i].Places()
			below[search.Previous(i)] += below[i]
			// The square root keeps the trunk of one tree from outweighing the branches of many.
			sp.traffic[i] += uint32(math.Sqrt(16 * float64(below[i])))
			sp.remoteness[i] += search.Cost(i) / uint32(trees)
		}
	}
}

// seed keeps the busiest place of each room and of each island that has none yet.
func (sp *spreader) seed() {
	sp.countKept()
	sp.sortCandidates(func(i index) int64 { return int64(sp.traffic[i]) * sp.favour(i) })
	for _, i := range sp.candidates {
		if room := sp.s.Parent(i); sp.needsPlace(room) && sp.keptIn[room] == 0 {
			sp.add(i)
		}
	}
	search := sp.overMap
	search.Restart(sp.placesThatAre(kept)...)
	search.Spread(sp.s, way.Far)
	for _, i := range sp.candidates {
		if !search.Reached(i) {
			sp.add(i)
			search.Seed(i)
			search.Spread(sp.s, way.Far)
		}
	}
}

// spread keeps more places until there are so many. It adds them in rounds, between which they settle.
func (sp *spreader) spread(places int) {
	sp.countKept()
	places = min(places, len(sp.candidates))
	for sp.keptPlaces < places && sp.ctx.Err() == nil {
		sp.addFurthest(min(places, sp.keptPlaces+sp.keptPlaces/2+1))
		sp.recentreAll()
	}
	const finalSweeps = 2
	for range finalSweeps {
		sp.recentreAll()
	}
}

// addFurthest keeps the furthest place of one cluster after another, until so many places are kept.
func (sp *spreader) addFurthest(places int) {
	sp.findOwners()
	sp.sortCandidates(func(i index) int64 { return sp.reach(i) * sp.favour(i) })
	split := make([]bool, sp.s.Slots()) // by owner
	for _, i := range sp.candidates {
		if sp.keptPlaces < places && !sp.is(i, kept) && !split[sp.owner[i]] {
			sp.add(i)
			split[sp.owner[i]] = true
		}
	}
}

// recentreAll moves each kept place that may move to the best place of its cluster.
func (sp *spreader) recentreAll() {
	// trafficWorth weighs the trips that pass a kept place against those that end in its cluster.
	// Results hardly change between 2 and 5.
	const trafficWorth = 3.75
	sp.findOwners()
	var distance, traffic, mass int64
	for _, i := range sp.candidates {
		distance += int64(sp.overMap.Cost(i))
		traffic += int64(sp.traffic[i])
		mass += sp.mass(i)
	}
	owned := int64(max(1, len(sp.candidates)-sp.keptPlaces))
	sp.meanCost = max(1, distance/owned)
	sp.trafficValue = trafficWorth * float64(sp.meanCost) * float64(mass) / float64(max(1, traffic))
	for _, i := range sp.placesThatAre(kept) {
		if !sp.is(i, anchored) && sp.ctx.Err() == nil {
			sp.recentre(i)
		}
	}
}

// recentre moves a kept place to whichever place near it serves its cluster best.
func (sp *spreader) recentre(old index) {
	const tried = 9
	best, least := old, sp.loss(old)

	// That search has settled the cluster. Its list has the nearest places at the end, and old itself last.
	cluster := sp.overMap.Settled()
	others := cluster[:len(cluster)-1]
	nearest := slices.Clone(others[max(0, len(others)-tried):])

	room := sp.s.Parent(old)
	mustStayInRoom := sp.needsPlace(room) && sp.keptIn[room] == 1
	for _, i := range nearest {
		if mustStayInRoom && sp.s.Parent(i) != room {
			continue
		}
		if loss := sp.loss(i); loss < least {
			best, least = i, loss
		}
	}
	sp.remove(old)
	sp.add(best)
}

// loss scores a centre for its cluster; lower is better. A trip that ends in the cluster goes by the centre, which
// should therefore be near its places and not remote from the rest of the map. The squared distance protects short
// trips. A trip that only passes gains if the centre lies on its way.
func (sp *spreader) loss(centre index) float64 {
	const longest = 1 << 30 // millimetres whose square cannot overflow
	loss := -float64(sp.trafficValue * float64(sp.traffic[centre]))
	search := sp.overMap
	search.Restart(centre)
	for i := search.Next(); i != graphstore.None; i = search.Next() {
		reach := min(sp.reach(i), longest)
		each := int64(search.Cost(i)) + int64(sp.remoteness[centre])/2 + reach*reach/sp.meanCost
		loss += float64(float64(sp.mass(i)) * float64(each))
		for _, arc := range sp.s.Arcs(i) {
			if sp.owner[arc.To] == sp.owner[centre] {
				search.Relax(i, arc)
			}
		}
	}
	return loss
}

// sortCandidates puts the heaviest first.
func (sp *spreader) sortCandidates(weight func(index) int64) {
	slices.SortFunc(sp.candidates, func(i, j index) int {
		if order := cmp.Compare(weight(j), weight(i)); order != 0 {
			return order
		}
		return cmp.Compare(sp.s.ID(i), sp.s.ID(j))
	})
}

// favour weighs a place by how much it was used. The most used weighs about 17 times as much as an unused one.
func (sp *spreader) favour(i index) int64 { return 4 + int64(sp.use[i])/4 }

// mass weighs the trips that end at a place or at what it stands for.
func (sp *spreader) mass(i index) int64 { return sp.favour(i) * int64(sp.coverage[i].Places()) }

// reach returns the cost in overMap to the furthest ground that a place stands for.
// Counting what earlier prunings took keeps the gaps of several prunings from adding up.
func (sp *spreader) reach(i index) int64 {
	return int64(sp.overMap.Cost(i)) + sp.coverage[i].Extent()
}

// needsPlace reports whether a node is a room that must keep one of its places.
func (sp *spreader) needsPlace(room index) bool {
	return sp.s.Layer(room) == graphstore.Rooms && !sp.is(room, forgotten|unclaimed)
}

func (sp *spreader) add(i index) {
	sp.keep(i, 0)
	sp.keptIn[sp.s.Parent(i)]++
}

func (sp *spreader) remove(i index) {
	sp.roles[i] &^= kept
	sp.keptPlaces--
	sp.keptIn[sp.s.Parent(i)]--
}
