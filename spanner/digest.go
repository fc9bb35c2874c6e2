package spanner

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// digest sums up all that a search can see of a room. It leaves out the room's
// own id, which Hydra changes at every update.
func (g *Graph) digest(room *group) uint64 {
	s := g.snapshot
	sum := mix(0, uint64(s.ID(room.centre)))
	for _, place := range room.children {
		sum = mix(sum, uint64(s.ID(place)))
		sum = mix(sum, uint64(len(s.Arcs(place))))
		for _, arc := range s.Arcs(place) {
			sum = mix(sum, uint64(s.ID(arc.To)))
			sum = mix(sum, uint64(arc.Cost))
		}
	}
	return sum
}

// mix adds a value to a hash with SplitMix64's finaliser. Unlike hash/maphash,
// it gives the same in every process.
func mix(hash, value uint64) uint64 {
	x := (hash ^ value) + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// mostDependencies keeps a room's list of dependencies in proportion to the room.
func mostDependencies(room *group) int { return 12 + len(room.children)/4 }

// digestsReached returns the digests of the rooms that the last weighing
// reached, or nil if there are more than most. As that search spread evenly,
// no change elsewhere can alter what it found.
func (g *Graph) digestsReached(most int) []uint64 {
	var rooms []graphstore.Index
	entries := g.weightSearch.queue.entries
	for c := entries[settledList].next; c != settledList; c = entries[c].next {
		room := g.parents[c-searchLists]
		if slices.Contains(rooms, room) {
			continue
		}
		if len(rooms) == most {
			return nil
		}
		rooms = append(rooms, room)
	}
	digests := make([]uint64, len(rooms))
	for n, room := range rooms {
		digests[n] = g.groups[room].digest
	}
	return digests
}

// inherit copies the weights of each room whose search, on an earlier revision,
// saw only rooms that are still the same.
func (g *Graph) inherit(groups map[graphstore.Index]*group, reach []graphstore.Cost) {
	rooms := map[uint64]*group{}
	for _, room := range g.groups {
		if room.node.Layer == graphstore.Rooms {
			rooms[room.digest] = room
		}
	}
	changed := func(digest uint64) bool { return rooms[digest] == nil }
	for _, was := range groups {
		if !was.weighed.Load() || was.dependencies == nil || slices.ContainsFunc(was.dependencies, changed) {
			continue
		}
		room := rooms[was.digest]
		for n, child := range room.children {
			g.reach[child] = reach[was.children[n]]
		}
		room.dependencies = was.dependencies
		room.weighed.Store(true)
	}
}
