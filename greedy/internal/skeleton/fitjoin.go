package skeleton

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/receiver"
	"github.com/cairn-robotics/cairn/internal/way"
)

// legsPerPlace is where laying legs that are only shortcuts stops.
const legsPerPlace = 6

// joinPins lays the cheapest way between each two pins. Their bends may take half of the spare places, but none that a
// room needs.
func (f *fitter) joinPins() {
	all := f.mostPlaces
	beyondRooms := max(0, f.spare()-1-f.s.Count(graphstore.Rooms)) // once each room, and the map itself, has a place
	forBends := min(f.spare()/2, beyondRooms)
	f.mostPlaces = f.keptPlaces
	f.joinWithin(trunk, exact, way.Far, len(f.places))

	f.mostPlaces += forBends
	finest := f.stray
	for _, times := range [...]float64{8, 4, 2, 1.5, 1} { // The places may run out, so the sharpest bends come first.
		f.stray = times * finest
		f.layAgain()
	}
	f.mostPlaces = all
	f.anchorKept()
}

// layAgain lays all legs anew, so that they part at the places that have been kept since.
func (f *fitter) layAgain() {
	var paths [][]index
	for _, i := range f.places {
		for _, link := range f.links[i] {
			if f.s.ID(i) < f.s.ID(link.To) {
				paths = append(paths, f.legs[[2]index{i, link.To}].path)
			}
		}
	}
	clear(f.legs)
	clear(f.links)
	for _, path := range paths {
		f.lay(path)
	}
}

// joinTerminals lays the ways between kept places that are neighbours, for as long as places are left for their bends.
func (f *fitter) joinTerminals() {
	f.anchorKept()
	f.refuses = func(leg) bool { return true }
	f.joinNeighbours(8, f.branch)
	f.anchorKept()
}

// joinAll joins the kept places once none is spare. A leg that would need a bend is laid only where the way round is
// much longer, since a few that lead a robot astray would cost more than all the others save.
//
// Taking more neighbours and less slack from round to round comes close to the greedy spanner, which would need all
// pairs in memory at once.
func (f *fitter) joinAll() {
	f.anchorKept()
	f.mostPlaces = f.keptPlaces
	f.refuses = refusesNone
	f.layAgain()
	f.keepOldEdges()

	f.refuses = f.misleads
	f.joinNeighbours(6, slack{percent: 30})
	f.joinNeighbours(12, slack{percent: 50})

	f.refuses = refusesNone
	f.joinNeighbours(12, slack{percent: 150})
	f.connectAll()

	f.refuses = f.misleads
	f.mostLegs = legsPerPlace * f.keptPlaces
	f.joinNeighbours(16, slack{percent: 10})
	f.joinNeighbours(32, slack{percent: 2})
}

// anchorKept makes terminals of the kept places, which can then no longer give way to others.
func (f *fitter) anchorKept() {
	for _, i := range f.placesThatAre(kept) {
		f.keep(i, branch|anchored)
	}
}

// keepOldEdges lays the map's own edges between kept places.
func (f *fitter) keepOldEdges() {
	for _, i := range f.placesThatAre(kept) {
		for _, arc := range f.s.Arcs(i) {
			if f.is(arc.To, kept) {
				f.lay([]index{i, arc.To})
			}
		}
	}
}

// joinNeighbours joins each terminal to about so many around it.
func (f *fitter) joinNeighbours(neighbours int, allowed slack) {
	meanCluster := len(f.places)/max(1, f.keptPlaces) + 1
	f.joinWithin(branch, allowed, way.Far, neighbours*meanCluster)
}

// misleads reports whether a robot without the map would miss a leg's way, from either end.
func (f *fitter) misleads(l leg) bool {
	length := graphstore.Cost(min(l.length, uint64(graphstore.MaxCost)))
	if length.Metres() <= receiver.UsualRange {
		return false
	}
	from, to := l.path[0], l.path[l.hops()]
	if f.coverage[from].Remnants > 0 || f.coverage[to].Remnants > 0 {
		// An earlier pruning has taken the dead ends here, so a test drive proves little. The leg's shape decides.
		const bentMillimetres, longMillimetres = 1000, 3500
		chord := graphstore.Distance(f.s.Pos(from), f.s.Pos(to))
		return length > longMillimetres && length > chord+max(bentMillimetres, length/4)
	}
	limit := int64(l.cost + l.cost/8) // An eighth too far still counts as found.
	return !f.arrives(from, to, limit) || !f.arrives(to, from, limit)
}

// arrives reports whether a test drive costs at most limit. A way too large to test gets the benefit of the doubt.
func (f *fitter) arrives(from, to index, limit int64) bool {
	f.driver.Work = 0
	f.driver.Start(0)
	cost, tested := f.driver.Drive(from, to, limit)
	return !tested || cost <= limit
}
