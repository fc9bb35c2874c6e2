package waypoint

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/spanner"
)

const (
	// maxTripCost, about 4,295 km, is the most that an edge of a reply can carry.
	maxTripCost = math.MaxUint32

	// maxSites bounds the memory for sites. Beyond it, a new path lists only its ends and the sites of other paths.
	maxSites = 24 << 10
)

// pathSet holds the paths of one request, and the sites on them.
//
// It searches from whichever side has fewer terminals, the sources or the targets. Those terminals are the roots,
// and the others are the leaves. Every trip's path runs from a root to a leaf.
type pathSet struct {
	s      way.Graph            // the whole map
	routes *graphstore.Snapshot // has the trips' paths; it is s unless there is a ground
	ground way.Ground           // s if that is read on demand, and otherwise nil
	search spanner.Search

	task.Numbering // of the sites
	sites          []site

	steps      int                // in all paths together
	maxSteps   int                // the limit on steps
	found      []graphstore.Index // the way that was last found
	terminals  []int32            // the sites at which trips start or end
	trips      []trip             // those from one root follow each other
	tripPlaces int                // on the ways of all trips together
	roots      int                // how many there are

	hasCrossings  bool // some paths have legs of crossings
	hasClearances bool // the map says how wide its edges are
	backward      bool // the roots are the targets, so a robot drives each path from its end
}

// maxPathSteps bounds the steps of all of a request's paths.
func maxPathSteps(s way.Graph, pairs int) int {
	const fixed, mostByMapSize, perPair = 1 << 12, 1 << 16, 8
	// A way across a map passes a few times the square root of its places.
	across := 2 * int(math.Sqrt(float64(s.Count(graphstore.Places))))
	return fixed + min(across*pairs, mostByMapSize) + perPair*pairs
}

// distinctPlaces returns each of the places once, in order of id, and leaves out None.
func distinctPlaces(s *graphstore.Snapshot, places []graphstore.Index) []graphstore.Index {
	places = slices.DeleteFunc(slices.Clone(places), func(i graphstore.Index) bool { return i == graphstore.None })
	s.SortByID(places)
	return slices.Compact(places)
}

// findTrips finds the path of each trip, with one search from each root. It returns the pairs that have none.
func (ps *pathSet) findTrips(ctx context.Context, s *graphstore.Snapshot, r task.Task) ([][2]int, error) {
	roots := distinctPlaces(s, r.Sources)
	leaves := distinctPlaces(s, r.Targets)
	ps.backward = len(leaves) < len(roots)
	if ps.backward {
		roots, leaves = leaves, roots
	}
	ps.s, ps.routes = s, s
	if r.Ground != nil {
		ps.s, ps.ground = r.Ground, r.Ground
	}
	ps.roots = len(roots)
	ps.maxSteps = maxPathSteps(ps.s, len(roots)*len(leaves))
	ps.hasClearances = len(roots) > 0 && s.At(roots[0]).Clearance > 0
	ps.Reset(ps.s.Slots())

	tripSteps := ps.maxSteps / 8 * 7                     // the last eighth is for the paths of bypasses
	component := map[graphstore.Index]graphstore.Index{} // of each terminal, named by the first root in it
	for n, root := range roots {
		if err := ps.search.Run(ctx, s, spanner.Scope{Sources: roots[n : n+1], Targets: leaves}); err != nil {
			return nil, err
		}
		for m, leaf := range leaves {
			cost, reached := ps.search.Cost(leaf)
			if !reached {
				continue
			}
			if cost > maxTripCost {
				return nil, fmt.Errorf("%w: the way between %v and %v costs %d m, over the limit of %d",
					task.ErrBadRequest, s.ID(root), s.ID(leaf), cost/1000, maxTripCost/1000)
			}
			if component[leaf] == graphstore.None {
				component[leaf] = root
			}
			component[root] = component[leaf]
			tripsLeft := (len(roots)-n)*len(leaves) - m
			fairSteps := (tripSteps - ps.steps) / tripsLeft
			ps.found = ps.search.AppendPath(ps.found[:0], leaf)
			ps.tripPlaces += len(ps.found)
			ps.addTrip(ps.record(s, fairSteps))
		}
	}
	if len(ps.terminals) == 0 {
		return nil, task.ErrNoRoute
	}
	return unroutedPairs(r, component), nil
}

func unroutedPairs(r task.Task, component map[graphstore.Index]graphstore.Index) (pairs [][2]int) {
	for n, source := range r.Sources {
		home := component[source]
		for m, target := range r.Targets {
			if home == graphstore.None || home != component[target] {
				pairs = append(pairs, [2]int{n, m})
			}
		}
	}
	return pairs
}

// addTrip makes terminals of a path's ends. A path of one place is no trip.
func (ps *pathSet) addTrip(t path) {
	for _, end := range t.ends() {
		if !ps.sites[end].terminal {
			ps.sites[end].terminal = true
			ps.terminals = append(ps.terminals, end)
		}
	}
	if len(t) > 1 {
		ps.trips = append(ps.trips, trip{path: t})
	}
}

