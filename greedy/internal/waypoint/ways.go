package waypoint

import (
	"iter"
	"math"

	"github.com/cairn-robotics/cairn/internal/search"
)

// noSite is the goal of a search that should reach every waypoint.
const noSite = -1

// findWays finds the receiver's cheapest ways from a waypoint, leaving out the leg without, if that is not nil.
// It stops at goal or beyond limit metres, and reports whether it reached goal.
func (g *waypointGraph) findWays(from, goal int32, without *leg, limit float64) bool {
	const unlimited = 1 << 60
	maxCentimetres := uint64(min(limit*100, unlimited))
	ways := g.restartWays(from)
	for ways.Queued() {
		at := ways.Next()
		if at == goal {
			return true
		}
		g.effort += settleEffort
		base := ways.Cost(at)
		for h := range g.hopsFrom(at) {
			cost := base + uint64(h.centimetres)
			if cost <= maxCentimetres && h.leg != without {
				ways.Offer(h.ends[1-h.from], cost, h.at)
			}
		}
	}
	return false
}

// restartWays starts a search from a waypoint. It first makes room for the sites that bypasses have added.
func (g *waypointGraph) restartWays(from int32) *search.Search[int32, uint64] {
	if g.waySites < len(g.sites) {
		g.waySites = len(g.sites) + len(g.sites)/4
		g.waySearch = search.New[int32, uint64](g.waySites)
	}
	g.waySearch.Restart()
	g.waySearch.Offer(from, 0, notInGraph)
	return g.waySearch
}

// wayTo returns the last search's way to a waypoint, from its last hop to its first. The next call reuses the slice.
func (g *waypointGraph) wayTo(at int32) []hop {
	g.way = g.way[:0]
	if !g.waySearch.Reached(at) {
		return g.way // a plan that was cancelled may have left no legs
	}
	for g.waySearch.Previous(at) != notInGraph {
		l := g.legs[g.waySearch.Previous(at)]
		from := 1 - l.side(at)
		g.way = append(g.way, hop{l, from})
		at = l.ends[from]
	}
	g.effort += hopEffort * len(g.way)
	return g.way
}

// ways yields each trip with the way that the receiver takes, as wayTo gives it.
func (g *waypointGraph) ways() iter.Seq2[*trip, []hop] { return g.waysWithout(nil) }

// waysWithout is ways for a graph that lacks one leg.
func (g *waypointGraph) waysWithout(closed *leg) iter.Seq2[*trip, []hop] {
	return func(yield func(*trip, []hop) bool) {
		root := int32(noSite)
		for n := range g.trips {
			ends := g.trips[n].path.ends()
			if ends[0] != root {
				root = ends[0]
				g.findWays(root, noSite, closed, math.Inf(1))
			}
			if !yield(&g.trips[n], g.wayTo(ends[1])) {
				return
			}
		}
	}
}
