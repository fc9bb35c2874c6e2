package draw

import (
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	leastStorey = 2.0 // metres between the middles of two storeys
	mostStoreys = 24
)

// storeyCuts returns, in order, the heights at which one storey ends and the next begins.
func storeyCuts(s *graphstore.Snapshot, places []graphstore.Index) []float64 {
	heights := make([]float64, len(places))
	for n, i := range places {
		heights[n] = s.Pos(i).Z
	}
	slices.Sort(heights)
	if cuts := sparseBands(heights); len(cuts) > 0 {
		return cuts
	}
	return betweenStackedRooms(s)
}

// betweenStackedRooms finds the storeys that an atrium hides from sparseBands.
func betweenStackedRooms(s *graphstore.Snapshot) (cuts []float64) {
	var middles []float64
	for _, lower := range s.InLayer(graphstore.Rooms) {
		centre := s.Pos(lower)
		for place := range s.Near(centre, 1) {
			if upper, _ := s.Room(place); upper != graphstore.None && s.Pos(upper).Z-centre.Z >= leastStorey {
				middles = append(middles, (centre.Z+s.Pos(upper).Z)/2)
			}
		}
	}
	slices.Sort(middles)
	for _, z := range middles {
		if len(cuts) == 0 || z-cuts[len(cuts)-1] >= leastStorey && len(cuts)+1 < mostStoreys {
			cuts = append(cuts, z)
		}
	}
	return cuts
}

// sparseBands returns the heights that part storeys, given those of all places
// in order. A cut is a band that holds few places, such as those on stairs,
// between two well-filled ones; a slope or one tall hall has none.
func sparseBands(heights []float64) []float64 {
	const band = 0.5 // metres
	var split func(z []float64) []float64
	split = func(z []float64) []float64 {
		least := max(8, len(heights)/mostStoreys)
		filled := make([]int, len(z)) // the places in the band above each
		for n, end := 0, 0; n < len(z); n++ {
			for end < len(z) && z[end] < z[n]+band {
				end++
			}
			filled[n] = end - n
		}
		best := 0
		for n := least; n <= len(z)-least; n++ {
			apart := z[(n+len(z))/2]-z[n/2] >= leastStorey
			if apart && z[n] > z[n-1] && (best == 0 || filled[n-1] < filled[best-1]) {
				best = n
			}
		}
		if best == 0 || 4*filled[best-1] > min(slices.Max(filled[:best]), slices.Max(filled[best:])) {
			return nil
		}
		return slices.Concat(split(z[:best]), []float64{(z[best-1] + z[best]) / 2}, split(z[best:]))
	}
	return split(heights)
}
