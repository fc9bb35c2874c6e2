package spanner

import (
	"weak"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Footprint bounds the memory of Graph and Routes for a number of pairs and one
// choice of Params: working is held while they run, and shared is what the cache
// keeps. The first call for a snapshot takes O(n+m).
func (c *Cache) Footprint(s *graphstore.Snapshot, pairs int) (working, shared int64) {
	const (
		keptPerSlot   = 23  // places, parents, children, reach, first arcs and dependencies
		keptPerGroup  = 448 // the group, its dependencies, its spans and their map entries
		madePerSlot   = 16  // the hierarchy and the last revision, beyond the memory of searches not yet allocated
		madePerGroup  = 320 + keptPerGroup
		sparePerGroup = 128 // for a caller's list of the groups on the routes
		perEdge       = 8   // while they are sorted
		perStep       = 5   // with the allocator's slack
		perPair       = 96
		fixed         = 64 << 10
	)
	groups := c.boundGroups(s)
	edges := int64(s.EdgeCount(graphstore.Places))
	slots := int64(s.Slots()) + groups
	steps := int64(MaxSteps(s, pairs))
	arcSetBytes := edges / 4 // two bits for each edge
	searchBytes := SearchBytes(s.Slots())
	sparseBytes := sparseSearchBytes * slots
	shared = fixed + searchBytes + keptPerSlot*slots + keptPerGroup*groups + arcSetBytes

	// These three stages follow each other. The shared Search is not allocated until after the second.
	making := madePerSlot*slots + madePerGroup*groups
	sparsifying := sparseBytes + perEdge*edges - searchBytes
	routeBytes := perStep*(steps+2*min(steps, slots)) + perPair*int64(pairs)
	routing := max(searchBytes, sparseBytes) + routeBytes + arcSetBytes + sparePerGroup*groups
	return fixed + max(making, sparsifying, routing), shared
}

// boundGroups is countGroups, remembered for the last snapshot.
func (c *Cache) boundGroups(s *graphstore.Snapshot) int64 {
	c.mu.Lock()
	groups := c.groups
	known := c.counted.Value() == s
	c.mu.Unlock()
	if known {
		return groups
	}
	groups = countGroups(s)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counted = weak.Make(s)
	c.groups = groups
	return groups
}

// countGroups bounds the nodes above the places, split and invented ones included.
func countGroups(s *graphstore.Snapshot) int64 {
	var rooms, components int64
	for range way.Components(s, func(a, b graphstore.Index) bool { return sameRoom(s, a, b) }) {
		rooms++
	}
	for range way.Components(s, nil) {
		components++
	}
	squares := map[[3]int]bool{} // each square that a room touches may become one more region
	for i := range s.All() {
		if room, _ := s.Room(i); room != graphstore.None {
			cube := geom.RegionCube(s.Pos(i))
			squares[[3]int{int(room), int(cube.X), int(cube.Y)}] = true
		}
	}
	rooms += int64(len(squares))

	top := graphstore.MaxLayer
	for top > graphstore.Buildings && s.Count(top) == 0 {
		top--
	}
	groups := rooms
	for layer := graphstore.Buildings; layer <= top; layer++ {
		nodes := int64(max(1, s.Count(layer)))
		groups += min(rooms, components*nodes) // each node may be split once for each component
	}
	return groups
}

// sameRoom reports whether graphstore.Complete gives two adjacent places one parent.
func sameRoom(s *graphstore.Snapshot, a, b graphstore.Index) bool {
	if room, _ := s.Room(a); room != graphstore.None {
		other, _ := s.Room(b)
		return room == other
	}
	return geom.RegionCube(s.Pos(a)) == geom.RegionCube(s.Pos(b))
}
