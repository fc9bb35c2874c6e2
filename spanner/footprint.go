package spanner

import (
	"math"
	"weak"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Footprint bounds the memory of Graph and Routes for a number of pairs and one
// choice of Params: working is held while they run, and shared is what the cache
// keeps. The first call for a snapshot takes O(n+m).
func (c *Cache) Footprint(s *graphstore.Snapshot, pairs int) (working, shared int64) {
	const (
		keptPerSlot   = 23  // places, parents, children, reach, first arcs and sources
		keptPerGroup  = 448 // the group, its sources, its spans and their map entries
		madePerSlot   = 16  // the hierarchy and the last revision, beyond the room of searches not yet made
		madePerGroup  = 320 + keptPerGroup
		sparePerGroup = 128 // for a caller's list of the groups on the routes
		perEdge       = 8   // while they are sorted
		perStep       = 5   // with the allocator's slack
		perPair       = 96
		fixed         = 64 << 10
	)
	groups, edges := c.boundGroups(s), int64(s.EdgeCount(graphstore.Places))
	slots, bits := int64(s.Slots())+groups, edges/4
	shared = fixed + SearchBytes(s.Slots()) + keptPerSlot*slots + keptPerGroup*groups + bits
	making := madePerSlot*slots + madePerGroup*groups
	sparsifying := sweepBytes*slots + perEdge*edges - SearchBytes(s.Slots()) // no room is weighed before that is done
	steps := int64(MaxSteps(s, pairs))
	routing := max(SearchBytes(s.Slots()), sweepBytes*slots) + perStep*(steps+2*min(steps, slots)) + perPair*int64(pairs) + bits
	return fixed + max(making, sparsifying, routing+sparePerGroup*groups), shared
}

// boundGroups bounds the nodes above the places, split and invented ones included.
func (c *Cache) boundGroups(s *graphstore.Snapshot) int64 {
	c.mu.Lock()
	groups, known := c.groups, c.counted.Value() == s
	c.mu.Unlock()
	if known {
		return groups
	}
	var rooms, components int64
	for range way.Components(s, func(a, b graphstore.Index) bool { return sameRoom(s, a, b) }) {
		rooms++
	}
	for range way.Components(s, nil) {
		components++
	}
	squares := map[[3]int]bool{} // each may be one more region, or a few
	for i := range s.All() {
		if room, _ := s.Room(i); room != graphstore.None {
			squares[[3]int{int(room), int(math.Floor(s.Pos(i).X / regionMetres)), int(math.Floor(s.Pos(i).Y / regionMetres))}] = true
		}
	}
	rooms += int64(len(squares))
	groups = rooms
	for layer, top := graphstore.MaxLayer, false; layer >= graphstore.Buildings; layer-- {
		if top = top || s.Count(layer) > 0 || layer == graphstore.Buildings; top {
			groups += min(rooms, components*int64(max(1, s.Count(layer))))
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counted, c.groups = weak.Make(s), groups
	return groups
}

// sameRoom reports whether graphstore.Complete gives two adjacent places one parent.
func sameRoom(s *graphstore.Snapshot, a, b graphstore.Index) bool {
	if room, _ := s.Room(a); room != graphstore.None {
		other, _ := s.Room(b)
		return room == other
	}
	const side = 8 // of the cubes that make regions
	p, q := s.Pos(a), s.Pos(b)
	return math.Floor(p.X/side) == math.Floor(q.X/side) && math.Floor(p.Y/side) == math.Floor(q.Y/side) &&
		math.Floor(p.Z/side+0.5) == math.Floor(q.Z/side+0.5)
}
