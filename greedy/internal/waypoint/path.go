package waypoint

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// site is a place on some path, and so a candidate for a waypoint. Sites are numbered by the path set.
type site struct {
	pos       r3.Vec
	legs      *leg    // the head of the list of the waypoint graph's legs that end here
	terminal  bool    // a trip starts or ends here
	banned    bool    // a move is trying to do without this waypoint
	wanted    bool    // cutPaths is to make it a waypoint
	lastAdded float64 // the metres that its last shortcut to be driven would have added
	price     float64 // scratch: what it is worth as a waypoint
	label     int32   // scratch: its tree in spanningTrips, its position among the nodes in toMap
	visit     uint32  // the last pass over the graph that met it
}

func (s *site) isWaypoint() bool { return s.terminal || s.legs != nil }

// path is a cheapest way through the map. A very long one lists only a sample of its places.
// Any slice of a path is a path too.
type path []pathStep

// pathStep is one site of a path.
type pathStep struct {
	site         int32
	cost, length graphstore.Cost      // from the start of the search that found the path
	clearance    graphstore.Clearance // the least since the step before
	ranked       bool                 // the way from the step before has a leg of a crossing
	saves        way.Savings          // as a waypoint of a crossing; the first is for trips along the path
}

func (t path) ends() [2]int32 { return [2]int32{t[0].site, t[len(t)-1].site} }

func (t path) cost() graphstore.Cost { return t[len(t)-1].cost - t[0].cost }

// metres returns the path's cost in metres, which includes what the robot has learned.
func (t path) metres() float64 { return t.cost().Metres() }

// extent returns the path's length on the ground.
func (t path) extent() graphstore.Cost { return t[len(t)-1].length - t[0].length }

// length returns the path's extent in metres.
func (t path) length() float64 { return t.extent().Metres() }

// changesKindAt reports whether a step lies between a part of the path that is ranked and one that is not.
func (t path) changesKindAt(step int) bool {
	return step > 0 && step < len(t)-1 && t[step].ranked != t[step+1].ranked
}

// narrowest returns the least clearance along the path.
func (t path) narrowest() graphstore.Clearance {
	least := t[1].clearance
	for _, step := range t[2:] {
		least = min(least, step.clearance)
	}
	return least
}

// trip is a source and a target that differ, with the path between them.
type trip struct {
	path   path
	detour float64 // metres by which its way over the waypoint graph costs more than its path
	excess float64 // the detour and the losses of its legs
}
