package waypoint

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/search"
)

// waypointGraph is the graph of waypoints and legs that becomes the reply.
// A site is a waypoint for as long as it is a terminal or the end of a leg.
type waypointGraph struct {
	pathSet
	legs  []*leg
	nodes int // the number of waypoints

	// legCache holds the graph's legs and those that were test-driven, so that none is driven twice.
	legCache  map[[2]int32]*leg
	maxCached int

	avoidsZones bool // a leg that misleads counts as lost

	// waySearch runs over sites, by centimetres. What it calls a site's previous is the position of a leg in legs.
	waySearch *search.Search[int32, uint64]
	waySites  int // how many it has room for

	visit  uint32 // counts the passes that mark sites
	way    []hop  // scratch
	effort int    // the work done, other than test drives
}

// maxCachedLegs bounds the cache. Each trip may add one more leg, since it must have some way.
func maxCachedLegs(nodes, pairs int) int {
	const fixed, perNode, perPair = 512, 20, 2
	return min(fixed+perNode*nodes, maxLegsPerNode*maxWaypointNodes) + perPair*pairs
}

func (g *waypointGraph) hasRoomFor(legs int) bool { return len(g.legCache)+legs <= g.maxCached }

// legKey is the same for a leg's ends in either order.
func legKey(ends [2]int32) [2]int32 { return [2]int32{min(ends[0], ends[1]), max(ends[0], ends[1])} }

// legAlong returns the cached leg between a path's ends, or caches a new one. It does not add the leg to the graph.
func (g *waypointGraph) legAlong(t path) *leg {
	g.effort += lookUpEffort
	key := legKey(t.ends())
	if l := g.legCache[key]; l != nil {
		return l
	}
	l := g.newLeg(t)
	g.legCache[key] = l
	return l
}

func (g *waypointGraph) newLeg(t path) *leg {
	l := &leg{
		ends:        t.ends(),
		centimetres: centimetresOf(t.cost()),
		at:          notInGraph,
		path:        t,
		metres:      t.metres(),
		risk:        g.riskOf(t),
	}
	if g.avoidsZones {
		l.misleads = g.ground.Misleads(g.sites[l.ends[0]].pos, g.sites[l.ends[1]].pos, t.cost())
	}
	if g.hasCrossings && slices.ContainsFunc(t[1:], func(step pathStep) bool { return step.ranked }) {
		l.ranked = true
		l.tested = [2]bool{true, true}
		l.confirmed = l.tested
		for _, step := range t[1 : len(t)-1] {
			l.loss[0] += float64(step.saves[0]) / 100
			l.loss[1] += float64(step.saves[1]) / 100
		}
	}
	return l
}

// forgetUnusedLegs makes room in the cache.
func (g *waypointGraph) forgetUnusedLegs() {
	maps.DeleteFunc(g.legCache, func(_ [2]int32, l *leg) bool { return !l.inGraph() })
}

func (g *waypointGraph) riskOf(t path) float64 {
	return legRisk(t.length(), g.chord(t[0].site, t[len(t)-1].site))
}

// add puts a leg into the graph, unless it is there.
func (g *waypointGraph) add(l *leg) {
	if l.inGraph() {
		return
	}
	l.at = int32(len(g.legs))
	l.load = [2]legLoad{}
	g.legs = append(g.legs, l)
	for side, end := range l.ends {
		s := &g.sites[end]
		if !s.isWaypoint() {
			g.nodes++
		}
		l.next[side] = s.legs
		s.legs = l
	}
}

// remove takes a leg out of the graph. An end that has no other leg, and is no terminal, stops being a waypoint.
func (g *waypointGraph) remove(l *leg) {
	last := g.legs[len(g.legs)-1]
	g.legs[l.at] = last
	last.at = l.at
	g.legs = g.legs[:len(g.legs)-1]
	l.at = notInGraph
	for side, end := range l.ends {
		link := &g.sites[end].legs
		for *link != l {
			other := *link
			link = &other.next[other.side(end)]
		}
		*link = l.next[side]
		if !g.sites[end].isWaypoint() {
			g.nodes--
		}
	}
	l.next = [2]*leg{}
	if !l.tested[0] && !l.tested[1] {
		delete(g.legCache, legKey(l.ends))
	}
}

