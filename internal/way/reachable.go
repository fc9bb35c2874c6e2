package way

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

// CountReachable returns the number of nodes that are connected to start, itself included, or limit if there are
// at least that many. It tells a small island from the rest of a map, in time that grows with the square of limit.
func CountReachable(s *graphstore.Snapshot, start graphstore.Index, limit int) int {
	var buffer [32]graphstore.Index // Small limits need no allocation.
	found := append(buffer[:0], start)
	for n := 0; n < len(found); n++ {
		for _, arc := range s.Arcs(found[n]) {
			if slices.Contains(found, arc.To) {
				continue
			}
			found = append(found, arc.To)
			if len(found) >= limit {
				return limit
			}
		}
	}
	return len(found)
}
