package waypoint

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/spanner"
)

const (
	// maxTripCost, about 4,295 km, is the most that an Edge can carry.
	maxTripCost = math.MaxUint32

	// Past maxSites, a path lists only its ends and the places of other paths.
	maxSites = 24 << 10
)

// site is a place on a path, and so one that may become a waypoint.
type site struct {
	pos      r3.Vec
	legs     *leg // the first of those in the sketch that end here
	terminal bool
	banned   bool  // from being a waypoint, by exchange
	stamp    int32 // scratch for spanningForest and draw

	visit uint32 // the walk that set the rest
	cost  uint64
	via   *leg
}

func (s *site) isWaypoint() bool { return s.terminal || s.legs != nil }

// path is a cheapest way through the map. A very long one lists only some of its places.
type path []pathStep

// pathStep holds a site, and the cost and length of the way to it from some start.
type pathStep struct {
	site         int32
	cost, length graphstore.Cost
	clearance    graphstore.Clearance // the least since the step before
}

func (t path) ends() [2]int32 { return [2]int32{t[0].site, t[len(t)-1].site} }

func (t path) cost() graphstore.Cost { return t[len(t)-1].cost - t[0].cost }

// metres returns the cost in metres.
func (t path) metres() float64 { return t.cost().Metres() }

// length returns the metres that the way is long, whatever has been learned.
func (t path) length() float64 { return (t[len(t)-1].length - t[0].length).Metres() }

// trip is the way between a source and a target that differ.
type trip struct {
	path   path
	detour float64 // metres that the sketch's legs add to it
}

// atlas holds the paths of one request.
type atlas struct {
	s      *graphstore.Snapshot
	search spanner.Search
	task.Numbering
	sites     []site
	steps     int // of all paths
	maxSteps  int
	found     []graphstore.Index // scratch for pathTo
	terminals []int32            // the sites at which trips end
	trips     []trip             // those from one root follow each other
	roots     int                // the terminals that are searched from
	cleared   bool               // the map has clearances
	backward  bool               // the roots are the targets
}

// maxPathSteps bounds the steps of a request's paths; the trips get seven eighths.
// A way across a map passes about the square root of its places.
func maxPathSteps(s *graphstore.Snapshot, pairs int) int {
	across := int(math.Sqrt(float64(s.Count(graphstore.Places))))
	return 1<<12 + min(across*pairs, 1<<16) + 8*pairs
}

func distinctPlaces(s *graphstore.Snapshot, places []graphstore.Index) []graphstore.Index {
	places = slices.DeleteFunc(slices.Clone(places), func(i graphstore.Index) bool { return i == graphstore.None })
	s.SortByID(places)
	return slices.Compact(places)
}

// trace finds the trips, with one search from each terminal of the smaller
// side, and returns the pairs that have none.
func (a *atlas) trace(ctx context.Context, s *graphstore.Snapshot, r task.Task) (unrouted [][2]int, err error) {
	roots, leaves := distinctPlaces(s, r.Sources), distinctPlaces(s, r.Targets)
	if a.backward = len(leaves) < len(roots); a.backward {
		roots, leaves = leaves, roots
	}
	a.s, a.roots, a.maxSteps = s, len(roots), maxPathSteps(s, len(roots)*len(leaves))
	a.Reset(s.Slots())
	a.cleared = len(roots) > 0 && s.At(roots[0]).Clearance > 0

	component := map[graphstore.Index]graphstore.Index{} // named by its first root
	for n, root := range roots {
		if err := a.search.Run(ctx, s, spanner.Scope{Sources: roots[n : n+1], Targets: leaves}); err != nil {
			return nil, err
		}
		for m, leaf := range leaves {
			cost, reached := a.search.Cost(leaf)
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
			a.addTrip(a.pathTo(leaf, (a.maxSteps/8*7-a.steps)/tripsLeft))
		}
	}
	if len(a.terminals) == 0 {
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

func (a *atlas) addTrip(t path) {
	for _, end := range t.ends() {
		if !a.sites[end].terminal {
			a.sites[end].terminal = true
			a.terminals = append(a.terminals, end)
		}
	}
	if len(t) > 1 {
		a.trips = append(a.trips, trip{path: t})
	}
}

// pathTo records the last search's way to a place, in at most limit steps.
func (a *atlas) pathTo(end graphstore.Index, limit int) path {
	a.found = a.search.AppendPath(a.found[:0], end)
	t, length := make(path, 0, min(len(a.found), limit)), uint64(0)
	clearance := graphstore.Clearance(math.MaxUint16)
	for n, i := range a.found {
		if n > 0 {
			k := slices.IndexFunc(a.s.Arcs(i), func(arc graphstore.Arc) bool { return arc.To == a.found[n-1] })
			length += uint64(a.s.ArcLength(i, k))
			if a.cleared {
				clearance = min(clearance, a.s.ArcEdge(i, k).Clearance)
			}
		}
		if n > 0 && i != end && (len(t) >= limit-1 || !a.sampled(i, limit)) {
			continue
		}
		number, isNew := a.Number(i)
		if isNew {
			a.sites = append(a.sites, site{pos: a.s.Pos(i)})
		}
		cost, _ := a.search.Cost(i)
		t = append(t, pathStep{number, graphstore.Cost(cost), graphstore.Cost(min(length, maxTripCost)), clearance})
		clearance = math.MaxUint16
	}
	a.steps += cap(t)
	return t
}

// sampled picks about limit places of the path. It goes by a hash of their ids,
// so that paths still meet where their ways do.
func (a *atlas) sampled(i graphstore.Index, limit int) bool {
	const golden = 0x9e3779b97f4a7c15
	if len(a.sites) >= maxSites && !a.Has(i) {
		return false
	}
	return len(a.found) <= limit || uint64(a.s.ID(i))*golden>>32*uint64(len(a.found))>>32 < uint64(limit)
}

// between searches for the path between two sites. It returns nil if that
// costs more than limit, or if there is no room for it.
func (a *atlas) between(ctx context.Context, from, to int32, limit float64) path {
	const maxSteps = 64
	if a.steps+maxSteps > a.maxSteps {
		return nil
	}
	scope := spanner.Scope{
		Sources: a.Places[from : from+1], Targets: a.Places[to : to+1],
		Radius: uint64(max(1, graphstore.CostOf(limit))),
	}
	if a.search.Run(ctx, a.s, scope) != nil {
		return nil // the planner looks at the context too
	}
	if _, reached := a.search.Cost(a.Places[to]); !reached {
		return nil
	}
	return a.pathTo(a.Places[to], maxSteps)
}

func (a *atlas) chord(from, to int32) float64 {
	return geom.Distance(a.sites[from].pos, a.sites[to].pos)
}
