package waypoint

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/search"
)

const noSite = -1

// sketch is the graph of waypoints and legs that becomes the reply.
type sketch struct {
	atlas
	legs     []*leg
	nodes    int
	known    map[[2]int32]*leg // the legs of the sketch, and those tested, so that none is driven twice
	maxKnown int

	queue  search.Queue[int32]
	visit  uint32 // the number of the present walk
	way    []hop
	effort int // as terrain.work
}

// maxKnownLegs bounds the legs that a plan holds, beyond one for each trip.
func maxKnownLegs(nodes, pairs int) int { return min(512+20*nodes, 3*maxWaypointNodes) + 2*pairs }

func (k *sketch) canMake(legs int) bool { return len(k.known)+legs <= k.maxKnown }

func legKey(ends [2]int32) [2]int32 { return [2]int32{min(ends[0], ends[1]), max(ends[0], ends[1])} }

func (k *sketch) legAlong(t path) *leg {
	l := k.known[legKey(t.ends())]
	if l == nil {
		l = &leg{path: t, ends: t.ends(), metres: t.metres(), risk: k.riskOf(t), at: -1}
		l.centimetres = uint32(max(1, (int64(t.cost())+5)/10))
		k.known[legKey(l.ends)] = l
	}
	k.effort += 5
	return l
}

func (k *sketch) riskOf(t path) float64 {
	return legRisk(t.length(), k.chord(t[0].site, t[len(t)-1].site))
}

// add puts a leg into the sketch, unless it is there.
func (k *sketch) add(l *leg) {
	if l.at >= 0 {
		return
	}
	l.at, l.load, k.legs = int32(len(k.legs)), [2]legLoad{}, append(k.legs, l)
	for side, end := range l.ends {
		s := &k.sites[end]
		if !s.isWaypoint() {
			k.nodes++
		}
		l.next[side], s.legs = s.legs, l
	}
}

// remove takes a leg out, and with it any waypoint that has no other.
func (k *sketch) remove(l *leg) {
	last := k.legs[len(k.legs)-1]
	k.legs[l.at], last.at = last, l.at
	k.legs, l.at = k.legs[:len(k.legs)-1], -1
	for side, end := range l.ends {
		link := &k.sites[end].legs
		for *link != l {
			link = &(*link).next[(*link).side(end)]
		}
		if *link = l.next[side]; !k.sites[end].isWaypoint() {
			k.nodes--
		}
	}
	if l.next = [2]*leg{}; l.tested == [2]bool{} {
		delete(k.known, legKey(l.ends))
	}
}

// reload replaces all legs.
func (k *sketch) reload(legs []*leg) {
	for _, l := range k.legs {
		l.at, k.sites[l.ends[0]].legs, k.sites[l.ends[1]].legs = -1, nil, nil
	}
	k.legs, k.nodes = k.legs[:0], len(k.terminals)
	for _, l := range legs {
		k.known[legKey(l.ends)] = l
		k.add(l)
	}
}

func (k *sketch) waypoints() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for _, l := range k.legs {
			for _, end := range l.ends {
				if k.sites[end].legs == l && !yield(end) {
					return
				}
			}
		}
	}
}

// hopsFrom yields the legs at a waypoint.
func (k *sketch) hopsFrom(at int32) iter.Seq[hop] {
	return func(yield func(hop) bool) {
		for l := k.sites[at].legs; l != nil; {
			side := l.side(at)
			if !yield(hop{l, side}) {
				return
			}
			l = l.next[side]
		}
	}
}

// pieces yields the legs into which the waypoints, but for banned ones, cut
// a path. It leaves the path whole if there is no room for so many.
func (k *sketch) pieces(t path) iter.Seq[hop] {
	return func(yield func(hop) bool) {
		k.effort += len(t)
		from := 0
		for to := 1; to < len(t); to++ {
			at := t[to].site
			if to == len(t)-1 || !k.sites[at].banned && k.sites[at].isWaypoint() && k.canMake(1) {
				if l := k.legAlong(t[from : to+1]); !yield(hop{l, l.side(t[from].site)}) {
					return
				}
				from = to
			}
		}
	}
}