// record makes a path of the way just found in a graph, in at most limit steps.
func (ps *pathSet) record(g way.Graph, limit int) path {
	end := ps.found[len(ps.found)-1]
	t := make(path, 0, min(len(ps.found), limit))
	var cost, length uint64
	clearance := graphstore.Clearance(math.MaxUint16)
	ranked := false
	var next way.RankedLeg // from the last place to this one
	nextRanked := false
	for n, i := range ps.found {
		before, beforeRanked := next, nextRanked
		next, nextRanked = ps.rankedLegAt(g, n)
		ranked = ranked || beforeRanked
		if n > 0 {
			arcs := g.Arcs(i)
			k := slices.IndexFunc(arcs, func(arc graphstore.Arc) bool { return arc.To == ps.found[n-1] })
			if k < 0 {
				return nil // the ground could not be read again
			}
			cost += uint64(arcs[k].Cost)
			length += uint64(max(g.ArcLength(i, k), before.Length))
			if ps.hasClearances {
				clearance = min(clearance, g.ArcEdge(i, k).Clearance)
			}
		}
		inner := n > 0 && i != end
		full := len(t) >= limit-1 // the last step is kept for the end
		if inner && (full || !ps.sampled(i, limit)) {
			continue
		}
		number, isNew := ps.Number(i)
		if isNew {
			ps.sites = append(ps.sites, site{pos: ps.s.Pos(i)})
		}
		t = append(t, pathStep{
			site:      number,
			cost:      graphstore.Cost(cost),
			length:    graphstore.Cost(min(length, maxTripCost)),
			clearance: clearance,
			ranked:    ranked,
			saves:     ps.savesBetween(before, next),
		})
		ranked = false
		clearance = math.MaxUint16
	}
	ps.steps += cap(t)
	return t
}

// rankedLegAt returns the leg of a crossing that leads on from the n-th place of the way just found in a graph.
func (ps *pathSet) rankedLegAt(g way.Graph, n int) (leg way.RankedLeg, found bool) {
	if ps.ground == nil || g == ps.s || n == len(ps.found)-1 {
		return leg, false
	}
	leg, found = ps.ground.RankedLeg(ps.found[n], ps.found[n+1])
	ps.hasCrossings = ps.hasCrossings || found
	return leg, found
}

// savesBetween returns the savings of the waypoint between two legs, either of which may be the zero value.
func (ps *pathSet) savesBetween(before, after way.RankedLeg) way.Savings {
	saves := before.To.Max(after.From)
	if ps.backward {
		return saves.Reversed()
	}
	return saves
}

// sampled reports whether a place of the way just found is among the roughly limit that its path lists.
// It goes by a hash of the id, so that paths over the same ground list the same places and can share waypoints.
func (ps *pathSet) sampled(i graphstore.Index, limit int) bool {
	if len(ps.sites) >= maxSites && !ps.Has(i) {
		return false
	}
	if len(ps.found) <= limit {
		return true
	}
	const fibonacciHash = 0x9e3779b97f4a7c15
	hash := (uint64(ps.s.ID(i)) * fibonacciHash) >> 32
	lot := (hash * uint64(len(ps.found))) >> 32 // evenly spread below len(ps.found)
	return lot < uint64(limit)
}

// between searches for the path between two sites.
// It returns nil if that costs more than limit metres, or if the set has no room for it.
func (ps *pathSet) between(ctx context.Context, from, to int32, limit float64) path {
	const maxSteps = 64
	if ps.steps+maxSteps > ps.maxSteps {
		return nil
	}
	ps.findWay(ctx, ps.Places[from], ps.Places[to], max(1, graphstore.CostOf(limit)))
	if len(ps.found) == 0 {
		return nil
	}
	return ps.record(ps.s, maxSteps)
}

// findWay sets found to the cheapest way between two places, or empties it if that costs more than limit.
func (ps *pathSet) findWay(ctx context.Context, from, to graphstore.Index, limit graphstore.Cost) {
	ps.found = ps.found[:0]
	if ps.ground != nil {
		ps.found = append(ps.found, ps.ground.Between(from, to, limit)...)
		return
	}
	scope := spanner.Scope{Sources: []graphstore.Index{from}, Targets: []graphstore.Index{to}, Radius: uint64(limit)}
	if err := ps.search.Run(ctx, ps.routes, scope); err != nil {
		return // the context has ended, which the planner will notice
	}
	ps.found = ps.search.AppendPath(ps.found, to)
}

// groundExhausted reports whether the map can no longer be read in full, so that a test drive would prove nothing.
func (ps *pathSet) groundExhausted() bool { return ps.ground != nil && ps.ground.Exhausted() }

// chord returns the straight distance between two sites, in metres.
func (ps *pathSet) chord(from, to int32) float64 {
	return geom.Distance(ps.sites[from].pos, ps.sites[to].pos)
}
