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

// ceilings cuts rising heights at the slab that has the fewest places, if that
// has hardly more than a staircase does and parts two storeys. It then cuts each side likewise.
func ceilings(heights []float64) []float64 {
	const (
		slabMetres   = 0.6
		storeyMetres = 2.4  // at least, between the median heights below and above a slab
		stairsShare  = 0.02 // of the places, at most, within a slab
		floorShare   = 0.05 // of the places, at least, on each side of it
	)
	n := len(heights)
	best, fewest := 0, math.MaxInt
	above := 0 // The slab holds heights[below:above].
	for below := max(1, int(floorShare*float64(n))); below < n; below++ {
		above = max(above, below)
		for above < n && heights[above] < heights[below-1]+slabMetres {
			above++
		}
		within := above - below
		apart := above < n && heights[(above+n)/2]-heights[(below-1)/2] >= storeyMetres
		floorAbove := float64(n-above) >= floorShare*float64(n)
		sparse := float64(within) <= stairsShare*float64(n)
		if apart && floorAbove && sparse && within < fewest {
			best, fewest = below, within
		}
	}
	if best == 0 {
		return nil
	}
	top := min(best+fewest, n-1)
	cut := (heights[best-1] + heights[top]) / 2
	return slices.Concat(ceilings(heights[:best]), []float64{cut}, ceilings(heights[top:]))
}

// onFloor returns a map with the places of one floor, and refuses one whose floors would be stacked.
func onFloor(s *graphstore.Snapshot, ceilings []float64, floor int) (*graphstore.Snapshot, error) {
	var others graphstore.Update
	seen := map[int]bool{}
	for _, i := range s.InLayer(graphstore.Places) {
		own := sort.SearchFloat64s(ceilings, s.Pos(i).Z) + 1
		seen[own] = true
		if own != floor {
			others.RemoveNodes = append(others.RemoveNodes, s.ID(i))
		}
	}
	switch {
	case floor == 0 && len(seen) <= 1:
		return s, nil
	case !seen[floor]:
		return nil, fmt.Errorf("a Nav2 graph is flat, and this has places on the floors %v, "+
			"which part at the heights %.1f m; pick one with --floor", slices.Sorted(maps.Keys(seen)), ceilings)
	}
	return s.Apply(others)
}
