package way

import (
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	// Far is the distance of a node that a search has not reached.
	Far = math.MaxUint32

	// SearchBytes is the memory of a Search for each slot.
	SearchBytes = 16
)

// Search is Dijkstra's algorithm, from any number of seeds, a step at a time.
// It never allocates after NewSearch, and distances saturate just below Far.
// Its order depends on the calls made and not on the indices, so seeds given
// in order of id make it the same after any history of updates.
type Search struct {
	nodes   []reached
	queue   []graphstore.Index // a heap at the front, the settled nodes at the back
	queued  int32
	settled int32
}

type reached struct {
	distance uint32
	previous graphstore.Index
	position int32 // in the heap
}

// NewSearch returns a search over the indices below slots.
func NewSearch(slots int) *Search {
	f := &Search{nodes: make([]reached, slots), queue: make([]graphstore.Index, slots)}
	for i := range f.nodes {
		f.nodes[i].distance = Far
	}
	return f
}

// Restart forgets the last search, in time proportional to it, and starts from the seeds.
func (f *Search) Restart(seeds ...graphstore.Index) {
	for _, touched := range [][]graphstore.Index{f.queue[:f.queued], f.Settled()} {
		for _, i := range touched {
			f.nodes[i].distance = Far
		}
	}
	f.queued, f.settled = 0, 0
	for _, i := range seeds {
		f.Seed(i)
	}
}

// Seed adds a node that is not yet settled at the distance 0.
func (f *Search) Seed(i graphstore.Index) { f.offer(i, 0, graphstore.None) }

// Distance returns the least cost known so far from a seed to i, or Far.
func (f *Search) Distance(i graphstore.Index) uint32 { return f.nodes[i].distance }

// Previous returns the node before a reached one, or None for a seed.
func (f *Search) Previous(i graphstore.Index) graphstore.Index { return f.nodes[i].previous }

// Settled returns the nodes that Next has returned, the latest first.
func (f *Search) Settled() []graphstore.Index { return f.queue[len(f.queue)-int(f.settled):] }

// Next settles the nearest queued node. It returns None when there is none.
func (f *Search) Next() graphstore.Index {
	if f.queued == 0 {
		return graphstore.None
	}
	f.queued--
	top, last := f.queue[0], f.queue[f.queued]
	at, key := int32(0), f.Distance(last)
	for child := int32(1); child < f.queued; child = 2*at + 1 {
		if child+1 < f.queued && f.Distance(f.queue[child+1]) < f.Distance(f.queue[child]) {
			child++
		}
		if key <= f.Distance(f.queue[child]) {
			break
		}
		f.place(f.queue[child], at)
		at = child
	}
	f.place(last, at)
	f.settled++
	f.Settled()[0] = top
	return top
}

// Relax follows arcs from a settled node.
func (f *Search) Relax(from graphstore.Index, arcs ...graphstore.Arc) {
	base := uint64(f.Distance(from))
	for _, arc := range arcs {
		if distance := uint32(min(base+uint64(arc.Cost), Far-1)); distance < f.Distance(arc.To) {
			f.offer(arc.To, distance, from)
		}
	}
}

// Spread settles all that lies within limit of the seeds.
func (f *Search) Spread(s *graphstore.Snapshot, limit uint32) {
	for f.queued > 0 && f.Distance(f.queue[0]) <= limit {
		i := f.Next()
		f.Relax(i, s.Arcs(i)...)
	}
}

func (f *Search) offer(i graphstore.Index, distance uint32, previous graphstore.Index) {
	node := &f.nodes[i]
	at := node.position
	if node.distance == Far {
		at = f.queued
		f.queued++
	}
	node.distance, node.previous = distance, previous
	for ; at > 0 && f.Distance(f.queue[(at-1)/2]) > distance; at = (at - 1) / 2 {
		f.place(f.queue[(at-1)/2], at)
	}
	f.place(i, at)
}

func (f *Search) place(i graphstore.Index, at int32) { f.queue[at], f.nodes[i].position = i, at }
