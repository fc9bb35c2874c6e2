package waypoint

import (
	"iter"
	"math"
)

// noSite is the goal of a search that should reach every waypoint.
const noSite = -1

// findWays finds the receiver's cheapest ways from a waypoint, leaving out the leg without, if that is not nil.
// It stops at goal or beyond limit metres, and reports whether it reached goal.
//
// It does not use search.Search, whose heap settles equal costs in another order. That would change which of two
// equal ways a trip takes, and so the replies on maps with regular aisles.
func (g *waypointGraph) findWays(from, goal int32, without *leg, limit float64) bool {
	const unlimited = 1 << 60
	maxCentimetres := uint64(min(limit*100, unlimited))
	g.visit++
	sites, visit := g.sites, g.visit
	sites[from].visit = visit
	sites[from].cost = 0
	sites[from].via = nil
	g.queue.Reset()
	g.queue.Push(0, from)
	for g.queue.Len() > 0 {
		base, at := g.queue.Pop()
		if at == goal {
			return true
		}
		if base > sites[at].cost {
			continue // a cheaper way has settled it already
		}
		g.effort += settleEffort
		for h := range g.hopsFrom(at) {
			to := h.ends[1-h.from]
			cost := base + uint64(h.centimetres)
			next := &sites[to]
			if next.visit == visit && cost >= next.cost {
				continue
			}
			if cost <= maxCentimetres && h.leg != without {
				next.visit = visit
				next.cost = cost
				next.via = h.leg
				g.queue.Push(cost, to)
			}
		}
	}
	return false
}

// wayTo returns the last search's way to a waypoint, from its last hop to its first. The next call reuses the slice.
func (g *waypointGraph) wayTo(at int32) []hop {
	g.way = g.way[:0]
	for l := g.sites[at].via; l != nil; l = g.sites[at].via {
		from := 1 - l.side(at)
		g.way = append(g.way, hop{l, from})
		at = l.ends[from]
	}
	g.effort += hopEffort * len(g.way)
	return g.way
}

// ways yields each trip with the way that the receiver takes, as wayTo gives it.
func (g *waypointGraph) ways() iter.Seq2[*trip, []hop] {
	return func(yield func(*trip, []hop) bool) {
		root := int32(noSite)
		for n := range g.trips {
			ends := g.trips[n].path.ends()
			if ends[0] != root {
				root = ends[0]
				g.findWays(root, noSite, nil, math.Inf(1))
			}
			if !yield(&g.trips[n], g.wayTo(ends[1])) {
				return
			}
		}
	}
}
