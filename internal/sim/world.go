package sim

import (
	"container/heap"
	"errors"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

// DefaultSight is how far a robot sees, in metres along the graph.
const DefaultSight = 2.0

// ErrUnreachable is wrapped by the error for two places that no way joins.
var ErrUnreachable = errors.New("no way joins the places")

// World is a map taken as the ground truth. It measures lengths, whatever has
// been learned, and shares no code with the searches that it is used to check.
// It is not safe for concurrent use.
type World struct {
	Sight float64 // of its robot

	s      *graphstore.Snapshot
	queue  frontier
	marks  []mark
	search uint32 // marks of other searches are stale

	sensedIn []uint32 // the last trip on which each place was sensed
	trip     uint32

	components []int32 // labelled as they are needed
}

// mark is what a search knows of a place.
type mark struct {
	metres   float64
	previous graphstore.Index
	search   uint32
	settled  bool
}

// frontier is a heap.Interface of the places that a search has yet to settle.
type frontier []candidate

type candidate struct {
	metres float64
	place  graphstore.Index
}

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(a, b int) bool { return f[a].metres < f[b].metres }
func (f frontier) Swap(a, b int)      { f[a], f[b] = f[b], f[a] }
func (f *frontier) Push(c any)        { *f = append(*f, c.(candidate)) }

func (f *frontier) Pop() any {
	last := len(*f) - 1
	place := (*f)[last].place
	*f = (*f)[:last]
	return place
}

// NewWorld returns the world of a map. Keep it for many trips.
func NewWorld(s *graphstore.Snapshot) *World {
	return &World{Sight: DefaultSight, s: s, marks: make([]mark, s.Slots()), sensedIn: make([]uint32, s.Slots())}
}

func (w *World) straight(a, b graphstore.Index) float64 {
	return geom.Distance(w.s.Pos(a), w.s.Pos(b))
}

// length returns the metres of a place's k-th edge: the exact straight line, or the stored length of a leg.
func (w *World) length(i graphstore.Index, k int) float64 {
	const rounding = 0.002
	straight := w.straight(i, w.s.Arcs(i)[k].To)
	if stored := w.s.ArcLength(i, k).Metres(); stored > straight+rounding {
		return stored
	}
	return straight
}

// explore settles places in the order of A* towards goal, or of Dijkstra's
// algorithm if goal is None, and returns the first at which stop holds, or None.
func (w *World) explore(from, goal graphstore.Index, stop func(graphstore.Index) bool) graphstore.Index {
	w.search++
	w.queue = append(w.queue[:0], candidate{place: from})
	w.marks[from] = mark{search: w.search}
	for len(w.queue) > 0 {
		u := heap.Pop(&w.queue).(graphstore.Index)
		if w.marks[u].settled {
			continue
		}
		w.marks[u].settled = true
		if stop(u) {
			return u
		}
		for k, arc := range w.s.Arcs(u) {
			m := &w.marks[arc.To]
			if m.search == w.search && m.settled {
				continue
			}
			metres := w.marks[u].metres + w.length(u, k)
			if m.search != w.search || metres < m.metres {
				*m = mark{metres: metres, previous: u, search: w.search}
				if goal != graphstore.None {
					metres += w.straight(arc.To, goal)
				}
				heap.Push(&w.queue, candidate{metres, arc.To})
			}
		}
	}
	return graphstore.None
}

// pathTo returns the way that the last search took to a place.
func (w *World) pathTo(end graphstore.Index) (path []graphstore.Index) {
	for i := end; i != graphstore.None; i = w.marks[i].previous {
		path = append(path, i)
	}
	slices.Reverse(path)
	return path
}

// Shortest returns the places on the shortest way between two, and its length.
func (w *World) Shortest(from, to graphstore.Index) (path []graphstore.Index, metres float64, err error) {
	if w.explore(from, to, func(i graphstore.Index) bool { return i == to }) == graphstore.None {
		return nil, 0, w.unreachable(from, to)
	}
	return w.pathTo(to), w.marks[to].metres, nil
}

func (w *World) unreachable(from, to graphstore.Index) error {
	return fmt.Errorf("%w %v and %v", ErrUnreachable, w.s.ID(from), w.s.ID(to))
}

// component returns a number that places share if a way joins them.
func (w *World) component(place graphstore.Index) int32 {
	if w.components == nil {
		w.components = make([]int32, w.s.Slots())
	}
	if w.components[place] == 0 {
		w.components[place] = int32(place)
		stack := []graphstore.Index{place}
		for len(stack) > 0 {
			u := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, arc := range w.s.Arcs(u) {
				if w.components[arc.To] == 0 {
					w.components[arc.To] = int32(place)
					stack = append(stack, arc.To)
				}
			}
		}
	}
	return w.components[place]
}

// LargestComponent returns the largest set of connected places, in order of id.
func (w *World) LargestComponent() []graphstore.Index {
	places := w.s.InLayer(graphstore.Places)
	sizes := map[int32]int{}
	var largest int32
	for _, i := range places {
		c := w.component(i)
		sizes[c]++
		if sizes[c] > sizes[largest] {
			largest = c
		}
	}
	return slices.DeleteFunc(places, func(i graphstore.Index) bool { return w.component(i) != largest })
}

// Drive returns the metres that a robot without the map covers to visit places
// in turn. It knows the edges of the places that it has sensed, takes the
// unknown to be free space, and plans again as it learns more.
func (w *World) Drive(waypoints []graphstore.Index) (metres float64, err error) {
	w.trip++
	for n := 1; n < len(waypoints); n++ {
		here, goal := waypoints[n-1], waypoints[n]
		arrived := func(i graphstore.Index) bool { return i == goal || w.sensedIn[i] != w.trip }
		w.sense(here)
		for here != goal {
			end := w.explore(here, goal, arrived)
			if end == graphstore.None {
				return 0, w.unreachable(waypoints[n-1], goal)
			}
			// Sensing only makes other plans dearer, so this one stays the
			// best for as long as its end is unknown.
			for plan := w.pathTo(end); len(plan) > 1 && arrived(end); plan = plan[1:] {
				k, _ := w.s.ArcTo(here, plan[1])
				metres += w.length(here, k)
				here = plan[1]
				w.sense(here)
			}
		}
	}
	return metres, nil
}

// Survey returns the way of a robot that heads for the nearest place that it
// has not sensed, until it has sensed all that it can reach from start.
func (w *World) Survey(start graphstore.Index) []graphstore.Index {
	w.trip++
	unknown := func(i graphstore.Index) bool { return w.sensedIn[i] != w.trip }
	way := []graphstore.Index{start}
	w.sense(start)
	for {
		end := w.explore(way[len(way)-1], graphstore.None, unknown)
		if end == graphstore.None {
			return way
		}
		for _, i := range w.pathTo(end)[1:] {
			way = append(way, i)
			w.sense(i)
		}
	}
}

// sense makes known the places within sight.
func (w *World) sense(here graphstore.Index) {
	w.explore(here, graphstore.None, func(i graphstore.Index) bool {
		if w.marks[i].metres > w.Sight {
			return true
		}
		w.sensedIn[i] = w.trip
		return false
	})
}