// setLegs replaces all of the graph's legs.
func (g *waypointGraph) setLegs(legs []*leg) {
	for _, l := range g.legs {
		l.at = notInGraph
		g.sites[l.ends[0]].legs = nil
		g.sites[l.ends[1]].legs = nil
	}
	g.legs = g.legs[:0]
	g.nodes = len(g.terminals)
	for _, l := range legs {
		g.legCache[legKey(l.ends)] = l
		g.add(l)
	}
}

// waypoints yields each waypoint that has a leg, once.
func (g *waypointGraph) waypoints() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for _, l := range g.legs {
			for _, end := range l.ends {
				if g.sites[end].legs == l && !yield(end) {
					return
				}
			}
		}
	}
}

// hopsFrom yields the legs at a waypoint, each entered from there.
func (g *waypointGraph) hopsFrom(at int32) iter.Seq[hop] {
	return func(yield func(hop) bool) {
		for l := g.sites[at].legs; l != nil; {
			side := l.side(at)
			if !yield(hop{l, side}) {
				return
			}
			l = l.next[side]
		}
	}
}

// degree returns the number of legs at a waypoint.
func (g *waypointGraph) degree(at int32) (legs int) {
	for range g.hopsFrom(at) {
		legs++
	}
	return legs
}

// segments yields the legs into which the waypoints cut a path. It passes over banned waypoints,
// and stops cutting once the cache is full.
func (g *waypointGraph) segments(t path) iter.Seq[hop] {
	return func(yield func(hop) bool) {
		g.effort += len(t)
		from := 0
		for to := 1; to < len(t); to++ {
			s := &g.sites[t[to].site]
			cuts := !s.banned && (s.isWaypoint() || s.wanted) && g.hasRoomFor(1)
			if !cuts && to < len(t)-1 {
				continue
			}
			l := g.legAlong(t[from : to+1])
			if !yield(hop{l, l.side(t[from].site)}) {
				return
			}
			from = to
		}
	}
}

// spanningForest makes the smallest graph: the terminals alone, joined by the spanning trips.
func (g *waypointGraph) spanningForest() {
	g.setLegs(nil)
	for _, t := range g.spanningTrips() {
		g.add(g.legAlong(t.path))
	}
}

// spanningTrips returns the cheapest set of trips that joins the same terminals as all do, by Kruskal's algorithm.
func (g *waypointGraph) spanningTrips() (spanning []trip) {
	for _, at := range g.terminals {
		g.sites[at].label = at
	}
	trips := slices.Clone(g.trips)
	slices.SortStableFunc(trips, func(a, b trip) int { return cmp.Compare(a.path.cost(), b.path.cost()) })
	for _, t := range trips {
		ends := t.path.ends()
		kept, merged := g.sites[ends[0]].label, g.sites[ends[1]].label
		if kept == merged {
			continue
		}
		spanning = append(spanning, t)
		for _, at := range g.terminals {
			if g.sites[at].label == merged {
				g.sites[at].label = kept
			}
		}
	}
	return spanning
}

// toMap returns the graph as a reply. It lists the nodes depth first, so that most follow a neighbour and encode
// as small differences.
func (g *waypointGraph) toMap(unrouted [][2]int) *task.Map {
	m := &task.Map{Unrouted: unrouted}
	m.Nodes = slices.Grow(m.Nodes, g.nodes)
	m.Edges = slices.Grow(m.Edges, len(g.legs))
	g.visit++
	var enter func(at int32)
	enter = func(at int32) {
		s := &g.sites[at]
		if s.visit == g.visit {
			return
		}
		s.visit = g.visit
		s.label = int32(len(m.Nodes))
		m.Nodes = append(m.Nodes, g.s.At(g.Places[at]))
		for h := range g.hopsFrom(at) {
			enter(h.ends[1-h.from])
		}
	}
	for _, at := range g.terminals {
		enter(at)
	}
	for _, l := range g.legs {
		a, b := int(g.sites[l.ends[0]].label), int(g.sites[l.ends[1]].label)
		m.Edges = append(m.Edges, task.Edge{A: min(a, b), B: max(a, b), Cost: l.path.cost()})
	}
	slices.SortFunc(m.Edges, func(a, b task.Edge) int { return cmp.Or(a.A-b.A, a.B-b.B) })
	return m
}