// walk finds the receiver's cheapest ways from a waypoint, without one leg. It
// stops at goal or past limit metres, and reports whether it reached goal.
func (k *sketch) walk(from, goal int32, without *leg, limit float64) bool {
	k.visit++
	sites, visit, most := k.sites, k.visit, uint64(min(limit*100, 1<<60))
	sites[from].visit, sites[from].cost, sites[from].via = visit, 0, nil
	k.queue.Reset()
	for k.queue.Push(0, from); k.queue.Len() > 0; {
		base, at := k.queue.Pop()
		if at == goal {
			return true
		}
		if base > sites[at].cost {
			continue
		}
		k.effort += 16
		for h := range k.hopsFrom(at) {
			to, cost := h.ends[1-h.from], base+uint64(h.centimetres)
			if next := &sites[to]; (next.visit != visit || cost < next.cost) && cost <= most && h.leg != without {
				next.visit, next.cost, next.via = visit, cost, h.leg
				k.queue.Push(cost, to)
			}
		}
	}
	return false
}

// wayTo returns the last walk's way to a waypoint, from last hop to first. The next call reuses the slice.
func (k *sketch) wayTo(at int32) []hop {
	k.way = k.way[:0]
	for l := k.sites[at].via; l != nil; l = k.sites[at].via {
		from := 1 - l.side(at)
		k.way, at = append(k.way, hop{l, from}), l.ends[from]
	}
	k.effort += 3 * len(k.way)
	return k.way
}

// ways yields each trip with the way that the receiver takes, as wayTo gives it.
func (k *sketch) ways() iter.Seq2[*trip, []hop] {
	return func(yield func(*trip, []hop) bool) {
		root := int32(noSite)
		for n := range k.trips {
			ends := k.trips[n].path.ends()
			if ends[0] != root {
				root = ends[0]
				k.walk(root, noSite, nil, math.Inf(1))
			}
			if !yield(&k.trips[n], k.wayTo(ends[1])) {
				return
			}
		}
	}
}

// spanningForest leaves only the terminals, joined by Kruskal's algorithm over the trips.
func (k *sketch) spanningForest() {
	k.reload(nil)
	for _, at := range k.terminals {
		k.sites[at].stamp = at
	}
	trips := slices.Clone(k.trips)
	slices.SortStableFunc(trips, func(a, b trip) int { return cmp.Compare(a.path.cost(), b.path.cost()) })
	for _, t := range trips {
		ends := t.path.ends()
		kept, merged := k.sites[ends[0]].stamp, k.sites[ends[1]].stamp
		if kept == merged {
			continue
		}
		k.add(k.legAlong(t.path))
		for _, at := range k.terminals {
			if k.sites[at].stamp == merged {
				k.sites[at].stamp = kept
			}
		}
	}
}

// draw adds the sketch to m depth first, so that most nodes follow a neighbour and encode as small differences.
func (k *sketch) draw(m *task.Map) *task.Map {
	m.Nodes, m.Edges = slices.Grow(m.Nodes, k.nodes), slices.Grow(m.Edges, len(k.legs))
	k.visit++
	var enter func(at int32)
	enter = func(at int32) {
		s := &k.sites[at]
		if s.visit == k.visit {
			return
		}
		s.visit, s.stamp = k.visit, int32(len(m.Nodes))
		m.Nodes = append(m.Nodes, k.s.At(k.Places[at]))
		for h := range k.hopsFrom(at) {
			enter(h.ends[1-h.from])
		}
	}
	for _, at := range k.terminals {
		enter(at)
	}
	for _, l := range k.legs {
		a, b := int(k.sites[l.ends[0]].stamp), int(k.sites[l.ends[1]].stamp)
		m.Edges = append(m.Edges, task.Edge{A: min(a, b), B: max(a, b), Cost: l.path.cost()})
	}
	slices.SortFunc(m.Edges, func(a, b task.Edge) int { return cmp.Or(a.A-b.A, a.B-b.B) })
	return m
}
