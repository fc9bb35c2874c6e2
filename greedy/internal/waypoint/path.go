package waypoint

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// site is a place on some path, and so a candidate for a waypoint. Sites are numbered by the path set.
type site struct {
	pos      r3.Vec
	legs     *leg   // the head of the list of the waypoint graph's legs that end here
	terminal bool   // a trip starts or ends here
	banned   bool   // an exchange is trying to do without this waypoint
	label    int32  // scratch: its tree in spanningForest, its position among the nodes in toMap
	visit    uint32 // the last call of toMap that listed it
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
}

func (t path) ends() [2]int32 { return [2]int32{t[0].site, t[len(t)-1].site} }

func (t path) cost() graphstore.Cost { return t[len(t)-1].cost - t[0].cost }

// metres returns the path's cost in metres, which includes what the robot has learned.
func (t path) metres() float64 { return t.cost().Metres() }

// length returns the path's length on the ground, in metres.
func (t path) length() float64 { return (t[len(t)-1].length - t[0].length).Metres() }

// trip is a source and a target that differ, with the path between them.
type trip struct {
	path   path
	detour float64 // metres by which its way over the waypoint graph costs more than its path
}
