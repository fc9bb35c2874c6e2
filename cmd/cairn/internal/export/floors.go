package export

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Floors returns the heights at which each floor of a map ends and the next begins, from below.
func Floors(s *graphstore.Snapshot) []float64 {
	var heights []float64
	for i := range s.All() {
		if s.Layer(i) == graphstore.Places {
			heights = append(heights, s.Pos(i).Z)
		}
	}
	slices.Sort(heights)
	return ceilings(heights)
}

// ceilings cuts rising heights at the slab that has fewest places, if that has
// hardly more than a staircase does and parts two storeys.
func ceilings(heights []float64) []float64 {
	const slabMetres, storeyMetres, stairsShare, floorShare = 0.6, 2.4, 0.02, 0.05
	n, best, fewest := len(heights), 0, math.MaxInt
	for below, above := max(1, int(floorShare*float64(n))), 0; below < n; below++ {
		for above = max(above, below); above < n && heights[above] < heights[below-1]+slabMetres; {
			above++
		}
		apart := above < n && heights[(above+n)/2]-heights[(below-1)/2] >= storeyMetres
		if within := above - below; apart && float64(n-above) >= floorShare*float64(n) && within < fewest && float64(within) <= stairsShare*float64(n) {
			best, fewest = below, within
		}
	}
	if best == 0 {
		return nil
	}
	top := min(best+fewest, n-1)
	return slices.Concat(ceilings(heights[:best]), []float64{(heights[best-1] + heights[top]) / 2}, ceilings(heights[top:]))
}

// onFloor returns a map with the places of one floor, and refuses one whose floors would be stacked.
func onFloor(s *graphstore.Snapshot, ceilings []float64, floor int) (*graphstore.Snapshot, error) {
	var others graphstore.Update
	seen := map[int]bool{}
	for _, i := range s.InLayer(graphstore.Places) {
		own := sort.SearchFloat64s(ceilings, s.Pos(i).Z) + 1
		if seen[own] = true; own != floor {
			others.RemoveNodes = append(others.RemoveNodes, s.ID(i))
		}
	}
	switch {
	case floor == 0 && len(seen) <= 1:
		return s, nil
	case !seen[floor]:
		return nil, fmt.Errorf("a Nav2 graph is flat, and this has places on the floors %v, which part at the heights %.1f m; pick one with --floor",
			slices.Sorted(maps.Keys(seen)), ceilings)
	}
	return s.Apply(others)
}
